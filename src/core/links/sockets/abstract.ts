// Abstract Unix sockets. Node 20 pads their names with NULs, which makes another address than every other
// program uses, so there the socket is made by the C library.
import { getSystemErrorName } from "node:util";
import { loadKoffi } from "../../io/native.js";

const AF_UNIX = 1;
/** A stream that does not block and is closed on exec. */
const SOCKET_TYPE = 1 | 0o4000 | 0o2000000;

type Call = (...args: unknown[]) => number;

let libc: Record<"socket" | "connect" | "bind" | "close" | "errno", Call> | undefined;

/** What `listen` or `new Socket` takes for a name: a path where Node gets it right, else a descriptor. */
export function abstractSocket(action: "connect" | "bind", name: string): { path: string } | { fd: number } {
  if (Number.parseInt(process.versions.node, 10) >= 22) return { path: `\0${name}` };
  libc ??= loadLibc();
  const address = Buffer.concat([new Uint8Array(Uint16Array.of(AF_UNIX).buffer), Buffer.from(`\0${name}`)]);
  const fd = libc.socket(AF_UNIX, SOCKET_TYPE, 0);
  if (fd >= 0 && libc[action](fd, address, address.length) === 0) return { fd };
  const code = getSystemErrorName(-libc.errno());
  if (fd >= 0) libc.close(fd);
  throw Object.assign(new Error(code), { code });
}

function loadLibc(): NonNullable<typeof libc> {
  const koffi = loadKoffi("an abstract socket on Node 20");
  const library = koffi.load(null);
  return {
    socket: library.func("int socket(int, int, int)"),
    connect: library.func("int connect(int, const void *, unsigned int)"),
    bind: library.func("int bind(int, const void *, unsigned int)"),
    close: library.func("int close(int)"),
    errno: () => koffi.errno(),
  };
}
