// A serial port as a stream. The serialport package only sets the line up: its own stream misses hang-ups and
// then spins, and stops reading while a write is stalled. Node's terminal stream does neither.
import { closeSync, constants, openSync, realpathSync } from "node:fs";
import { Duplex } from "node:stream";
import { isatty, ReadStream } from "node:tty";
import type * as Serialport from "serialport";
import { errorCode, Failure, reasonOf } from "../io/errors.js";
import { loadDependency } from "../io/package.js";
import { hasLibc, setRaw, tryLock } from "./libc.js";
import { completeSettings, type LineSettings } from "./settings.js";

export interface PortOptions extends Partial<LineSettings> {
  /** Whether to refuse a port that another program has locked, and to lock it. The default is true. */
  lock?: boolean;
}

/** What holds a port's settings and its lock. */
interface Line {
  setBaudRate(baudRate: number): Promise<void>;
  close(): Promise<void>;
}

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;
const HANG_UP_CHECK_MS = 500;
const IN_USE = "another program is using it";

/**
 * An open port, in raw mode. `close` fires once: after `destroy()`, or within a second of the device going
 * away, and then `hungUp` is true. It never fires `error`.
 */
export class Port extends Duplex {
  hungUp = false;
  private readonly terminal: ReadStream;
  private readonly watchdog: NodeJS.Timeout;

  /** Use `openPort`. */
  constructor(
    readonly path: string,
    private readonly fd: number,
    private readonly line: Line,
    /** Whether it is a pseudo-terminal, and not hardware. */
    readonly isPseudo: boolean,
  ) {
    super();
    this.terminal = new ReadStream(fd);
    this.terminal.on("data", (chunk: Buffer) => this.push(chunk) || this.terminal.pause());
    this.terminal.on("error", () => this.hangUp()).on("end", () => this.hangUp());
    // Node reopens a terminal when it can, and then closes only its own descriptor.
    const isShared = (this.terminal as { _handle?: { fd?: number } })._handle?.fd === fd;
    if (!isShared) this.terminal.once("close", () => closeSync(fd));
    // A paused stream reads nothing, and so sees no end.
    this.watchdog = setInterval(() => isatty(this.fd) || this.hangUp(), HANG_UP_CHECK_MS).unref();
  }

  setBaudRate(baudRate: number): Promise<void> {
    return this.destroyed ? Promise.resolve() : this.line.setBaudRate(baudRate);
  }

  /** Closes the port, and resolves once it can be opened again. */
  async close(): Promise<void> {
    if (!this.closed) await new Promise((resolve) => this.destroy().once("close", resolve));
  }

  override _read(): void {
    this.terminal.resume();
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    this.terminal.write(chunk, (error) => {
      if (error) this.hangUp();
      done(error ?? undefined);
    });
  }

  override _destroy(_error: Error | null, done: () => void): void {
    clearInterval(this.watchdog);
    const terminalClosed = new Promise((resolve) =>
      this.terminal.closed ? resolve(undefined) : this.terminal.destroy().once("close", resolve),
    );
    Promise.allSettled([terminalClosed, this.line.close()]).then(() => done());
  }

  private hangUp(): void {
    if (this.destroyed) return;
    this.hungUp = true;
    // Reading fires `data`, which moves what the paused terminal still holds to our own buffer.
    this.terminal.read();
    this.destroy();
  }
}

/** Opens a serial port or a pseudo-terminal, by default at 9600 baud and 8N1. A `Failure` says why it cannot. */
export async function openPort(path: string, options: PortOptions = {}): Promise<Port> {
  let fd: number | undefined;
  try {
    const settings = completeSettings(options);
    fd = openSync(path, OPEN_FLAGS);
    if (!isatty(fd)) throw new Failure("not a serial port");
    const isPseudo = realpathSync(path).startsWith("/dev/pts/");
    const setUp = isPseudo && hasLibc() ? setUpPseudoTerminal : setUpDevice;
    return new Port(path, fd, await setUp(path, settings, options.lock ?? true), isPseudo);
  } catch (cause) {
    if (fd !== undefined) closeSync(fd);
    throw new Failure(`cannot open ${path}: ${explain(cause)}`, { cause });
  }
}

async function setUpDevice(path: string, settings: LineSettings, lock: boolean): Promise<Line> {
  const { binding } = loadDependency<typeof Serialport>("serialport").SerialPort;
  const device = await binding.open({ path, lock, ...settings });
  return { setBaudRate: (baudRate) => device.update({ baudRate }), close: () => device.close() };
}

/** The serialport package would discard what a simulated board has sent before we came. */
async function setUpPseudoTerminal(path: string, settings: LineSettings, lock: boolean): Promise<Line> {
  const fd = openSync(path, OPEN_FLAGS);
  try {
    if (lock && !tryLock(fd)) throw new Failure(IN_USE);
    setRaw(fd, settings);
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  return {
    setBaudRate: async (baudRate) => setRaw(fd, { ...settings, baudRate }),
    close: async () => closeSync(fd),
  };
}

function explain(error: unknown): string {
  const reason = reasonOf(error);
  if (errorCode(error) === "EBUSY" || reason.includes("Cannot lock port")) return IN_USE;
  if (errorCode(error) === "EACCES") return `${reason}; most systems give serial ports to the group dialout`;
  return ["EIO", "ENXIO", "ENODEV"].includes(errorCode(error) ?? "") ? "the device does not answer" : reason;
}
