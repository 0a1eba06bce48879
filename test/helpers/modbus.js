// Configurations, simulators and scripted slaves for the Modbus tests.
import { once } from "node:events";
import { createServer } from "node:net";
import { Devices } from "../../dist/core/modbus/client.js";
import { parseConfig } from "../../dist/core/modbus/config/index.js";
import { Simulation } from "../../dist/core/modbus/simulator/simulation.js";
import { appendModbusCrc } from "../../dist/core/serial/crc.js";

/** A timeout that no working exchange reaches, however loaded the machine is. */
export const PATIENT = 60_000;

/** A holding register that reads as UINT16, unless `keys` say otherwise. */
export function sensor(uid, register, keys = {}) {
  return { uid, type: "REGISTER_HOLDING", format: "UINT16", register, ...keys };
}

export function device(uid, sensors, keys = {}) {
  return { uid, uri: "tcp://127.0.0.1:1", slaveid: 1, timeout: PATIENT, sensors, ...keys };
}

/** Sensors `r0`, `r1` and so on, at those addresses, each of which the simulator fills with 1000 more. */
export function numbered(addresses, keys = {}) {
  return addresses.map((address) => sensor(`r${address}`, address, { simulate: 1000 + address, ...keys }));
}

export function range(count) {
  return Array.from({ length: count }, (_, index) => index);
}

export function bytes(hex) {
  return Buffer.from(hex.replaceAll(" ", ""), "hex");
}

export function words(hex) {
  return Uint16Array.from(hex.split(" "), (word) => Number.parseInt(word, 16));
}

/** An RTU frame from its bytes before the CRC. */
export function rtu(hex) {
  return appendModbusCrc(bytes(hex));
}

/** A simulator of some devices. `requests` holds the PDUs that it has received, in hexadecimal. */
export async function simulate(t, devices, options = {}) {
  const requests = [];
  const isTcp = (options.listen ?? "tcp").startsWith("tcp");
  const trace = (what, frame) =>
    what === "received" && requests.push((isTcp ? frame.subarray(7) : frame.subarray(1, -2)).toString("hex"));
  const simulation = new Simulation(await parseConfig({ modbus: devices }), { trace, ...options });
  await simulation.open();
  t.after(() => simulation.close());
  return Object.assign(simulation, { requests, uri: simulation.links[0].uri });
}

export async function connectDevices(t, devices, trace) {
  const client = new Devices(await parseConfig({ modbus: devices }), trace);
  t.after(() => client.close());
  return client;
}

/** A TCP server that hands each request to the test, which answers as rightly or wrongly as it likes. */
export async function scriptedSlave(t, scheme, onRequest) {
  const sockets = [];
  const requests = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on("error", () => {}));
    socket.on("data", (frame) => onRequest(frame, socket, requests.push(frame)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { uri: `${scheme}://127.0.0.1:${server.address().port}`, requests, sockets };
}
