// Pins what programs rely on: exported names, flags and verbs. `UPDATE_INTERFACE=1 npm test -- interface` adds
// the new ones to interface.json, and never removes one.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { BUILTIN_BINDINGS } from "../../dist/bindings/index.js";
import { commonOptions } from "../../dist/commands/cli/spec.js";
import { embeddedBinder } from "../helpers/binder.js";
import { projectPath } from "../helpers/index.js";
import { device, sensor } from "../helpers/modbus.js";

const PINNED = projectPath("test/product/interface.json");
const manifest = JSON.parse(readFileSync(projectPath("package.json"), "utf8"));
const example = (name) => projectPath("examples", name);
const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

/** Types exist only in the source, so that is what is read. An interface brings its members. */
function exportsOf(file) {
  const text = readFileSync(file.replace("/dist/", "/src/").replace(/\.js$/, ".ts"), "utf8");
  const interfaces = [...text.matchAll(/^export interface (\w+).*?\{$(.*?)^\}/gms)];
  return [
    ...captures(text, /^export (?:type )?\{(.*?)\}/gms).flatMap((list) => list.match(/\w+(?=,|\s*$)/g)),
    ...captures(text, /^export (?:async )?(?:function|class|const|type|interface) (\w+)/gm),
    ...interfaces.flatMap(([, name, body]) =>
      captures(body, /^ {2}(?:readonly )?(\w+)/gm).map((key) => `${name}.${key}`),
    ),
    ...captures(text, /^export \* from "(.*)"/gm).flatMap((path) => exportsOf(join(dirname(file), path))),
  ];
}

function libraries() {
  const entries = Object.entries(manifest.exports).flatMap(([path, target]) =>
    typeof target === "string"
      ? [[path, target]]
      : Object.entries(target).map(([when, file]) => [`${path} (${when})`, file]),
  );
  const python = readFileSync(projectPath("python/libafb/__init__.py"), "utf8");
  return [
    ...entries
      .filter(([, file]) => file.endsWith(".js"))
      .map(([path, file]) => [`import ${path.replace(".", manifest.name)}`, exportsOf(projectPath(file))]),
    [
      "import libafb",
      captures(python, /^from \S+ import (\(.*?\)|[^\n]*)/gms).flatMap((list) => list.match(/\w+/g)),
    ],
  ];
}

function flagsOf(options) {
  return options.flatMap(({ name, short, choices = [] }) => [
    `--${name}`,
    ...(short ? [`-${short}=--${name}`] : []),
    ...choices.map((choice) => `--${name}=${choice}`),
  ]);
}

async function commands() {
  const specs = await Promise.all(
    Object.keys(manifest.bin).map((name) => import(`../../dist/commands/${name}/spec.js`)),
  );
  return specs.flatMap(({ default: spec }) => [
    [`command ${spec.name}`, flagsOf([...spec.options, ...commonOptions(spec)])],
    ...(spec.subcommands ?? []).map(({ name, options }) => [
      `command ${spec.name} ${name}`,
      flagsOf(options),
    ]),
  ]);
}

async function apis(t) {
  const car = { database: example("car/signals.json"), bus: "virtual:car" };
  const slave = { uid: "tank", nodId: 2, eds: example("canopen/tank.eds"), simulate: true };
  const set = {
    "low-can": car,
    canbus: car,
    "high-can": { file: example("car/high.json") },
    canopen: {
      canopen: {
        uri: "virtual:plant",
        slaves: [{ ...slave, sensors: [{ uid: "level", register: "0x200000" }] }],
      },
    },
    modbus: { modbus: device("meter", [sensor("volts", 0)]) },
    pipe: { stdin: false },
    series: { db: ":memory:" },
  };
  const names = BUILTIN_BINDINGS.map(({ name }) => name);
  const binder = await embeddedBinder(t, names, { set, token: "initial" });
  const described = await binder.call("monitor", "describe");
  return [
    ["built-in bindings", BUILTIN_BINDINGS.flatMap(({ name, files }) => [name, ...files])],
    // The verbs that canbus has for each signal belong to the example.
    ...described.map(({ name: api, verbs }) => [
      `API ${api}`,
      verbs.map(({ name }) => name).filter((verb) => !verb.includes(".")),
    ]),
  ];
}

test("no exported name, flag or verb has gone, and each is pinned", async (t) => {
  const offered = new Map([...libraries(), ...(await commands()), ...(await apis(t))]);
  const pinned = JSON.parse(readFileSync(PINNED, "utf8"));
  if (process.env.UPDATE_INTERFACE) {
    for (const [group, names] of offered)
      pinned[group] = [...new Set([...(pinned[group] ?? []), ...names])].sort();
    writeFileSync(PINNED, `${JSON.stringify(pinned, null, 2)}\n`);
  }
  const flat = (groups) => groups.flatMap(([group, names]) => names.map((name) => `${group}: ${name}`));
  const [now, before] = [flat([...offered]), flat(Object.entries(pinned))];
  assert.deepEqual(
    before.filter((name) => !now.includes(name)),
    [],
    "these have gone, which breaks programs",
  );
  assert.deepEqual(
    now.filter((name) => !before.includes(name)),
    [],
    "these are new; pin them with UPDATE_INTERFACE=1",
  );
});
