// Calls into the C library, through the optional package koffi.
import type { Socket } from "node:net";
import type Koffi from "koffi";
import { Failure } from "./errors.js";
import { loadDependency } from "./package.js";

/** A local process, as the kernel identifies it. */
export interface Credentials {
  uid: number;
  gid: number;
  pid: number;
  label?: string;
}

const SOL_SOCKET = 1;
const SO_PEERCRED = 17;

let getsockopt: ((...args: unknown[]) => number) | undefined;

/** Loads koffi, or says that `purpose` (such as "a pseudo-terminal") needs it. */
export function loadKoffi(purpose: string): typeof Koffi {
  try {
    return loadDependency("koffi");
  } catch (cause) {
    throw new Failure(`${purpose} needs the optional package koffi; install it with "npm install koffi"`, {
      cause,
    });
  }
}

/** Who is at the other end of a Unix socket. */
export function peerCredentials(socket: Socket): Credentials | undefined {
  getsockopt ??= loadKoffi("identifying a Unix peer")
    .load(null)
    .func("int getsockopt(int, int, int, void *, void *)");
  // Node has no public way to a socket's descriptor.
  const fd = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
  const fields = new Uint32Array(3);
  if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, fields, Uint32Array.of(fields.byteLength)) !== 0)
    return undefined;
  return { pid: fields[0], uid: fields[1], gid: fields[2] };
}
