// The property test of the parsers that have none of their own: damaged input gives a result or a `Failure`.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readConfig as readCanopenConfig } from "../../dist/bindings/canopen/config/index.js";
import { readResources } from "../../dist/bindings/high-can/config.js";
import { readDevMapping } from "../../dist/bindings/low-can/dev-mapping.js";
import { readSettings as readPipeSettings } from "../../dist/bindings/pipe/settings.js";
import binderSpec from "../../dist/commands/afb-binder/spec.js";
import { dataToJson, parseLine } from "../../dist/commands/afb-client/lines.js";
import { parseArguments } from "../../dist/commands/cli/parse.js";
import { parseSlaveIds, sensorSettings } from "../../dist/commands/modbus-poll/registers.js";
import { normaliseConfig } from "../../dist/core/config/binder-config.js";
import { readPolicy } from "../../dist/core/config/policy.js";
import { parseBindingSpec, parseCallSpec, parseSetSpec } from "../../dist/core/config/specs.js";
import { inspectSharedObject } from "../../dist/core/hosts/c/elf.js";
import { parseQuery } from "../../dist/core/http/query.js";
import { compileGlob } from "../../dist/core/io/glob.js";
import { decodeText, Failure, parseRecord } from "../../dist/core/io/index.js";
import { parseClaim } from "../../dist/core/links/credentials.js";
import { projectPath, rounds, seededRandom, tempFolder } from "../helpers/index.js";

const example = (name) => readFileSync(projectPath("examples", name), "utf8");
const ignore = () => {};

const ELF_HEADER = Buffer.from(`7f454c46020101${"00".repeat(9)}03003e00${"00".repeat(44)}`, "hex");

/** By name: a good text, and what to do with it. */
const TEXTS = {
  "--binding": ["private:isolated:pump.ts:uid:pump.json", parseBindingSpec],
  "--set": ['pump/limits:{"rpm":[1,2]}', parseSetSpec],
  "--call": ['pump/start:{"rpm":1}', parseCallSpec],
  "a command line": [
    "-vv --port=1 -b a.ts --apit 2.5 -e ls -l",
    (text) => parseArguments(binderSpec, text.split(" ")),
  ],
  "a query": ["a=1&b&c=%C3%A9+x&__proto__=%ff", (text) => parseQuery(text)],
  "a glob": ["mess*.[a-z]?[!x]\\*", (text) => compileGlob(text, { ignoreCase: true })("messages.abc*")],
  "a record": ['{"time":1.5,"name":"a","value":{"b":[1,18446744073709551615]}}', parseRecord],
  "a line of afb-client": ['pump start {"rpm":1}', (text) => dataToJson(parseLine(text)?.data ?? "")],
  "a register of modbus-poll": ["volts@holding:0x10.4-7:uint16:2=1,2", (text) => sensorSettings(text, {})],
  "a list of slaves": ["1,2,10-15", parseSlaveIds],
  "claimed credentials": ["3e8:3e8:10-label", parseClaim],
};

const BYTES = {
  "a shared object": [Buffer.concat([ELF_HEADER, Buffer.from("afbBindingV4\0")]), inspectSharedObject],
  "a text in UTF-16": [Buffer.from("\uFEFFspeed °C\r\n😀", "utf16le"), decodeText],
};

const FILES = {
  "dev-mapping.conf": ['[CANbus-mapping]\nhs="can0"\nls=can1 ; slow\n', readDevMapping],
  "policy.json": ['{"everyone":["a:*"],"tokens":{"t":["b"]},"users":{"0":["c"]},"trust":[0]}', readPolicy],
  "high.json": [example("car/high.json"), (path) => readResources(path, ignore)],
};

const SETTINGS = {
  "the binder": [
    { port: 1, binding: ["a", { path: "b" }], set: { a: { b: 1 } }, exec: ["ls"], "trap-faults": true },
    (values) => normaliseConfig(values, "file"),
  ],
  "the pipe binding": [
    { sources: { a: { command: ["ls"], env: { A: "b" } } }, verbs: { b: { command: ["ls"], timeout: 1 } } },
    (values) => readPipeSettings(values, ignore),
  ],
  "the canopen binding": [
    JSON.parse(example("canopen/tank.json")),
    (values) => readCanopenConfig(values, [projectPath("examples/canopen")], ignore),
  ],
};

async function fuzz(good, damage, parse) {
  await parse(good);
  const random = seededRandom(good.length);
  for (let round = 0; round < rounds(300); round++) {
    const input = damage(random);
    try {
      await parse(input);
    } catch (error) {
      assert.ok(error instanceof Failure, `${JSON.stringify(input)}\n${error.stack}`);
    }
  }
}

for (const [name, [good, parse]] of Object.entries(TEXTS)) {
  test(`${name}, damaged`, () => fuzz(good, (random) => random.mutate(good).toString(), parse));
}

for (const [name, [good, parse]] of Object.entries(BYTES)) {
  test(`${name}, damaged`, () => fuzz(good, (random) => random.mutate(good), parse));
}

for (const [name, [good, read]] of Object.entries(FILES)) {
  test(`${name}, damaged`, (t) => {
    const path = join(tempFolder(t), name);
    const damage = (random) =>
      name.endsWith(".json") && random.below(2) ? JSON.stringify(random.spoil(good)) : random.mutate(good);
    return fuzz(good, damage, (content) => {
      writeFileSync(path, content);
      read(path);
    });
  });
}

for (const [name, [good, read]] of Object.entries(SETTINGS)) {
  test(`the settings of ${name}, damaged`, () =>
    fuzz(good, (random) => random.spoil(JSON.stringify(good)), read));
}
