// The terminal calls that Node lacks, through koffi. The numbers are Linux's, on x86, ARM and RISC-V.
import { getSystemErrorMap } from "node:util";
import { Failure } from "../io/errors.js";
import { loadKoffi } from "../io/native.js";
import type { LineSettings } from "./settings.js";

const ARCHITECTURES = ["x64", "ia32", "arm", "arm64", "riscv64", "loong64"];

const TCGETS2 = 0x802c542a;
const TCSETS2 = 0x402c542b;
const TCFLSH = 0x540b;
const TIOCNXCL = 0x540d;
const TIOCGPTN = 0x80045430;
const TIOCSPTLCK = 0x40045431;
const FIONBIO = 0x5421;
const LOCK_EXCLUSIVE_NOW = 2 | 4;
const POLLHUP = 0x10;

// `struct termios2` as 32-bit words, and the offset of the byte VMIN in it.
const TERMIOS_WORDS = 11;
const CONTROL_FLAGS = 2;
const INPUT_SPEED = 9;
const OUTPUT_SPEED = 10;
const VMIN_BYTE = 17 + 6;

const CSTOPB = 0x40;
const CREAD = 0x80;
const PARENB = 0x100;
const PARODD = 0x200;
const CLOCAL = 0x800;
const BOTHER = 0x1000;

// Programs such as stty understand only these codes: 1 to 15, then BOTHER plus 1 to 15.
const LOW_RATES = [50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400];
const HIGH_RATES = [
  57600, 115200, 230400, 460800, 500000, 576000, 921600, 1000000, 1152000, 1500000, 2000000, 2500000, 3000000,
  3500000, 4000000,
];

interface Libc {
  ioctl(fd: number, request: number, argument: ArrayBufferView | null): number;
  flock(fd: number, operation: number): number;
  poll(descriptors: ArrayBufferView, count: number, timeout: number): number;
  errno(): number;
}

let loaded: Libc | undefined;

/** Loads the C library, or says what a pseudo-terminal needs. */
export function libc(): Libc {
  if (loaded) return loaded;
  if (process.platform !== "linux" || !ARCHITECTURES.includes(process.arch)) {
    throw new Failure("a pseudo-terminal needs Linux on x86, ARM or RISC-V");
  }
  const koffi = loadKoffi("a pseudo-terminal");
  const library = koffi.load(null);
  loaded = {
    ioctl: library.func("int ioctl(int, unsigned long, void *)"),
    flock: library.func("int flock(int, int)"),
    poll: library.func("int poll(void *, unsigned long, int)"),
    errno: () => koffi.errno(),
  };
  return loaded;
}

export function hasLibc(): boolean {
  try {
    return Boolean(libc());
  } catch {
    return false;
  }
}

/** Puts a terminal in raw mode with the given settings, and keeps the bytes that wait in it. */
export function setRaw(fd: number, { baudRate, dataBits, parity, stopBits }: LineSettings): void {
  const termios = new Uint32Array(TERMIOS_WORDS);
  const parityFlags = { none: 0, even: PARENB, odd: PARENB | PARODD }[parity];
  const shape = ((dataBits - 5) << 4) | parityFlags | (stopBits === 2 ? CSTOPB : 0);
  termios[CONTROL_FLAGS] = CREAD | CLOCAL | shape | rateCode(baudRate);
  termios[INPUT_SPEED] = baudRate;
  termios[OUTPUT_SPEED] = baudRate;
  new Uint8Array(termios.buffer)[VMIN_BYTE] = 1;
  control(fd, TCSETS2, termios);
}

export function baudRateOf(fd: number): number {
  return control(fd, TCGETS2, new Uint32Array(TERMIOS_WORDS))[OUTPUT_SPEED];
}

/** Takes the advisory lock that serial programs share. False when another holds it. */
export function tryLock(fd: number): boolean {
  return libc().flock(fd, LOCK_EXCLUSIVE_NOW) === 0;
}

/** Lets the other end of a fresh master be opened, and gives its path. */
export function unlockSlave(master: number): string {
  control(master, TIOCSPTLCK, Uint32Array.of(0));
  return `/dev/pts/${control(master, TIOCGPTN, Uint32Array.of(0))[0]}`;
}

export function setNonBlocking(fd: number): void {
  control(fd, FIONBIO, Uint32Array.of(1));
}

/** Discards what a terminal has received and nobody has read. */
export function discardInput(fd: number): void {
  control(fd, TCFLSH, null);
}

/** Ends the exclusive mode, which on a pseudo-terminal outlasts the application that asked for it. */
export function allowOpening(fd: number): void {
  control(fd, TIOCNXCL, null);
}

/** Whether nobody has the other end of a master open. */
export function isHungUp(master: number): boolean {
  const descriptor = Int32Array.of(master, 0);
  libc().poll(descriptor, 1, 0);
  return ((descriptor[1] >>> 16) & POLLHUP) !== 0;
}

function rateCode(baudRate: number): number {
  return LOW_RATES.indexOf(baudRate) + 1 || BOTHER + HIGH_RATES.indexOf(baudRate) + 1;
}

function control<Argument extends ArrayBufferView | null>(
  fd: number,
  request: number,
  argument: Argument,
): Argument {
  if (libc().ioctl(fd, request, argument) === 0) return argument;
  const [code, message] = getSystemErrorMap().get(-libc().errno()) ?? [
    "EIO",
    "the terminal refused a setting",
  ];
  throw Object.assign(new Error(message), { code });
}
