// CANopen over slcan, on a pair of pseudo-terminals. Debian has no python canopen: CANOPEN_PEER names a checkout.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { serve, TANK_FILE } from "../core/canopen/helpers.js";
import {
  jsonLines,
  projectPath,
  runProgram,
  start,
  startProgram,
  tempFolder,
  until,
} from "../helpers/index.js";

const PYTHON = "/usr/bin/python3";
const env = { PYTHONPATH: process.env.CANOPEN_PEER ?? "", PYTHONDONTWRITEBYTECODE: "1" };
const withPeer = {
  skip: !process.env.CANOPEN_PEER && "CANOPEN_PEER does not name a checkout of python canopen",
};
const script = (name) => projectPath("test/peers/canopen", name);

async function cable(t) {
  const folder = tempFolder(t);
  const ends = [`${folder}/a`, `${folder}/b`];
  startProgram(
    t,
    "socat",
    ends.map((end) => `pty,raw,echo=0,link=${end}`),
  );
  await until(() => ends.every(existsSync));
  return ends;
}

async function startSimulator(t, end, ...args) {
  const simulator = start(t, "canopen-sim", ["--bus", `slcan:${end}`, ...args, TANK_FILE]);
  await simulator.waitFor(/is pre-operational/);
  return simulator;
}

const masterOf = (t, end, slave) =>
  serve(t, {
    canopen: { uri: `slcan:${end}`, slaves: [{ uid: "tank", nodId: 2, eds: TANK_FILE, ...slave }] },
  });

test("python-can gets from canopen-sim the answers that python canopen gives", async (t) => {
  const [a, b] = await cable(t);
  await startSimulator(t, a, "--set", "0x100800=TEST DEVICE");
  const pairs = [
    ["4000100000000000", "4300100091010300"],
    ["4008100000000000", "410810000B000000"],
    ["6000000000000000", "0054455354204445"],
    ["7000000000000000", "1756494345000000"],
    ["2B17100064000000", "6017100000000000"],
    ["4099990000000000", "8099990000000206"],
  ];
  const { stdout, stderr } = await runProgram(PYTHON, [
    script("replay.py"),
    b,
    ...pairs.map(([request]) => request),
  ]);
  assert.deepEqual(
    stdout.trim().split("\n"),
    pairs.map(([, answer]) => answer),
    stderr,
  );
});

test("the binding drives canopen-sim, which records steer", async (t) => {
  const [a, b] = await cable(t);
  const simulator = await startSimulator(t, a, "--stdin");
  const { must, client, eventsOf, reaches } = await masterOf(t, b, { heartbeat: 200 });
  await must("tank/2002-pump-speed", "write", -7);
  await client.call("canopen", "subscribe", ["2000-level", "emcy"]);
  simulator.child.stdin.end(
    '{"name":"2000-level","value":2.1}\n{"name":"x","value":1}\n{"name":"emcy","value":4096}\n',
  );
  await until(() => eventsOf("2000-level").includes(2.1) && eventsOf("tank/emcy").length === 1);
  const { code, stdout, stderr } = await simulator.stop("SIGINT");
  const { name, value } = jsonLines(stdout).at(-1);
  assert.deepEqual([code, name, value], [1, "2002-pump-speed", -7]);
  assert.match(stderr, /stdin:2: .* has no uid or register "x"/);
  await reaches("tank", "lost");
});

test("the binding is the master of python canopen", withPeer, async (t) => {
  const [a, b] = await cable(t);
  const slave = startProgram(t, PYTHON, [script("slave.py"), a, TANK_FILE], { env });
  const tell = (statement) => {
    const before = slave.stdout.length;
    slave.child.stdin.write(`${statement}\n`);
    return until(() => slave.stdout.includes(`done ${statement}`, before), statement);
  };
  await slave.waitFor(/ready/);
  const onconf = [{ register: "0x210000", size: 1, data: 70 }];
  const { at, must, client, eventsOf, reaches } = await masterOf(t, b, { heartbeat: 200, onconf });
  assert.equal(await must("tank/1008-device-name", "read"), "Tank controller");
  await must("tank/2101-location", "write", "Behind the second shed");
  assert.equal(await must("tank/2101-location", "read"), "Behind the second shed");
  assert.equal(await must("tank/2001-temperature", "read"), -5);
  assert.match((await at("tank/1000-device-type", "write", 1)).info, /read-only \(abort code 0x06010002\)/);
  await tell('assert node.nmt.state == "OPERATIONAL"');

  assert.equal((await at("tank/2002-pump-speed", "write", -1500)).code, 0);
  await slave.waitFor(/rpdo 0024fa/);
  await client.call("canopen", "subscribe", ["200[01].*", "2100.*", "emcy", "state"]);
  await tell('pdo = node.tpdo[2]; pdo["Level"].raw = 0.1; pdo["Temperature"].raw = -19; pdo.transmit()');
  await tell('node.emcy.send(0x2310, 3, b"\\1\\2")');
  await until(() => eventsOf("tank/emcy").length > 0 && eventsOf("2100-alarm-level").includes(70));
  assert.deepEqual([eventsOf("2000-level"), eventsOf("2001-temperature")], [[0.1], [-19]]);
  assert.equal(eventsOf("tank/emcy")[0].data, "0102000000");

  // A heartbeat can be missed only once one has come.
  const heard = slave.stdout.length;
  await until(() => slave.stdout.includes("heartbeat", heard));
  await tell("node.nmt.stop_heartbeat()");
  await reaches("tank", "lost");
  await tell("boot()");
  await reaches("tank", "operational");
  assert.deepEqual(
    [await must("tank/2100-alarm-level", "read"), await must("tank/2101-location", "read")],
    [70, "Yard"],
  );
  await must("tank", "nmt", "reset");
  await reaches("tank", "operational");
  await tell("pdo.transmit()");
  await until(() => eventsOf("2000-level").length === 2);
});

test("python canopen is the master of canopen-sim", withPeer, async (t) => {
  const [a, b] = await cable(t);
  await startSimulator(t, a);
  const { stdout, stderr } = await runProgram(PYTHON, [script("master.py"), b, TANK_FILE], { env });
  assert.ok(stdout, stderr);
  assert.deepEqual(JSON.parse(stdout), {
    ...{ name: "Tank controller", location: "Behind the second shed", abort: 0x06090031 },
    ...{ state: "OPERATIONAL", tpdo: [-5, 1.25], pump: -1500 },
  });
});
