// --demo: the package's examples with their simulated devices. Nothing leaves loopback, and nothing is kept.
import type { Suggestion } from "../../core/http/console.js";
import { packagePath } from "../../core/io/package.js";
import { startSimulator } from "../../core/modbus/index.js";
import type { BinderServer } from "../../core/runtime/server.js";

const example = (name: string): string => packagePath(`examples/${name}`);

const PLOTS: Suggestion[] = [
  { event: "low-can/messages.vehicle.speed", path: ["value"] },
  { event: "low-can/messages.engine.speed", path: ["value"] },
  { event: "modbus/power", path: [] },
  { event: "wind/speed", path: [] },
  { event: "modbus/voltage", path: [] },
  { event: "pipe/pct", path: ["temp_value_C"] },
];

/** Records what is plotted, so that a page that opens later starts with history. */
const STORE = {
  db: ":memory:",
  retention: "15m",
  record: {
    events: PLOTS.map(({ event }) => event),
    subscribe: [
      { api: "low-can", verb: "subscribe", args: { event: "messages.*.speed" } },
      { api: "modbus", verb: "meter/power", args: { action: "subscribe" } },
      { api: "modbus", verb: "meter/voltage", args: { action: "subscribe" } },
      { api: "wind", verb: "subscribe", args: { event: "speed" } },
      { api: "pipe", verb: "subscribe", args: "pct" },
    ],
  },
};

export async function loadDemo(server: BinderServer): Promise<void> {
  for (const device of ["meter/meter.json", "anemometer/mast.json"]) {
    const simulator = await startSimulator(example(device));
    await server.load("modbus", { config: simulator.settings });
  }
  const car = { database: example("car/signals.json"), bus: `replay:${example("car/drive.log")}?loop` };
  await server.load("low-can", { config: car });
  await server.load("high-can", { config: { file: example("car/high.json") } });
  await server.load("pipe", { config: { sources: { board: { command: boardCommand() } } } });
  await server.load("series", { config: STORE });
  for (const name of ["anemometer/wind.ts", "hello.ts", "login.ts", "tictactoe.ts"])
    await server.load(example(name));
  if (server.http) server.http.console.suggestions = PLOTS;
}

function boardCommand(): string[] {
  const files = [
    example("sensor-board/board.js"),
    packagePath("bin/serial-proxy"),
    example("sensor-board/sensor.proto"),
  ];
  return ["sh", "-c", '"$0" "$1" | "$0" "$2" "$3" --port -', process.execPath, ...files];
}

export function demoHints({ url, http, token }: BinderServer): string {
  const api = `${url}${http?.rootApi}`;
  // `npm start` runs in a checkout, where the commands are not on the PATH.
  const client = process.env.npm_lifecycle_event === "start" ? "bin/afb-client" : "afb-client";
  return `A car, an energy meter, an anemometer and a sensor board are running, all simulated.

  Open ${url}/devtools/${token ? `?token=${encodeURIComponent(token)}` : ""}

Or, in another terminal:

  curl '${api}/hello/greet?name=Ada'
  ${client} --json --count 5 ${api} modbus meter/voltage '{"action":"subscribe"}'
  ${client} ${api}

Ctrl-C stops it.
`;
}
