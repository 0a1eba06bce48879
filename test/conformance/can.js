// Checks the CAN commands against the public databases, logs and reference values. Usage: can.js DATA-FOLDER
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseCanoeXml } from "../../dist/core/can/database/canoe.js";
import { extractMapped } from "../../dist/core/can/database/includes.js";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { jsonLines, run, tempFolder, until } from "../helpers/index.js";

const data = (...parts) => join(process.argv[2], ...parts);
const read = (...parts) => readFileSync(data(...parts), "utf8");

async function succeed(command, args, options) {
  const { code, stdout, stderr } = await run(command, args, options);
  assert.equal(code, 0, stderr);
  return stdout;
}

const decode = async (args, options) => jsonLines(await succeed("can-decode", args, options));
/** JSON has one zero, and the reference files write some as -0.0. */
const plain = (value) => JSON.parse(JSON.stringify(value));
const asReference = ({ name, value }) => ({ message: name, signals: value });

for (const folder of ["dbc", "dbc-malformed"]) {
  for (const name of readdirSync(data(folder)).filter((file) => file.endsWith(".dbc"))) {
    test(`${folder}/${name} decodes, converts and encodes`, async (t) => {
      const [database, log] = [data(folder, name), data(folder, name.replace(/dbc$/, "log"))];
      const expected = plain(jsonLines(read(folder, name.replace(/dbc$/, "expected.jsonl"))));
      const records = await succeed("can-decode", ["--numeric", database, log]);
      assert.deepEqual(jsonLines(records).map(asReference), expected);
      const [json, dbc] = ["a.json", "b.dbc"].map((file) => join(tempFolder(t), file));
      await succeed("can-config-gen", ["-m", database, "-o", json]);
      await succeed("can-config-gen", ["-m", json, "-o", dbc]);
      const input = await succeed("can-encode", ["--ignore-limits", json], { input: records });
      assert.deepEqual((await decode(["--numeric", dbc], { input })).map(asReference), expected);
    });
  }
}

const LOGS = {
  "auris-ignition": "toyota-auris",
  "auris-doors": "toyota-auris",
  "obd2-trip": "obd2",
  ars408: "ars408",
  vcar: "agl-vcar",
};

for (const [log, signals] of [...Object.entries(LOGS), ["auris-doors", "toyota-2017"]]) {
  test(`logs/${log} decodes with ${signals}`, async () => {
    const records = await decode([data("signals", `${signals}.json`), data("logs", `${log}.log`)]);
    const expected = jsonLines(read("logs", `${log}.expected.jsonl`));
    const lines = read("logs", `${log}.log`).split("\n");
    assert.equal(records.length, expected.length);
    for (const [index, { line, signals: values }] of expected.entries()) {
      const { time, value } = records[index];
      assert.equal(time, Number(/[\d.]+/.exec(lines[line - 1])[0]));
      assert.deepEqual(Object.keys(value).sort(), Object.keys(values).sort());
      // The reference computes OBD-II values in 32-bit floats.
      const tolerance = log === "obd2-trip" ? 1e-6 : 0;
      for (const [key, wanted] of Object.entries(values)) {
        assert.equal(typeof value[key], typeof wanted);
        assert.ok(Math.abs(value[key] - wanted) <= tolerance * Math.abs(wanted), `line ${line}: ${key}`);
      }
    }
  });
}

test("every text format gives the same records", async (t) => {
  const database = join(tempFolder(t), "formats.dbc");
  const message = (id, length) =>
    `BO_ ${id} M${id}: ${length} X\n SG_ All : 7|${8 * length}@0+ (1,0) [0|0] "" X\n`;
  writeFileSync(database, message(0x123, 4) + message(0x98fef100, 8) + message(0x321, 12));
  const values = [0xdeadbeef, String(0x0102030405060708n), String(0x0102030405060708090a0bn)];
  for (const file of ["log", "long.txt", "asc", "screen.txt"]) {
    const records = await decode([database, data("logs", `formats.${file}`)], { env: { TZ: "UTC" } });
    const copies = file === "screen.txt" ? 4 : 1;
    assert.deepEqual(
      records.map(({ value }) => value.All),
      Array(copies).fill(values).flat(),
      file,
    );
    if (copies === 1)
      assert.deepEqual(
        records.map(({ time }) => time),
        [1700000000, 1700000000.01, 1700000000.05],
      );
  }
});

test("a J1939 log matches by PGN, and its stray packets are no fault", async (t) => {
  const speed = { bit_position: 24, bit_size: 16, byte_order: "little_endian", factor: 0.125 };
  const folder = tempFolder(t, { "a.json": { messages: { 61444: { is_j1939: true, signals: { speed } } } } });
  const records = await decode([join(folder, "a.json"), data("logs", "j1939.log")]);
  assert.equal(records.length, 20);
  assert.equal(records[0].value.speed, 0x2830 / 8);
});

for (const file of readdirSync(data("generated"))) {
  test(`generated/${file} has the same tokens`, async () => {
    const [name, version] = file.split(".");
    const tokens = (code) => code.replace(/\/\/.*/g, "").match(/"[^"]*"|[\w.]+|\S/g);
    const ours = await succeed("can-config-gen", [`-${version[1]}`, "-m", data("signals", `${name}.json`)]);
    assert.deepEqual(tokens(ours), tokens(read("generated", file)));
  });
}

test("every signals file converts", async () => {
  for (const file of readdirSync(data("signals"))) {
    assert.ok(
      JSON.parse(await succeed("can-config-gen", ["-m", data("signals", file), "--to", "json"])).messages,
      file,
    );
  }
});

test("the CANoe export gives what openxc-python extracts", async () => {
  const messages = extractMapped(
    parseCanoeXml(read("canoe", "bus.xml"), "bus.xml"),
    JSON.parse(read("canoe", "mapping.json")),
    {},
  );
  // The reference leaves the mapping's states for a later merge.
  delete messages["0x3d9"].signals.Gear.states;
  assert.deepEqual(plain({ messages }), JSON.parse(read("canoe", "extracted.expected.json")));
  const [record] = await decode([data("canoe", "set.json")], { input: "3D9#02001388\n" });
  assert.deepEqual(record.value, { "engine.speed": 1250, gear: "DRIVE" });
});

test("low-can and high-can serve the recorded doors and the recorded trip", async (t) => {
  const log = join(tempFolder(t), "both.log");
  writeFileSync(
    log,
    read("logs", "auris-doors.log") + read("logs", "obd2-trip.log").replaceAll("(1491214", "(1490210"),
  );
  const binder = await embeddedBinder(t, ["low-can", "high-can"], {
    set: {
      "low-can": { database: data("signals", "toyota-2017.json"), bus: `replay:${log}?speed=200&loop` },
      "high-can": { file: data("viwi", "high.json") },
    },
  });
  const client = await clientOf(t, binder);
  await client.call("low-can", "subscribe", { event: "doors*" });
  await client.call("high-can", "subscribe", { name: "/car/doors/" });
  await until(() =>
    client.events.some(
      ({ name, data }) => name === "low-can/messages.doors.front_left.open" && data.value === true,
    ),
  );
  await until(() =>
    client.events.some(
      ({ name, data }) => name.startsWith("high-can") && Object.values(data).some((door) => door.isDoorOpen),
    ),
  );
  const query = { name: "/car/demoboard/", fields: ["fuelLevel", "engineLoad"] };
  const elements = await until(async () => {
    const found = Object.values(await client.call("high-can", "get", query));
    return found[1].load > 0 && found;
  });
  assert.deepEqual(
    elements.map(({ name }) => name),
    query.fields,
  );
});
