// A table of function pointers, through which a binding reaches the binder.
import { reasonOf } from "../../io/errors.js";
import type { BlockingSlot } from "./engine.js";
import { allocate, ERRNO, koffi, POINTER_BYTES, type Pointer, readPointer, writePointer } from "./native.js";
import type { Runtime } from "./runtime.js";
import { parseSignature } from "./signature.js";

// biome-ignore lint/suspicious/noExplicitAny: each slot's signature gives the types of its arguments
type Arguments = any[];

export type Finish = (result: number) => void;

/** What a failed slot returns, by the type of its result. */
const FAILURES: Record<string, unknown> = { int: ERRNO.EINVAL, afb_arg: { name: 0, value: 0, path: 0 } };

export class Table {
  readonly address: Pointer;
  readonly blocking: BlockingSlot[] = [];

  constructor(
    private readonly runtime: Runtime,
    private readonly size: number,
  ) {
    this.address = allocate(size * POINTER_BYTES);
  }

  /** What the handler throws is logged, and the binding gets an error; koffi would give it a success. */
  serve(index: number, signature: string, handler: (...args: Arguments) => unknown): void {
    const { name, result, parameters } = parseSignature(signature);
    const { engine } = this.runtime;
    const guarded = (...args: Arguments): unknown => {
      engine.slotCalls++;
      try {
        return handler(...args) ?? 0;
      } catch (error) {
        return this.fail(name, result, error);
      }
    };
    this.put(index, Number(koffi.register(guarded, koffi.pointer(koffi.proto(result, parameters)))));
  }

  /** A slot whose caller waits until the handler, or what that has started, calls `finish`. */
  serveBlocking(
    index: number,
    signature: string,
    handler: (finish: Finish, ...args: Arguments) => void,
  ): void {
    const { name, result, parameters } = parseSignature(signature);
    const begin = (args: Arguments, finish: Finish): void => {
      try {
        handler(finish, ...args);
      } catch (error) {
        finish(this.fail(name, result, error) as number);
      }
    };
    this.blocking.push({ address: this.address + index * POINTER_BYTES, parameters, begin });
  }

  /** A slot that cannot be served. `clear` empties its outputs. */
  refuse(index: number, signature: string, clear?: (...args: Arguments) => void): void {
    const { name, result } = parseSignature(signature);
    this.serve(index, signature, (...args) => {
      this.runtime.log.warning(`${name} is not served; see afb-hosted(7)`);
      clear?.(...args);
      return result === "int" ? ERRNO.ENOTSUP : 0;
    });
  }

  put(index: number, value: Pointer): void {
    writePointer(this.address + index * POINTER_BYTES, value);
  }

  /** An empty slot would be a crash far from its cause. */
  checkFilled(): void {
    for (let index = 0; index < this.size; index++) {
      if (!readPointer(this.address + index * POINTER_BYTES)) throw new Error(`slot ${index} is empty`);
    }
  }

  private fail(name: string, result: string, error: unknown): unknown {
    this.runtime.log.error(`${name}: ${reasonOf(error)}`);
    return FAILURES[result] ?? 0;
  }
}
