import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import Ajv from "ajv/dist/2020.js";
import { plant, SENSORS, serve, TANK_FILE } from "../../core/canopen/helpers.js";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { projectPath, run, tempFolder, until } from "../../helpers/index.js";

const readJson = (path) => JSON.parse(readFileSync(projectPath(path), "utf8"));

function settingsWith({ sensor, slave, bus, top }) {
  const slaves = [{ uid: "s", nodId: 2, sensors: [{ ...SENSORS[5], ...sensor }], ...slave }];
  return { canopen: { uid: "m", uri: "virtual:config", nodId: 1, slaves, ...bus }, ...top };
}

test("a bad configuration stops the start, and says where and why", async (t) => {
  const cases = [
    [
      { sensor: { format: "unit" } },
      /bus "m", slave "s", sensor "alarm": unknown format "unit"; did you mean "uint"/,
    ],
    [{ sensor: { format: "float", size: 2 } }, /expected a size of 4, 8 for the format float, found 2/],
    [{ sensor: { register: "0x6000" } }, /expected a register of index and sub-index/],
    [{ sensor: { type: "PDO" } }, /expected one of SDO, RPDO, TPDO/],
    [
      { slave: { onconf: [{ register: "0x210000", size: 7, data: 1 }] } },
      /onconf item 1: expected a size of 1, 2, 4 or 8/,
    ],
    [
      { slave: { onconf: [{ register: "0x210000", size: 1, data: 256 }] } },
      /expected an integer from 0 to 255/,
    ],
    [{ slave: { nodId: 128 } }, /expected an integer from 1 to 127 in "nodId"/],
    [{ slave: { nodId: 1 } }, /two nodes have the nodId 1/],
    [{ slave: { sensors: undefined } }, /expected a list, or a file in "eds" in "sensors"/],
    [{ slave: { sensors: [SENSORS[0], SENSORS[0]] } }, /two sensors have the uid level/],
    [{ slave: { eds: "absent.eds" } }, /cannot find absent.eds in /],
    [{ slave: { simulate: true } }, /"simulate" needs a file/],
    [
      { slave: { eds: TANK_FILE, simulate: true }, bus: { uri: "replay:x" } },
      /expected virtual:NAME for a simulated slave/,
    ],
    [{ slave: { heartbeat: 100, heartbeatTimeout: 100 } }, /more than the heartbeat's 100 ms/],
    [{ bus: { uri: "no such bus" } }, /expected a bus such as/],
    [{ top: { canopen: undefined } }, /--set canopen\/simulate:FILE.eds/],
    [{ top: { onstart: [{ uid: "x", action: "lua://x" }] } }, /api:\/\/API#VERB/],
  ];
  for (const [change, message] of cases) await assert.rejects(serve(t, settingsWith(change)), message);
});

test("a misspelt key gets the nearest known one", async (t) => {
  const { logged } = await serve(
    t,
    settingsWith({ slave: { hartbeat: 5 }, top: { plugins: { uid: "p", libs: "own.so" } } }),
  );
  await logged(/slave "s": unknown key "hartbeat"; did you mean "heartbeat"/);
  await logged(/own.so is not loaded/);
});

test("an object below 0x0100 in a slave's file is a sensor like any other", async (t) => {
  const folder = tempFolder(t, { "low.eds": "[5]\nParameterName=Byte\nDataType=7\nDefaultValue=8" });
  const { must } = await serve(t, { simulate: `${folder}/low.eds` });
  assert.equal(await must("device/5-byte", "read"), 8);
});

test("several buses each keep their index", async (t) => {
  const busOf = (uid, index) => ({
    uid,
    index,
    uri: `virtual:${uid}`,
    slaves: [{ uid, nodId: 2, eds: TANK_FILE, simulate: true }],
  });
  const { client, must } = await serve(t, { canopen: [busOf("left", 4), busOf("right", 1)] });
  assert.deepEqual(
    (await client.call("canopen", "status")).map(({ uri }) => uri),
    ["virtual:left", "virtual:right"],
  );
  await must("right/6200sub1-relays", "write", 7);
  const request = Buffer.from("0102006201000100" + "0402006201000100", "hex").toString("base64");
  assert.equal(
    Buffer.from(await client.call("canopen", "get", request), "base64").toString("hex"),
    `07${"00".repeat(15)}`,
  );
});

test("onstart and events run verbs and the functions of a plug-in", async (t) => {
  const spath = tempFolder(t, {
    "own.js": "module.exports = { note: (api, args, data) => api.log.warning([args, data].join()) };",
  });
  const top = {
    plugins: [{ uid: "own", spath, libs: ["own.so"] }],
    onstart: [
      { uid: "set", action: "api://canopen#tank/alarm", args: { action: "write", data: 12 } },
      { uid: "follow", action: "api://canopen#subscribe", args: "alarm" },
    ],
    events: [{ uid: "canopen/alarm", action: "plugin://own#note", args: "saw" }],
  };
  const { logged, device } = await plant(t, { top });
  assert.equal(device.get(0x210000)[0], 12);
  await logged(/saw,12/);
});

test("the example runs under upstream's file name, with files from CANOPENPATH", async (t) => {
  process.env.CANOPENPATH = `/absent:${projectPath("examples/canopen")}`;
  t.after(() => delete process.env.CANOPENPATH);
  const binder = await embeddedBinder(t, "lib/CANopen.so", {
    set: { "CANopen.so": readJson("examples/canopen/tank.json") },
  });
  const client = await clientOf(t, binder);
  await client.call("canopen", "tank/simulate", { name: "0x200100", value: 20 });
  await client.call("canopen", "tank/fahrenheit", { action: "subscribe" });
  await until(() => client.events.some(({ data }) => data === 68));
  const response = await fetch(`${binder.url}/api/canopen/tank/pump?action=write&data=-20`);
  assert.equal((await response.json()).request.status, "success");
});

test("the schema takes the example and what dcf2afb prints, and refuses a slip", async () => {
  const validate = new Ajv({ allowUnionTypes: true }).compile(readJson("schemas/canopen.schema.json"));
  const generated = JSON.parse((await run("dcf2afb", ["--config", "--simulate", TANK_FILE])).stdout).set
    .canopen;
  const referring = settingsWith({ slave: { sensors: { $ref: "sensors.json" } } });
  for (const good of [readJson("examples/canopen/tank.json"), generated, referring, { simulate: "x.eds" }]) {
    assert.ok(validate(good), JSON.stringify(validate.errors));
  }
  for (const slave of [{ hartbeat: 1 }, { nodId: 0 }, { sensors: [{ uid: "x" }] }])
    assert.ok(!validate(settingsWith({ slave })));
});
