import type { Socket } from "node:net";
import { reasonOf } from "../../io/errors.js";
import type { Log } from "../../io/log.js";
import { type Credentials, peerCredentials } from "../../io/native.js";

/** Asks the kernel who is at the other end of a Unix socket. `matters` when a policy depends on it. */
export function identifyPeer(socket: Socket, log: Log, matters: boolean): Credentials | undefined {
  try {
    const credentials = socket.remoteAddress === undefined ? peerCredentials(socket) : undefined;
    // The kernel gives the id -1 for a socket of another kind.
    return credentials?.uid === 0xffffffff ? undefined : credentials;
  } catch (error) {
    log.write(matters ? "warning" : "info", reasonOf(error));
    return undefined;
  }
}
