// What can be said of a shared object without running it.
import { readFileSync } from "node:fs";
import { Failure, reasonOf } from "../../io/errors.js";

const HEADER_BYTES = 64;
const SHARED_OBJECT = 3;

/** By ELF machine number, under the names that Node uses. */
const MACHINES: Record<number, string> = {
  3: "ia32",
  8: "mips",
  20: "ppc",
  21: "ppc64",
  22: "s390x",
  40: "arm",
  62: "x64",
  183: "arm64",
  243: "riscv64",
  258: "loong64",
};

const OLD_SYMBOLS = { afbBindingV2: 2, afbBindingV1Register: 1, pluginAfbV1Register: 1 };

/** False for a library that cannot be a binding. Throws for a binding that cannot run here. */
export function looksLikeBinding(path: string): boolean {
  try {
    return inspectSharedObject(readFileSync(path));
  } catch (cause) {
    throw new Failure(reasonOf(cause), { cause });
  }
}

export function inspectSharedObject(bytes: Buffer): boolean {
  if (bytes.toString("latin1", 0, 4) !== "\x7fELF") {
    throw new Failure(bytes.length === 0 ? "the file is empty" : "it is no shared object in the ELF format");
  }
  if (bytes.length < HEADER_BYTES) throw new Failure("the file is cut short");
  if (bytes.includes("AfbExtensionManifest\0")) {
    throw new Failure("it is an extension of the C binder, which works only inside libafb");
  }
  const isCurrent = bytes.includes("afbBindingV4") || bytes.includes("afbBindingV3");
  const old = Object.entries(OLD_SYMBOLS).find(([symbol]) => bytes.includes(`${symbol}\0`));
  if (old && !isCurrent) {
    throw new Failure(
      `it has version ${old[1]} of the binding interface; build it with AFB_BINDING_VERSION 3 or 4`,
    );
  }
  if (isCurrent) checkHeader(bytes);
  return isCurrent;
}

function checkHeader(bytes: Buffer): void {
  const [isWide, isLittleEndian] = [bytes[4] === 2, bytes[5] === 1];
  const field = (at: number): number => (isLittleEndian ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at));
  const machine = MACHINES[field(18)] ?? `machine ${field(18)}`;
  if (machine !== process.arch) {
    throw new Failure(`it is built for the architecture ${machine}, and this is ${process.arch}`);
  }
  if (!isWide || !isLittleEndian || process.platform !== "linux") {
    throw new Failure("C bindings run only on 64-bit little-endian Linux");
  }
  if (field(16) !== SHARED_OBJECT) throw new Failure("it is no shared object; link it with -shared");
  const endOfSections = bytes.readBigUInt64LE(40) + BigInt(field(58) * field(60));
  if (endOfSections > bytes.length) throw new Failure("the file is cut short");
}
