// The binding and modbus-poll against pymodbus, and mbpoll and pymodbus against modbus-sim.
import assert from "node:assert/strict";
import { closeSync, constants, openSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { jsonLines, projectPath, run, runProgram, start, tempFolder, until } from "../helpers/index.js";
import { device, range, sensor } from "../helpers/modbus.js";
import { PYTHON, pymodbusSlaves, serialLine } from "../helpers/pymodbus.js";

const METER = projectPath("examples/meter/meter.json");
const COIL = { type: "COIL_HOLDING", format: "BOOL" };

async function serve(t, settings) {
  const client = await clientOf(t, await embeddedBinder(t, "modbus", { set: { modbus: settings } }));
  const act = (action) => (verb, data) => client.call("modbus", verb, { action, data });
  const valuesOf = (name) =>
    client.events.filter((event) => event.name === `modbus/${name}`).map(({ data }) => data);
  return { client, valuesOf, read: act("read"), write: act("write"), subscribe: act("subscribe") };
}

/** A device on the link that the settings share. */
function slave(uid, slaveid, sensors, keys = {}) {
  return device(uid, sensors, { uri: undefined, slaveid, timeout: 10_000, ...keys });
}

for (const scheme of ["tcp", "tty", "rtu+tcp"]) {
  describe(`pymodbus on ${scheme}`, () => {
    test("every table and function, two slaves, long transfers and exceptions", async (t) => {
      const peer = await pymodbusSlaves(t, scheme);
      const sensors = [
        sensor("int", 0, { format: "INT16" }),
        sensor("float", 1, { format: "FLOAT_CDAB" }),
        sensor("big", 3, { format: "INT64" }),
        sensor("text", 7, { format: "STRING", length: 3 }),
        sensor("raw", 0, { type: "REGISTER_INPUT", count: 9 }),
        sensor("many", 100, { count: 200 }),
        sensor("missing", 400),
        sensor("coil", 1, COIL),
        sensor("coils", 10, { ...COIL, count: 2100 }),
        sensor("inputs", 0, { type: "COIL_INPUT", format: "BOOL", count: 3 }),
      ];
      const modbus = [slave("a", 1, sensors), slave("b", 2, sensor("int", 0))];
      const { read, write, client } = await serve(t, { uri: peer.uri, modbus });
      const both = await Promise.all(range(40).map((index) => read(index % 2 ? "b/int" : "a/int")));
      assert.deepEqual(
        both,
        range(40).map((index) => (index % 2 ? 2000 : 1000)),
      );
      assert.deepEqual(
        await read("a/many"),
        range(200).map((index) => 1100 + index),
      );
      const values = { int: -2, float: 1.5, big: "9007199254740993", text: "abc", coil: true };
      Object.assign(values, { many: range(200), coils: range(2100).map((index) => index % 7 === 0) });
      for (const [uid, value] of Object.entries(values)) await write(`a/${uid}`, value);
      for (const [uid, value] of Object.entries(values)) assert.deepEqual(await read(`a/${uid}`), value);
      assert.deepEqual(await read("a/raw"), [0xfffe, 0, 0x3fc0, 0x20, 0, 0, 1, 0x6162, 0x6300]);
      assert.deepEqual(await read("a/inputs"), [true, true, false]);
      await assert.rejects(read("a/missing"), { info: /exception 2 \(illegal data address\)/ });
      const functions = new Set(peer.requests().map((line) => Number.parseInt(line, 10)));
      assert.deepEqual(
        [...functions].sort((a, b) => a - b),
        [1, 2, 3, 4, 5, 6, 15, 16],
      );
      assert.deepEqual(
        (await client.call("modbus", "info", { verbose: 2 })).map(({ status }) => status),
        [true, true],
      );
    });

    test("a reply within or after the guard time is never the next value", async (t) => {
      const peer = await pymodbusSlaves(t, scheme);
      const hasty = (uid, guard) => slave(uid, 1, sensor("slow", 390), { timeout: 200, guard });
      const modbus = [
        hasty("within", 1500),
        hasty("after", 200),
        slave("calm", 1, [sensor("x", 7), sensor("y", 8)]),
      ];
      const { read } = await serve(t, { uri: peer.uri, modbus });
      for (const uid of ["within", "after"]) {
        await assert.rejects(read(`${uid}/slow`), { code: -1001 });
        assert.deepEqual([await read("calm/x"), await read("calm/y")], [1007, 1008]);
      }
    });

    test("polling merges, falls back, passes a dead slave, and outlives a restart", async (t) => {
      const peer = await pymodbusSlaves(t, scheme);
      const addresses = [...range(100), 398, 399, 400];
      const sensors = addresses.map((address) => sensor(`r${address}`, address));
      const modbus = [
        slave("a", 1, sensors, { period: 50, timeout: 2000 }),
        slave("dead", 9, sensor("none", 0), { timeout: 100 }),
      ];
      const { subscribe, valuesOf, write } = await serve(t, { uri: peer.uri, modbus });
      await Promise.all(
        ["a/admin", "dead/none", ...sensors.map(({ uid }) => `a/${uid}`)].map((verb) => subscribe(verb)),
      );
      await until(() => peer.requests().filter((line) => line === "3 0 100").length > 5);
      const expected = addresses.map((address) => (address < 400 ? [1000 + address] : []));
      assert.deepEqual(
        addresses.map((address) => valuesOf(`r${address}`)),
        expected,
      );
      await write("a/r5", 1);
      await until(() => valuesOf("r5").length === 2);
      await peer.stop();
      await until(() => valuesOf("a/admin").at(-1)?.status === false);
      await peer.start();
      await until(() => valuesOf("r5").length === 3);
      assert.deepEqual([valuesOf("r5"), valuesOf("a/admin").at(-1).status], [[1005, 1, 1005], true]);
    });

    test("modbus-poll writes, reads and scans", async (t) => {
      const { uri } = await pymodbusSlaves(t, scheme);
      const valuesOf = async (...args) =>
        jsonLines((await run("modbus-poll", args)).stdout).map(({ value }) => value);
      const operands = ["holding:4:int32=-2", "input:3:4", "coil:0:4"];
      const expected = [
        [2003, 65535, 65534, 2006],
        [true, false, false, true],
      ];
      assert.deepEqual(await valuesOf("-t", "10000", "-a", "2", uri, ...operands), expected);
      assert.deepEqual(await valuesOf("--scan", "-t", "1000", "-a", "1-3", uri), [1, 2]);
    });
  });
}

test("a late reply to one modbus-poll is not read by the next", async (t) => {
  const { uri } = await pymodbusSlaves(t, "tty");
  assert.equal((await run("modbus-poll", ["-t", "200", "--guard", "3000", uri, "holding:390"])).code, 1);
  assert.equal(
    jsonLines((await run("modbus-poll", ["-t", "10000", uri, "holding:7"])).stdout)[0].value,
    1007,
  );
});

test("the rate, the stop bits and the parity reach the port", async (t) => {
  const { ends } = await serialLine(t);
  const fd = openSync(ends[0], constants.O_RDWR | constants.O_NOCTTY);
  t.after(() => closeSync(fd));
  await run("modbus-poll", ["-t", "1", `tty:/${ends[0]}:4800:8O2`, "holding:0"]);
  // A pseudo-terminal clears PARENB, but keeps which parity it would be.
  assert.match(
    (await runProgram("stty", ["-a", "-F", ends[0]])).stdout,
    /speed 4800 baud.* parodd .* cstopb /s,
  );
});

async function simulator(t, ...args) {
  const running = start(t, "modbus-sim", [
    ...args,
    "--set",
    "frequency=49.5",
    "--set",
    "power=-70000",
    METER,
  ]);
  const [, uri] = await running.waitFor(/listening on (\S+)/);
  return Object.assign(running, { port: uri.split(":").at(-1) });
}

const MBPOLL_LINKS = {
  async TCP(t, ...args) {
    const running = await simulator(t, "--port", "0", ...args);
    return { running, link: ["-p", running.port, "127.0.0.1"] };
  },
  async "a pseudo-terminal"(t, ...args) {
    const path = join(tempFolder(t), "line");
    return { running: await simulator(t, "--pty", path, ...args), link: ["-m", "rtu", "-P", "none", path] };
  },
  async "a port that exists"(t, ...args) {
    const { ends } = await serialLine(t);
    const running = await simulator(t, "--listen", `tty:/${ends[1]}`, ...args);
    return { running, link: ["-m", "rtu", "-P", "none", ends[0]] };
  },
};

for (const [name, open] of Object.entries(MBPOLL_LINKS)) {
  test(`mbpoll reads and writes modbus-sim over ${name}`, async (t) => {
    const { running, link } = await open(t, "--exception", "6", "--only", "meter/tariff");
    const mbpoll = async (options, ...values) => {
      const { stdout, stderr } = await runProgram("mbpoll", [
        "-0",
        "-1",
        "-o",
        "10",
        ...options.split(" "),
        ...link,
        ...values,
      ]);
      return stderr.trim() || [...stdout.matchAll(/^\[\d+\]:\s+(\S+)/gm)].map(([, value]) => value).join(" ");
    };
    assert.equal(await mbpoll("-t 3:float -B -r 5"), "49.5");
    assert.equal(await mbpoll("-t 3:int -B -r 3"), "-70000");
    assert.equal(await mbpoll("-t 4:hex -r 0 -c 3"), "0x00A0 0x454D 0x312D");
    assert.deepEqual(
      [
        await mbpoll("-t 4 -r 0", "125"),
        await mbpoll("-t 4 -r 1", "0x4142", "0"),
        await mbpoll("-t 0 -r 0", "0"),
      ],
      ["", "", ""],
    );
    assert.equal(await mbpoll("-t 0 -r 0"), "0");
    assert.match(await mbpoll("-t 4 -r 99"), /Illegal data address/);
    assert.match(await mbpoll("-t 3 -r 12"), /busy/);
    const writes = jsonLines((await running.stop()).stdout).map(({ name, value }) => [name, value]);
    assert.deepEqual(writes, [
      ["meter/limit", 12.5],
      ["meter/serial", "AB"],
      ["meter/relay", false],
    ]);
  });
}

test("the pymodbus client reads and writes modbus-sim, as TCP and as RTU over TCP", async (t) => {
  const script = `
import sys
from pymodbus import transaction
from pymodbus.client import ModbusTcpClient
client = ModbusTcpClient("127.0.0.1", int(sys.argv[1]), getattr(transaction, sys.argv[2]), timeout=10)
client.write_coils(0, [False], slave=1)
print(client.read_input_registers(3, 4, slave=1).registers, client.read_coils(0, 1, slave=1).bits[0],
      client.read_holding_registers(99, 1, slave=1).exception_code)`;
  for (const [scheme, framer] of [
    ["tcp", "ModbusSocketFramer"],
    ["rtu+tcp", "ModbusRtuFramer"],
  ]) {
    const { port } = await simulator(t, "--listen", `${scheme}://127.0.0.1:0`);
    const { stdout, stderr } = await runProgram(PYTHON, ["-c", script, port, framer]);
    assert.equal(stdout, "[65534, 61072, 16966, 0] False 2\n", stderr);
  }
});
