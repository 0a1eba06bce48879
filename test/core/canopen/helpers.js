// What the CANopen tests share.
import { readFileSync } from "node:fs";
import { openBus } from "../../../dist/core/can/bus/index.js";
import { parseEds, SimulatedNode } from "../../../dist/core/canopen/index.js";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { projectPath, until } from "../../helpers/index.js";

export const TANK_FILE = projectPath("examples/canopen/tank.eds");
export const TANK = readFileSync(TANK_FILE, "utf8");

let busCount = 0;

export const bytes = (hex) => Buffer.from(hex, "hex");

/** An EDS text from `{section: {key: value}}`, with a list of all its objects. */
export function edsOf(sections) {
  const indexes = Object.keys(sections).filter((name) => /^[\da-f]{4}$/i.test(name));
  const list = Object.fromEntries(indexes.map((index, at) => [at + 1, `0x${index}`]));
  return [["OptionalObjects", list], ...Object.entries(sections)]
    .map(([name, fields]) =>
      [`[${name}]`, ...Object.entries(fields).map((pair) => pair.join("="))].join("\n"),
    )
    .join("\n");
}

/** The text with more keys in some sections; they replace those of the same name. */
export function amended(text, sections) {
  return Object.entries(sections).reduce(
    (result, [name, lines]) =>
      result.replace(new RegExp(`\\[${name}\\]\n(.+\n)*`), (all) => `${all}${lines}\n`),
    text,
  );
}

/** A member of a virtual bus that keeps each frame as `ID#DATA`, and sends such texts. */
export async function tap(t, uri = `virtual:test${busCount++}`) {
  const bus = await openBus(uri);
  t.after(() => bus.close());
  const frames = [];
  const listeners = [];
  bus.onFrame(({ id, data }) => {
    const text = `${id.toString(16).padStart(3, "0")}#${Buffer.from(data).toString("hex")}`.toUpperCase();
    frames.push(text);
    for (const listener of listeners) listener(text);
  });
  const send = (text, flags) => {
    const [id, data] = text.split("#");
    return bus.send({ id: Number.parseInt(id, 16), data: bytes(data), ...flags });
  };
  const saw = (text) => until(() => frames.includes(text), `the frame ${text}`);
  return { uri, bus, frames, send, saw, on: (listener) => listeners.push(listener) };
}

/** A simulated device that is switched on. `lose(frame)` may keep frames from reaching it. */
export async function simulate(t, uri, text = TANK, nodeId = 2) {
  const bus = await openBus(uri);
  const lossy = {
    send: (frame) => bus.send(frame),
    onFrame: (listener) => bus.onFrame((frame) => node.lose?.(frame) || listener(frame)),
  };
  const node = new SimulatedNode(lossy, parseEds(text), nodeId);
  node.start();
  t.after(() => {
    node.stop();
    return bus.close();
  });
  return node;
}

/** A binder with the binding, and a client whose `at(verb, action, data)` gives a whole reply. */
export async function serve(t, settings, options = {}) {
  const binder = await embeddedBinder(t, "canopen", { set: { canopen: settings }, ...options });
  const client = await clientOf(t, binder);
  const ownLogs = () => binder.logs.filter((line) => !line.includes("with no --policy"));
  const at = (verb, action, data) => client.invoke("canopen", verb, { action, data });
  const must = async (...call) => (await at(...call)).unwrap();
  const eventsOf = (name) =>
    client.events.filter((event) => event.name === `canopen/${name}`).map(({ data }) => data);
  const logged = (pattern) =>
    until(() => binder.logs.some((line) => pattern.test(line)), `a log of ${pattern}`);
  const reaches = (slave, state) =>
    until(async () => (await must(`${slave}/state`, "read")) === state, state);
  return { binder, client, at, must, eventsOf, logged, ownLogs, reaches };
}

export const SENSORS = [
  ["level", "RPDO", "float", 4, "0x200000"],
  ["temperature", "RPDO", "int", 2, "0x200100"],
  ["switches", "RPDO", "uint", 1, "0x600001"],
  ["pump", "TPDO", "int", 2, "0x200200"],
  ["relays", "TPDO", "uint", 1, "0x620001"],
  ["alarm", "SDO", "uint", 1, "0x210000"],
  ["location", "SDO", "string", 5, "0x210100"],
].map(([uid, type, format, size, register]) => ({ uid, type, format, size, register }));

/** The tank as node 2, and the binding as its master, with a tap between them. */
export async function plant(t, { slave, bus, eds, top, options } = {}) {
  const wire = await tap(t);
  const device = await simulate(t, wire.uri, eds);
  const slaves = [{ uid: "tank", nodId: 2, timeout: 30_000, sensors: SENSORS, ...slave }];
  const served = await serve(
    t,
    { ...top, canopen: { uid: "master", uri: wire.uri, sync: 5, slaves, ...bus } },
    options,
  );
  return { wire, device, ...served };
}
