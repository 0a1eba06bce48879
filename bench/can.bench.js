// can-decode against cantools or canmatrix, and low-can under a full bus. CANTOOLS names the cantools command.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { startBinder } from "../test/helpers/binder.js";
import { projectPath, seededRandom, tempFolder, until } from "../test/helpers/index.js";
import { inTurns, report, scoped, sharedPath } from "./helpers.js";

const FRAMES = 500_000;
const [RATE, SUBSCRIBERS, SECONDS] = [20_000, 20, 5];
const DATABASE = sharedPath("data/can/dbc/toyota_prius_2010_pt.dbc");
const CANMATRIX = `
import sys, json, canmatrix.formats
frames = {f.arbitration_id.id: f for f in canmatrix.formats.loadp_flat(sys.argv[1]).frames}
for line in sys.stdin:
    ident, data = line.split()[2].split("#")
    frame = frames[int(ident, 16)]
    values = frame.decode(bytearray.fromhex(data))
    print(frame.name, json.dumps({k: float(v.phys_value) for k, v in values.items()}))
`;

/** Every message of the database in random order, each time with new random bytes. */
function writeLog(path, count) {
  const random = seededRandom(5);
  const messages = [...readFileSync(DATABASE, "utf8").matchAll(/^BO_ (\d+) \w+: (\d)/gm)];
  const lines = Array.from({ length: count }, (_, index) => {
    const [, id, length] = random.pick(messages);
    const frame = `${Number(id).toString(16).padStart(3, "0")}#${random.bytes(Number(length)).toString("hex")}`;
    return `(${(1700000000 + index * 0.000317).toFixed(6)}) can0 ${frame.toUpperCase()}\n`;
  });
  writeFileSync(path, lines.join(""));
}

/** Frames a second of a whole process, from a file on stdin to a file. */
async function decodeRate([program, ...args], log, count) {
  const stdio = [openSync(log), openSync(`${log}.out`, "w"), "ignore"];
  const start = performance.now();
  const [code] = await once(spawn(program, args, { stdio }), "close");
  const seconds = (performance.now() - start) / 1000;
  for (const fd of stdio.slice(0, 2)) closeSync(fd);
  const lines = Number.parseInt(execFileSync("wc", ["-l", `${log}.out`], { encoding: "utf8" }), 10);
  if (code !== 0 || lines !== count) throw new Error(`${program} ended with ${code} after ${lines} lines`);
  return count / seconds;
}

function peakMebibytes(log, copies) {
  const hook = "data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))";
  const args = ["--import", hook, projectPath("bin/can-decode"), DATABASE, ...Array(copies).fill(log)];
  return Math.round(spawnSync(process.execPath, args, { stdio: ["ignore", "ignore", "pipe"] }).stderr / 1024);
}

async function benchDecode(t) {
  const log = join(tempFolder(t), "frames.log");
  writeLog(log, FRAMES);
  const cantools = process.env.CANTOOLS ?? "cantools";
  const [peerName, peer] =
    spawnSync(cantools, ["--version"]).status === 0
      ? ["cantools decode", [cantools, "decode", "--single-line", DATABASE]]
      : ["python3-canmatrix", ["/usr/bin/python3", "-c", CANMATRIX, DATABASE]];
  const command = [process.execPath, projectPath("bin/can-decode"), DATABASE];
  const [ours] = await inTurns([() => decodeRate(command, log, FRAMES)]);
  report({
    work: "can-decode, 500,000 frames",
    unit: "frames/s",
    ours,
    peer: await decodeRate(peer, log, FRAMES),
    peerName,
    target: 15,
  });
  console.log(
    `can-decode, peak memory: ${peakMebibytes(log, 1)} MiB; on 8 times the frames ${peakMebibytes(log, 8)} MiB`,
  );
}

