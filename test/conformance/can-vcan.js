// SocketCAN against can-utils and the kernel's own ISO-TP and J1939. It needs vcan0 and vcan1, and root.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { FrameDecoder, FrameEncoder, openBus } from "../../dist/core/can/index.js";
import { splitIsoTp } from "../../dist/core/can/protocols/isotp.js";
import { transmit } from "../../dist/core/can/protocols/send.js";
import { embeddedBinder } from "../helpers/binder.js";
import { databaseOf, example, joinBus } from "../helpers/can.js";
import { run, runProgram, start, startProgram, until } from "../helpers/index.js";

const FRAMES = [
  "123#DEADBEEF",
  "00000005#09",
  "7DF#R3",
  "000#",
  "321##1000102030405060708090A0B",
  "321##0AA",
];
const VIN = "1D4GP00R55B123456";

const receivers = () => readFileSync("/proc/net/can/stats", "utf8").match(/(\d+) current receive list/)[1];

/** Starts something, and waits until the kernel passes frames to it. */
async function listening(begin) {
  const before = receivers();
  const running = begin();
  await until(() => Number(receivers()) > Number(before));
  return running;
}

const candump = (t) => listening(() => startProgram(t, "candump", ["-L", "vcan0"]));
const spaced = (bytes) => bytes.toString("hex").replace(/../g, "$& ");

test("every kind of frame comes from cansend and goes to candump", async (t) => {
  const bus = await joinBus(t, "vcan0");
  const other = await joinBus(t, "vcan1");
  for (const frame of FRAMES) execFileSync("cansend", ["vcan0", frame]);
  await until(() => bus.heard.length === FRAMES.length);
  const dump = await candump(t);
  await bus.say(...FRAMES);
  await dump.waitFor(/AA\n/);
  // The kernel adds the flag that marks CAN FD.
  const dumped = dump.stdout.replace("##5", "##1").replace("##4", "##0").match(/\S+$/gm);
  assert.deepEqual([bus.heard, dumped, other.heard], [FRAMES, FRAMES, []]);
  await assert.rejects(openBus("can7"), /no such CAN interface/);
});

test("can-encode reaches can-decode", async (t) => {
  const decoder = await listening(() =>
    start(t, "can-decode", [example("car.dbc"), "--bus", "vcan0", "--count", "1"]),
  );
  const input = '{"name":"Engine","value":{"Speed":20000}}\n{"name":"Engine","value":{"Speed":1250}}';
  assert.equal((await run("can-encode", [example("car.dbc"), "--bus", "vcan0"], { input })).code, 1);
  const { value, bus } = JSON.parse((await decoder.ended).stdout);
  assert.deepEqual([value.Speed, bus], [1250, "vcan0"]);
});

test("a burst arrives whole, and what the kernel drops is counted", async (t) => {
  const problems = [];
  const bus = await joinBus(t, "vcan0", { onProblem: (problem) => problems.push(problem) });
  const burst = (count) =>
    execFileSync("cangen", ["vcan0", "-g", "0", "-I", "123", "-L", "8", "-n", String(count)]);
  burst(3000);
  await until(() => bus.heard.length === 3000);
  assert.deepEqual(problems, []);
  burst(20_000);
  await until(() => bus.heard.length + Number(/(\d+) frames were lost/.exec(problems[0])?.[1]) === 23_000);
});

test("an interface that goes down is opened again", async (t) => {
  const notices = [];
  const bus = await joinBus(t, "vcan1", { onNotice: (text) => notices.push(text) });
  const setUp = (flags) => execFileSync("sh", ["-c", `echo ${flags} > /sys/class/net/vcan1/flags`]);
  setUp("0x80");
  await until(() => notices.length === 1);
  setUp("0x81");
  await until(() => notices.length === 2);
  execFileSync("cansend", ["vcan1", "001#01"]);
  await until(() => bus.heard.length === 1);
  assert.deepEqual(notices, ["vcan1: the interface is down; trying again", "vcan1: connected"]);
});

test("the kernel's ISO-TP takes our transfer, and low-can takes the kernel's", async (t) => {
  const payload = Buffer.from(Array.from({ length: 150 }, (_, index) => index));
  const receiver = await listening(() =>
    startProgram(t, "isotprecv", ["-s", "7E8", "-d", "7E0", "-b", "3", "vcan0"]),
  );
  const bus = await joinBus(t, "vcan0");
  await transmit(bus, { protocol: "isotp", frames: splitIsoTp({ id: 0x7e0 }, payload) });
  assert.equal((await receiver.ended).stdout.trim().toLowerCase(), spaced(payload).trim());

  const database = "/tmp/vin.json";
  execFileSync("tee", [database], {
    input: JSON.stringify({ diagnostic_messages: [{ mode: 9, pid: 2, name: "vin" }] }),
  });
  const binder = await embeddedBinder(t, "low-can", { set: { "low-can": { database, bus: "vcan0" } } });
  const values = [];
  await binder.load({
    api: "watcher",
    async init(api) {
      api.on("low-can/*", ({ value }) => values.push(value));
      await api.call("low-can", "subscribe", { event: "vin" });
    },
  });
  await until(() => bus.heard.includes("7DF#0209020000000000"));
  await runProgram("isotpsend", ["-s", "7E8", "-d", "7E0", "vcan0"], {
    input: `49 02 01 ${spaced(Buffer.from(VIN))}`,
  });
  assert.equal(await until(() => values[0]), VIN);
});

test("the kernel's J1939 takes our broadcast, and we take the kernel's", async (t) => {
  const signals = { text: { bit_size: 136, decoder: "decode_ascii" } };
  const database = databaseOf({
    messages: { 65260: { name: "Id", is_j1939: true, can_id: "0x18FEEC21", length: 17, signals } },
  });
  const bus = await joinBus(t, "vcan0");
  const decoder = new FrameDecoder(database);
  const records = [];
  bus.onFrame((frame) => records.push(...decoder.decode(frame)));
  const receiver = await listening(() =>
    startProgram(t, "stdbuf", ["-oL", "testj1939", "-B", "-r", "vcan0:0x90"]),
  );
  const [transmission] = new FrameEncoder(database).prepare({ name: "Id", value: { text: VIN } });
  await transmit(bus, transmission);
  await receiver.waitFor(/21 0feec: 31 44 34 47/);
  await runProgram("testj1939", ["-B", "-s20", "vcan0:0x80", ":,0x0feec"]);
  const { id, value } = await until(() => records[0]);
  assert.deepEqual([id & 0xffffff, value.text.slice(0, 3)], [0xfeec80, "\x01\x23\x45"]);
});
