import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { amended, edsOf, TANK, TANK_FILE } from "../core/canopen/helpers.js";
import { clientOf, startBinder } from "../helpers/binder.js";
import { run, tempFolder } from "../helpers/index.js";

const SMALL = edsOf({
  2000: { ParameterName: 'Température "A", {b}', DataType: 3, AccessType: "ro", PDOMapping: 1 },
  2001: { ParameterName: "CellFanStatus (fan)", DataType: 5 },
});

test("the layout is the script's, with progress on stderr", async () => {
  const { stdout, stderr } = await run("dcf2afb", ["--ran", "-2000", "-"], { input: SMALL });
  const members = [
    ...[
      '"uid": "2000-temp\\u00e9rature-a-b"',
      '"type": "TPDO"',
      '"format": "int"',
      '"size": 2',
      '"register": "0x200000"',
    ],
    '"info": "Temp\\u00e9rature \\"A\\", {b}"',
  ];
  assert.equal(stdout, `[\n   {\n      ${members.join(",\n      ")}\n   }\n]\n`);
  assert.equal(stderr, "reading stdin ...\nprocessing ...\nwriting to stdout\n");
});

test("flags combine, and every encoding gives the same", async () => {
  const expected =
    '[{"uid": "2000::TemA", "type": "RPDO", "format": "int", "size": 2, "register": "0x200000"}, ' +
    '{"uid": "2001::CellFan", "type": "SDO", "format": "uint", "size": 1, "register": "0x200100"}]\n';
  const args = ["-qCmwc", "-s", "", "-S::", "-n2", "-t", "3", "--lim=4", "-r", "300-", "-"];
  for (const input of [
    Buffer.from(SMALL, "latin1"),
    Buffer.from(`\uFEFF${SMALL.replaceAll("\n", "\r\n")}`, "utf16le"),
  ]) {
    assert.deepEqual(await run("dcf2afb", args, { input }), { code: 0, stdout: expected, stderr: "" });
  }
});

test("warnings go to stderr, and leave valid JSON in the file", async (t) => {
  const cwd = tempFolder(t, { "a.eds": `${SMALL}\nDataType=0x40` });
  const { code, stdout, stderr } = await run("dcf2afb", ["-q", "-o", "out.json", "a.eds"], { cwd });
  assert.deepEqual([code, stdout, JSON.parse(readFileSync(`${cwd}/out.json`)).length], [0, "", 1]);
  assert.match(stderr, /^dcf2afb: warning: a.eds:9: skipped \[2001\]/);
});

test("failures are one line, and leave the files as they were", async (t) => {
  const cwd = tempFolder(t, { "a.eds": SMALL, "out.json": "old" });
  const cases = [
    [2, /--range: expected a hexadecimal index .* found "zz"/, "-r", "zz", "a.eds"],
    [2, /--range/, "-r", "2000-1000", "a.eds"],
    [2, /--bus needs --config/, "--bus", "can1", "a.eds"],
    [2, /would overwrite a.eds/, "-o", "./a.eds", "a.eds"],
    [1, /absent.eds: no such file/, "absent.eds"],
  ];
  for (const [expected, message, ...args] of cases) {
    const { code, stdout, stderr } = await run("dcf2afb", ["-q", "-o", "out.json", ...args], { cwd });
    assert.deepEqual([code, stdout, stderr.split("\n").length], [expected, "", 2]);
    assert.match(stderr, message);
  }
  assert.deepEqual(
    ["out.json", "a.eds"].map((name) => readFileSync(`${cwd}/${name}`, "utf8")),
    ["old", SMALL],
  );
});

test("the binder runs what --config prints, and sensors that come by $ref", async (t) => {
  const dcf = amended(TANK, { 2100: "ParameterName=Alarm $HOME", "1800sub5": "ParameterValue=50" });
  const slaves = [
    { uid: "tank", nodId: 2, eds: TANK_FILE, simulate: true, sensors: { $ref: "sensors.json" } },
  ];
  const other = { metadata: { uid: "x", api: "other" }, canopen: { uid: "m", uri: "virtual:other", slaves } };
  const cwd = tempFolder(t, { "tank.dcf": dcf, "other.json": other });
  await run("dcf2afb", ["--swap", "-o", "sensors.json", TANK_FILE], { cwd });
  await run("dcf2afb", ["--config", "--simulate", "--node-id", "1", "-o", "tank.json", "tank.dcf"], { cwd });
  const [slave] = JSON.parse(readFileSync(`${cwd}/tank.json`)).set.canopen.canopen.slaves;
  assert.deepEqual(
    [slave.heartbeat, slave.onconf[1]],
    [1000, { info: "TPDO1", register: "0x180005", size: 2, data: "0x0032" }],
  );

  const client = await clientOf(t, await startBinder(t, ["--config", "tank.json"], { cwd }));
  await client.call("canopen", "slave1/6200sub1-relays", { action: "write", data: 3 });
  const { groups } = await client.call("canopen", "info");
  assert.equal(groups[1].verbs.find(({ uid }) => uid === "2100-alarm-home").info, "Alarm $HOME");
  const second = await clientOf(t, await startBinder(t, ["--binding", "canopen:other.json"], { cwd }));
  assert.equal(await second.call("other", "tank/2001-temperature", { action: "read" }), -5);
});
