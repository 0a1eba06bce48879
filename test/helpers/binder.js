// Binders and clients for tests.
import { connect, createBinder } from "../../dist/index.js";
import { projectPath, start } from "./index.js";

export const PROBE = projectPath("test/fixtures/probe.ts");
export const LOOPBACK = "tcp:127.0.0.1:0";

/** A binder in this process, with bindings given as objects, names or paths. `logs` holds its log. */
export async function embeddedBinder(t, bindings = [], options = {}) {
  const logs = [];
  const logSink = (level, ...parts) => logs.push([level, ...parts].filter(Boolean).join(" "));
  const binder = await createBinder({ interface: [LOOPBACK], logSink, ...options });
  t.after(() => binder.stop());
  for (const binding of [bindings].flat()) await binder.load(binding);
  await binder.start();
  return Object.assign(binder, { logs });
}

/** The afb-binder command, once it listens on a free port of loopback. */
export async function startBinder(t, args = [], options = {}) {
  const listens = args.includes("--interface") ? [] : ["--interface", LOOPBACK];
  const running = start(t, "afb-binder", ["--verbose", ...listens, ...args], options);
  const [, url, port] = await running.waitFor(/listening on (https?:\/\/\S+:(\d+))/);
  return Object.assign(running, { url, port: Number(port) });
}

/** A client of either kind of binder. `events` holds the `{name, data}` that it received. */
export async function clientOf(t, { url }, options = {}) {
  const client = await connect(`${url.replace("http", "ws")}/api`, options);
  t.after(() => client.close());
  const events = [];
  client.on("*", (data, name) => events.push({ name, data }));
  return Object.assign(client, { events });
}
