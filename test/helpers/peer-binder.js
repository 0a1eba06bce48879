// The C binder, when AFB_PEER names its program.
import { execFileSync } from "node:child_process";
import { dirname, join } from "node:path";
import { http } from "./http.js";
import { freePort, startProgram, until } from "./index.js";

export const PEER_BINDER = process.env.AFB_PEER;
export const PEER_CLIENT = PEER_BINDER && join(dirname(PEER_BINDER), "afb-client");

/** Options for a test that needs it. Upstream is in no Debian package, so it cannot be required. */
export const withPeer = { skip: !PEER_BINDER && "AFB_PEER does not name a C afb-binder" };

/** Compiles a C binding against the headers that were installed with that binder. */
export function compileForPeer(source, output) {
  const headers = join(dirname(PEER_BINDER), "../include");
  execFileSync("gcc", ["-O2", "-shared", "-fPIC", `-I${headers}`, "-o", output, source, "-ljson-c"]);
  return output;
}

export async function startPeerBinder(t, args = []) {
  const port = await freePort();
  const running = startProgram(t, PEER_BINDER, ["--interface", `tcp:127.0.0.1:${port}`, ...args]);
  await until(() => http({ port }, "/api/monitor/apis").catch(() => false), "the C binder");
  return Object.assign(running, { port, url: `http://127.0.0.1:${port}` });
}
