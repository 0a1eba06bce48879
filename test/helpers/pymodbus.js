// Debian's pymodbus as a slave.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { freePort, projectPath, startProgram, tempFolder, until } from "./index.js";

/** Debian's modules are not visible to any other Python on the path. */
export const PYTHON = "/usr/bin/python3";

/** Two ends of one serial line. */
export async function serialLine(t, folder = tempFolder(t)) {
  const ends = ["master", "slave"].map((name) => join(folder, name));
  const socat = startProgram(
    t,
    "socat",
    ends.map((end) => `pty,raw,echo=0,link=${end}`),
  );
  await until(() => ends.every(existsSync));
  return { ends, unplug: () => socat.stop() };
}

/** Slaves on `tcp`, `rtu+tcp` or `tty`. `stop` takes them away with their line, and `start` brings both back. */
export async function pymodbusSlaves(t, scheme) {
  const folder = tempFolder(t);
  const port = await freePort();
  let running;
  let line;
  const peer = {
    uri: scheme === "tty" ? `tty:/${folder}/master:115200:8N1` : `${scheme}://127.0.0.1:${port}`,
    /** Each as `FUNCTION ADDRESS COUNT`. */
    requests: () => running.stdout.split("\n").slice(0, -1),
    async start() {
      line = scheme === "tty" ? await serialLine(t, folder) : undefined;
      const script = projectPath("test/fixtures/pymodbus-slave.py");
      running = startProgram(t, PYTHON, [script, scheme, line?.ends[1] ?? String(port)]);
      await running.waitFor(/ready/);
    },
    async stop() {
      await running.stop("SIGKILL");
      await line?.unplug();
    },
  };
  await peer.start();
  return peer;
}
