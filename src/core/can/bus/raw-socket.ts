// Linux's raw CAN sockets, through the C library. Every call returns at once, except the one shared `poll`.
import { constants, endianness } from "node:os";
import { getSystemErrorMap } from "node:util";
import { Failure } from "../../io/errors.js";
import { loadKoffi } from "../../io/native.js";

const [PF_CAN, SOCK_RAW, CAN_RAW, SOCK_NONBLOCK, SOCK_CLOEXEC] = [29, 3, 1, 0o4000, 0o2000000];
const [SOL_SOCKET, SO_ERROR, SO_RCVBUF, SO_RCVBUFFORCE, SO_MEMINFO] = [1, 4, 8, 33, 55];
const [SOL_CAN_RAW, CAN_RAW_FD_FRAMES] = [101, 5];
/** SIOCGSTAMP with two 64-bit fields on every architecture. */
const SIOCGSTAMP = 0x80108906;
const MEMINFO_DROPS = 8;
const POLLIN = 1;
/** How soon a new socket is watched, and the process can end. */
const POLL_MS = 50;
/** About half a second of a saturated bus, where the system allows so much. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
const { EAGAIN, ENOBUFS, EINVAL, EAFNOSUPPORT, EPROTONOSUPPORT, ENODEV, ENETDOWN } = constants.errno;
const REASONS: Record<number, string> = {
  [EAFNOSUPPORT]: "this kernel has no SocketCAN",
  [EPROTONOSUPPORT]: "this kernel has no raw CAN sockets",
  [ENODEV]: "no such CAN interface",
  [ENETDOWN]: "the interface is down",
  [EINVAL]: "the interface refuses the frame; is CAN FD off?",
};

export const IS_LITTLE_ENDIAN = endianness() === "LE";

function loadLibc() {
  const koffi = loadKoffi("SocketCAN");
  const libc = koffi.load(null);
  return {
    errno: (): number => koffi.errno(),
    socket: libc.func("int socket(int, int, int)"),
    indexOf: libc.func("unsigned int if_nametoindex(const char *)"),
    bind: libc.func("int bind(int, void *, unsigned int)"),
    setsockopt: libc.func("int setsockopt(int, int, int, void *, unsigned int)"),
    getsockopt: libc.func("int getsockopt(int, int, int, void *, void *)"),
    ioctl: libc.func("int ioctl(int, unsigned long, void *)"),
    read: libc.func("long read(int, void *, size_t)"),
    write: libc.func("long write(int, void *, size_t)"),
    poll: libc.func("int poll(void *, unsigned long, int)"),
    close: libc.func("int close(int)"),
  };
}

let libc: ReturnType<typeof loadLibc>;
const watchers = new Map<number, () => void>();
let polling = false;

export class RawSocket {
  private readonly stamp = new BigInt64Array(2);
  private fd: number;

  /** `onReadable` is called while there are frames to read, or an error to learn of. */
  constructor(name: string, onReadable: () => void) {
    if (process.platform !== "linux") throw new Failure("SocketCAN needs Linux");
    libc ??= loadLibc();
    this.fd = libc.socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (this.fd < 0) throw systemFailure(libc.errno());
    const errno = this.bind(name);
    if (errno !== 0) {
      libc.close(this.fd);
      throw systemFailure(errno);
    }
    watchers.set(this.fd, onReadable);
    pollAll();
  }

  /** Reads one frame into the buffer. Gives its size, or 0 when none is waiting. */
  read(buffer: Uint8Array): number {
    const size = this.fd < 0 ? 0 : Number(libc.read(this.fd, buffer, buffer.length));
    if (size >= 0 || libc.errno() === EAGAIN) return Math.max(size, 0);
    throw systemFailure(libc.errno());
  }

  /** Gives false when the queue of the interface is full. */
  write(buffer: Uint8Array): boolean {
    if (libc.write(this.fd, buffer, buffer.length) >= 0) return true;
    if ([EAGAIN, ENOBUFS].includes(libc.errno())) return false;
    throw systemFailure(libc.errno());
  }

  /** When the kernel received the frame that was read last. */
  lastTime(): number | undefined {
    if (libc.ioctl(this.fd, SIOCGSTAMP, this.stamp) !== 0) return undefined;
    return (Number(this.stamp[0]) * 1e6 + Number(this.stamp[1])) / 1e6;
  }

  /** How many frames the kernel has dropped because they were not read in time. */
  dropped(): number {
    return this.getOption(SO_MEMINFO, MEMINFO_DROPS + 1)[MEMINFO_DROPS];
  }

  close(): void {
    if (this.fd < 0) return;
    watchers.delete(this.fd);
    libc.close(this.fd);
    this.fd = -1;
  }

  /** Gives the number of the error, or 0. */
  private bind(name: string): number {
    const index: number = libc.indexOf(name);
    if (index === 0) return ENODEV;
    this.setOption(SOL_CAN_RAW, CAN_RAW_FD_FRAMES, 1);
    this.setOption(SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    this.setOption(SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES);
    // The first request for a time makes the kernel keep them.
    this.lastTime();
    const address = new Uint32Array(6);
    new Uint16Array(address.buffer)[0] = PF_CAN;
    address[1] = index;
    if (libc.bind(this.fd, address, address.byteLength) !== 0) return libc.errno();
    return this.getOption(SO_ERROR, 1)[0];
  }

  private setOption(level: number, option: number, value: number): void {
    libc.setsockopt(this.fd, level, option, Int32Array.of(value), 4);
  }

  private getOption(option: number, count: number): Uint32Array {
    const values = new Uint32Array(count);
    libc.getsockopt(this.fd, SOL_SOCKET, option, values, Uint32Array.of(values.byteLength));
    return values;
  }
}

/** Node cannot watch a foreign descriptor, so one thread of its pool waits for all the sockets. */
function pollAll(): void {
  if (polling || watchers.size === 0) return;
  polling = true;
  const fds = [...watchers.keys()];
  const entries = new DataView(new ArrayBuffer(fds.length * 8));
  for (const [index, fd] of fds.entries()) {
    entries.setInt32(index * 8, fd, IS_LITTLE_ENDIAN);
    entries.setInt16(index * 8 + 4, POLLIN, IS_LITTLE_ENDIAN);
  }
  libc.poll.async(new Uint8Array(entries.buffer), fds.length, POLL_MS, () => {
    polling = false;
    try {
      for (const [index, fd] of fds.entries())
        if (entries.getInt16(index * 8 + 6) !== 0) watchers.get(fd)?.();
    } finally {
      pollAll();
    }
  });
}

function systemFailure(errno: number): Failure {
  return new Failure(REASONS[errno] ?? getSystemErrorMap().get(-errno)?.[1] ?? `system error ${errno}`);
}
