// C functions, written as `int create_data_copy(ptr, ptr, ptr, size_t)`. A `ptr` is any pointer or handle,
// as a number; a `str` is a text that is copied at the border.
import type Koffi from "koffi";
import { MiB } from "../../io/limits.js";
import { loadKoffi } from "../../io/native.js";

export interface Signature {
  name: string;
  result: string;
  parameters: string[];
}

export function parseSignature(text: string): Signature {
  const [, result, name, list] = /^(\w+) (\w+)\((.*)\)$/.exec(text) as RegExpExecArray;
  return { name, result, parameters: list === "" ? [] : list.split(", ") };
}

/** Loads koffi for one thread. */
export function prepareKoffi(): typeof Koffi {
  const koffi = loadKoffi("a binding in C");
  // A binding may count on the stack of an ordinary thread. Pages that it does not touch cost nothing.
  koffi.config({
    sync_stack_size: 16 * MiB,
    async_stack_size: 8 * MiB,
    resident_async_pools: 32,
    max_async_calls: 4096,
  });
  koffi.alias("ptr", "uintptr_t");
  return koffi;
}