/** A socketcand server, whose `socket` is its client once that is in raw mode. */
async function startBus(t) {
  const bus = {};
  const server = createServer({ noDelay: true }, (socket) => {
    t.after(() => socket.destroy());
    socket.on("error", () => {}).write("< hi >");
    socket.on("data", (text) => {
      socket.write("< ok >");
      if (text.includes("rawmode")) bus.socket = socket;
    });
  }).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  return Object.assign(bus, { spec: `socketcand://127.0.0.1:${server.address().port}/can0` });
}

/** A WebSocket client that only counts messages: twenty real ones would need more CPU than the binder. */
async function subscribe(t, port, event) {
  const socket = connect(port, "127.0.0.1");
  const client = { messages: -1 };
  t.after(() => socket.destroy());
  const headers = [
    "Host: localhost",
    "Upgrade: websocket",
    "Connection: Upgrade",
    "Sec-WebSocket-Version: 13",
  ];
  headers.push(
    "Sec-WebSocket-Protocol: x-afb-ws-json1",
    `Sec-WebSocket-Key: ${Buffer.alloc(16).toString("base64")}`,
  );
  socket.write(`GET /api HTTP/1.1\r\n${headers.join("\r\n")}\r\n\r\n`);
  await once(socket, "data");
  let rest = Buffer.alloc(0);
  socket.on("data", (chunk) => {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    let at = 0;
    for (; at + 4 <= bytes.length; client.messages++) {
      const size = bytes[at + 1] < 126 ? 2 + bytes[at + 1] : 4 + bytes.readUInt16BE(at + 2);
      if (at + size > bytes.length) break;
      at += size;
    }
    rest = bytes.subarray(at);
  });
  const call = Buffer.from(JSON.stringify([2, "1", "low-can/subscribe", { event }]));
  socket.write(Buffer.concat([Buffer.of(0x81, 0x80 | call.length, 0, 0, 0, 0), call]));
  await until(() => client.messages === 0);
  return client;
}

function cpuSeconds(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11);
  return (Number(user) + Number(system)) / 100;
}

async function benchBinding(t) {
  const bus = await startBus(t);
  const settings = [
    "--set",
    `low-can/database:${projectPath("examples/car/car.dbc")}`,
    "--set",
    `low-can/bus:${bus.spec}`,
  ];
  const binder = await startBinder(t, ["--binding", "low-can", ...settings]);
  const clients = await Promise.all(
    Array.from({ length: SUBSCRIBERS }, () => subscribe(t, binder.port, "Engine.Speed")),
  );
  const total = RATE * SECONDS;
  const [start, cpuBefore] = [performance.now(), cpuSeconds(binder.child.pid)];
  for (let sent = 0; sent < total; await delay(1)) {
    const due = Math.min(Math.floor(((performance.now() - start) * RATE) / 1000), total);
    let text = "";
    for (; sent < due; sent++)
      text += `< frame 3D9 ${(1700000000 + sent / RATE).toFixed(6)} 0340${(0x1000 + (sent & 0xfff)).toString(16)}80000000 >`;
    bus.socket.write(text);
  }
  const received = () => clients.reduce((sum, { messages }) => sum + messages, 0);
  await until(() => received() === total * SUBSCRIBERS, "every event", 20_000).catch(() => {});
  const lagMs = Math.round(performance.now() - start - SECONDS * 1000);
  const load = Math.round(((cpuSeconds(binder.child.pid) - cpuBefore) / SECONDS) * 100);
  const dropped = total * SUBSCRIBERS - received();
  const verdict = dropped === 0 && lagMs < 250 ? "met" : "MISSED";
  console.log(
    `low-can, ${RATE} frames/s to each of ${SUBSCRIBERS} subscribers for ${SECONDS} s: ${dropped} events dropped; ` +
      `the last came ${lagMs} ms after its frame was due; ${load}% of a core; target none dropped and no backlog: ${verdict}`,
  );
}

await scoped(benchDecode);
await scoped(benchBinding);
