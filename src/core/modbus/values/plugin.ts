// Formats that a module provides.
import { Failure, reasonOf } from "../../io/errors.js";
import { isObject, preview } from "../../io/json.js";
import { recordInteger } from "../../io/records.js";
import { ModbusError, refusal } from "../errors.js";
import type { Words } from "../protocol.js";
import type { Converter, Format } from "./format.js";

/** A format of a plug-in, whose default export holds its formats by name. */
export interface PluginFormat<State = unknown> {
  /** The registers that one value takes. */
  registers: number;
  /** What `info` says about the data of a write. */
  info?: string;
  /** Whether each value is an event even when it equals the last, as the growth of a counter must be. */
  increments?: boolean;
  /** Makes the state of one value from the sensor's `args`. Without it, the state is `args`. */
  init?(args: unknown): State;
  /** Gives any JSON, or undefined when there is nothing to report yet. */
  decode(registers: number[], state: State): unknown;
  /** Gives the registers, or throws to refuse the value. */
  encode?(value: unknown, state: State): number[];
}

/** Checks what a module exports, and puts it behind the interface of the standard formats. */
export function pluginFormat(name: string, exported: unknown, args: unknown): Format {
  const { registers, decode } = isObject(exported) ? exported : ({} as Record<string, unknown>);
  if (!Number.isInteger(registers) || (registers as number) < 1 || typeof decode !== "function") {
    throw new Failure(`the format ${name} needs a number of "registers" and a "decode" function`);
  }
  const plugin = exported as PluginFormat;
  // Arguments that the format rejects should stop the start, not the first read.
  converterOf(name, plugin, args);
  return {
    name,
    width: plugin.registers,
    dataType: plugin.info,
    isCompound: true,
    increments: plugin.increments,
    converter: () => converterOf(name, plugin, args),
  };
}

function converterOf(name: string, plugin: PluginFormat, args: unknown): Converter {
  const state = plugin.init ? plugin.init(args) : args;
  const decode = (words: Words): unknown => {
    try {
      const value = plugin.decode([...words], state);
      if (value instanceof Promise) throw new Failure("decode must not be asynchronous");
      return typeof value === "bigint" ? recordInteger(value) : value;
    } catch (error) {
      throw new ModbusError("bad-reply", `the format ${name} failed: ${reasonOf(error)}`);
    }
  };
  const encode = (value: unknown): Words => {
    try {
      return checkedWords(plugin.encode?.(value, state), plugin.registers);
    } catch (error) {
      throw refusal(`the format ${name} refused ${preview(value)}: ${reasonOf(error)}`);
    }
  };
  return plugin.encode ? { decode, encode } : { decode };
}

function checkedWords(given: ArrayLike<number> | undefined, width: number): Words {
  const words = Array.from(given ?? []);
  const isWord = (word: number): boolean => Number.isInteger(word) && word >= 0 && word <= 0xffff;
  if (words.length === width && words.every(isWord)) return Uint16Array.from(words);
  throw new Failure(`encode must give ${width} integers from 0 to 65535, not ${preview(given)}`);
}
