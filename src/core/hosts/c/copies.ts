// The program `node` keeps its own copies of some variables of its libraries, such as `std::cout` and
// `environ`, and only those copies are ever set up. A binding that is opened with RTLD_DEEPBIND finds the
// originals, so they get the same values first.
import {
  copyMemory,
  dlopen,
  dlsym,
  libcFunction,
  type Pointer,
  readBytes,
  readInt,
  readPointer,
  readText,
} from "./native.js";

const RTLD_LAZY = 0x1;
const RTLD_NOLOAD = 0x4;
const RTLD_DI_LINKMAP = 2;

/** Tags of the dynamic section. */
const DYNAMIC = { names: 5, symbols: 6, relocations: 7, relocationsSize: 8 };
const COPY_RELOCATION: Record<string, number> = { x64: 5, arm64: 1024, riscv64: 4, ppc64: 19, loong64: 4 };
const ENTRY_BYTES = 24;
const LIBRARIES = ["libc.so.6", "libstdc++.so.6"];

const dlinfo = libcFunction("int dlinfo(ptr, int, void *)");

export function mirrorCopiedVariables(): void {
  const libraries = LIBRARIES.map((name) => dlopen(name, RTLD_LAZY | RTLD_NOLOAD)).filter(Boolean);
  if (libraries.length === 0) return;
  // It sets `timezone` and `tzname`, which are among them.
  libcFunction("void tzset()")();
  for (const { name, copy, size } of copiedVariables()) {
    const original = libraries.map((library) => dlsym(library, name)).find(Boolean);
    // Constants are equal already, and cannot be written.
    if (original && !readBytes(original, size).equals(readBytes(copy, size)))
      copyMemory(original, copy, size);
  }
}

function* copiedVariables(): Generator<{ name: string; copy: Pointer; size: number }> {
  const map = new BigUint64Array(1);
  if (dlinfo(dlopen(null, RTLD_LAZY), RTLD_DI_LINKMAP, map) !== 0) return;
  const base = readPointer(Number(map[0]));
  const tags = readDynamicSection(readPointer(Number(map[0]) + 16));
  // On some architectures the loader leaves these relative.
  const addressOf = (tag: number): Pointer => (tags[tag] < base ? base + tags[tag] : tags[tag]);
  const table = readBytes(addressOf(DYNAMIC.relocations), tags[DYNAMIC.relocationsSize] ?? 0);
  for (let at = 0; at < table.length; at += ENTRY_BYTES) {
    if (table.readUInt32LE(at + 8) !== COPY_RELOCATION[process.arch]) continue;
    const symbol = addressOf(DYNAMIC.symbols) + table.readUInt32LE(at + 12) * ENTRY_BYTES;
    const name = readText(addressOf(DYNAMIC.names) + readInt(symbol));
    yield { name, copy: base + Number(table.readBigUInt64LE(at)), size: readPointer(symbol + 16) };
  }
}

function readDynamicSection(start: Pointer): Record<number, number> {
  const tags: Record<number, number> = {};
  for (let at = start; readPointer(at) !== 0; at += 16) tags[readPointer(at)] = readPointer(at + 8);
  return tags;
}
