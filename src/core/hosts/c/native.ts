// C memory and C functions.
import { constants } from "node:os";
import { parseSignature, prepareKoffi } from "./signature.js";

/** A pointer or a handle; 0 is NULL. One that the binding made up, such as -1, may really be a bigint. */
export type Pointer = number;

export type CFunction = ReturnType<ReturnType<typeof koffi.load>["func"]>;

export const POINTER_BYTES = 8;

export const koffi = prepareKoffi();

/** What a failed slot returns: a negative errno. */
export const ERRNO = Object.fromEntries(
  Object.entries(constants.errno).map(([name, code]) => [name, -code]),
) as typeof constants.errno;

const libc = koffi.load(null);
const { int32, uintptr_t: pointerType } = koffi.types;

export function libcFunction(signature: string): CFunction {
  const { name, result, parameters } = parseSignature(signature);
  return libc.func(name, result, parameters);
}

const calloc = libcFunction("ptr calloc(size_t, size_t)");
export const free = libcFunction("void free(ptr)");
export const copyMemory = libcFunction("ptr memmove(ptr, ptr, size_t)");
const copyIn = libc.func("memcpy", "ptr", ["ptr", "void *", "size_t"]);
const copyOut = libc.func("memcpy", "ptr", ["void *", "ptr", "size_t"]);
const strnlen = libcFunction("size_t strnlen(ptr, size_t)");
export const dlopen = libcFunction("ptr dlopen(str, int)");
export const dlsym = libcFunction("ptr dlsym(ptr, str)");
export const dlerror = libcFunction("str dlerror()");

/** Gives, for any pointer to a function of this signature, a function that calls it. */
export function callerOf(signature: string): (pointer: Pointer) => CFunction {
  const { result, parameters } = parseSignature(signature);
  const type = koffi.proto(result, parameters);
  const known = new Map<Pointer, CFunction>();
  return (pointer) => {
    let caller = known.get(pointer);
    if (!caller) {
      if (!pointer) throw new Error("a callback is NULL");
      caller = koffi.decode(BigInt(pointer), type) as CFunction;
      known.set(pointer, caller);
    }
    return caller;
  };
}

export const disposerAt = callerOf("void dispose(ptr)");

/** A function of a library that `dlopen` gave. */
export function libraryFunction(library: Pointer, signature: string): CFunction {
  const { name } = parseSignature(signature);
  const pointer = dlsym(library, name);
  if (!pointer) throw new Error(`the library has no function ${name}`);
  return callerOf(signature)(pointer);
}

/** Zeroed memory, for `free`. */
export function allocate(size: number): Pointer {
  const pointer = calloc(1, size || 1);
  if (!pointer) throw new RangeError(`cannot allocate ${size} bytes`);
  return pointer;
}

/** A copy for `free`, with a NUL after it. */
export function allocateBytes(bytes: Uint8Array): Pointer {
  const pointer = allocate(bytes.length + 1);
  if (bytes.length > 0) copyIn(pointer, bytes, bytes.length);
  return pointer;
}

/** A copy for `free`; NULL for no text. */
export function allocateText(text: string | null | undefined): Pointer {
  return text === null || text === undefined ? 0 : allocateBytes(Buffer.from(text));
}

/** An array of pointers, for `free`. */
export function allocatePointers(pointers: readonly Pointer[]): Pointer {
  const array = allocate(pointers.length * POINTER_BYTES);
  for (let at = 0; at < pointers.length; at++) writePointer(array + at * POINTER_BYTES, pointers[at]);
  return array;
}

export function readPointer(at: Pointer): Pointer {
  return koffi.decode.uint64(BigInt(at)) as Pointer;
}

export function readInt(at: Pointer): number {
  return koffi.decode.int32(BigInt(at));
}

export function readShort(at: Pointer): number {
  return koffi.decode.uint16(BigInt(at));
}

/** The text up to its NUL, or up to `size` bytes if it has none before. */
export function readText(at: Pointer, size?: number): string {
  return size === undefined
    ? koffi.decode.string(BigInt(at))
    : koffi.decode.string(BigInt(at), strnlen(at, size));
}

/** The text of a `const char *` field. */
export function readTextField(at: Pointer): string | undefined {
  const pointer = readPointer(at);
  return pointer ? readText(pointer) : undefined;
}

export function readBytes(at: Pointer, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(at ? size : 0);
  if (bytes.length > 0) copyOut(bytes, at, size);
  return bytes;
}

/** Like the next, it does nothing for NULL, which is how a binding declines an output. */
export function writePointer(at: Pointer, value: Pointer): void {
  if (at) koffi.encode(BigInt(at), pointerType, value);
}

export function writeInt(at: Pointer, value: number): void {
  if (at) koffi.encode(BigInt(at), int32, value);
}
