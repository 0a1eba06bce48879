// The processes of the soak: a gateway, and the devices, binders and hosted bindings behind it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { clientOf, startBinder } from "../helpers/binder.js";
import { freePort, projectPath, start, tempFolder } from "../helpers/index.js";
import { device, numbered, range } from "../helpers/modbus.js";

export const SENSORS = 10;

const TICKER = pathToFileURL(projectPath("test/soak/ticker.js"));
const BOARD = `const epoch = Date.now();
let count = 0;
require("node:fs").writeFileSync("board.pid", String(process.pid));
setInterval(() => console.log(JSON.stringify({ name: "tick", value: { epoch, count: ++count } })), 100);`;

function files(port) {
  const keys = { uri: `tcp://127.0.0.1:${port}`, timeout: 2000 };
  const binding = (name) => `import { ticker } from "${TICKER}"; export default ticker("${name}");`;
  return {
    ...Object.fromEntries(["near", "hosted", "far"].map((name) => [`${name}.mjs`, binding(name)])),
    "meter.json": { modbus: device("meter", numbered(range(SENSORS), { idle: 1 }), keys) },
    "pipe.json": { sources: { board: [process.execPath, "board.cjs"] } },
    "board.cjs": BOARD,
  };
}

/** Starts a process now. The function that it gives kills it and starts another. */
async function restartable(begin) {
  let running = await begin();
  return async () => {
    await running.stop("SIGKILL");
    running = await begin();
  };
}

export async function startPlant(t) {
  const cwd = tempFolder(t, files(await freePort()));
  const links = (role, prefix = "") => [
    `--rpc-${role}=${prefix}unix:${cwd}/series`,
    `--ws-${role}=${prefix}unix:${cwd}/far`,
  ];
  const bindings = (...names) => names.map((name) => `--binding=${name}`);
  const restartDevice = await restartable(async () => {
    const simulator = start(t, "modbus-sim", ["meter.json"], { cwd });
    await simulator.waitFor(/listening/);
    return simulator;
  });
  const restartExporter = await restartable(() =>
    startBinder(t, [...bindings("far.mjs", "series"), ...links("server")], { cwd }),
  );
  const gateway = await startBinder(
    t,
    [
      ...bindings("near.mjs", "isolated:hosted.mjs", "modbus:meter.json", "pipe:pipe.json"),
      ...links("client", "public:"),
      `--unsent-max=${2 ** 20}`,
    ],
    { cwd },
  );
  const control = await clientOf(t, gateway);
  const faults = {
    "the Modbus device": restartDevice,
    "the binder behind the links": restartExporter,
    "the hosted binding": async () => process.kill(await control.call("hosted", "pid"), "SIGKILL"),
    "the pipe's source": () => process.kill(Number(readFileSync(join(cwd, "board.pid"))), "SIGKILL"),
  };
  return { gateway, faults, store: join(cwd, "series.db") };
}
