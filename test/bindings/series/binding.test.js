import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import Ajv from "ajv/dist/2020.js";
import { readSettings } from "../../../dist/bindings/series/settings.js";
import { embeddedBinder } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { freePort, projectPath, rounds, seededRandom, tempFolder, until } from "../../helpers/index.js";
import { opened, pairsOf, storePath } from "../../helpers/series.js";
import { testVerbs } from "./verbs.js";

testVerbs("in memory", () => ":memory:");

const seriesBinder = (t, settings = {}, ...others) =>
  embeddedBinder(t, ["series", ...others], { set: { series: { db: ":memory:", ...settings } } });

function settingsOf(settings, path = "series", warnings = []) {
  return readSettings({ settings, path, log: { warning: (text) => warnings.push(text) } });
}

/** An API that needs the series binding to start, as a recorded one may. */
const sensor = (state = {}) => ({
  api: "sensor",
  requireApi: ["series"],
  verbs: {
    subscribe(request) {
      if (state.failures-- > 0) return request.subcall("sensor", "none");
      request.subscribe(request.args);
    },
    push: ({ api, args }) => api.event(args.name).push(args.value),
  },
});

const RECORDING = {
  retention: "1h",
  record: [
    { events: "sensor/w*", retention: 60, subscribe: [{ api: "sensor", verb: "subscribe", args: "wind" }] },
    {
      events: ["sensor/rain", "sensor/wind"],
      subscribe: { api: "sensor", verb: "subscribe", args: "other" },
    },
  ],
};

test("events are recorded once each, and history gives a leaf of them at once", async (t) => {
  const binder = await seriesBinder(t, RECORDING, sensor({ failures: 1 }));
  const push = (name, value) => binder.call("sensor", "push", { name, value });
  const history = (args) => binder.call("series", "history", { event: "sensor/wind", ...args });
  await until(async () => (await push("wind", { first: true })) && push("other", 1));
  assert.match(binder.logs.join(), /cannot subscribe with sensor\/subscribe: unknown-verb; retrying/);
  const before = Date.now() / 1000;
  const speeds = Array.from({ length: 500 }, (_, at) => ({ 123: 99, 321: -99 })[at] ?? at % 7);
  for (const speed of speeds) await push("wind", { "m.s": [speed] });
  const all = await history({ path: ["m.s", 0] });
  assert.deepEqual(all.value, speeds);
  assert.ok(all.time[0] >= before && all.time.at(-1) <= Date.now() / 1000 + 0.1);
  const few = await history({ path: ["m.s", 0], points: 20 });
  assert.ok(few.value.length <= 20 && few.value.includes(99) && few.value.includes(-99));
  assert.deepEqual((await history({ path: ["m.s", 0], from: all.time[5], to: all.time[6] })).value, [5, 6]);
  for (const args of [{}, { event: "sensor/other" }, { path: ["first"], to: -5 }]) {
    assert.deepEqual(await history(args), { time: [], value: [] });
  }
  assert.equal((await binder.call("series", "redis_info", { key: "sensor/wind.first" }))[11], 60_000);
  await assert.rejects(history({ point: 1 }), { status: "invalid-request" });
});

test("an answered write is in the file, and so are the last events once the binder stops", async (t) => {
  const db = storePath(t);
  const binder = await seriesBinder(t, { db, sync: true, ...RECORDING }, sensor());
  const reader = await opened(t, db, { readOnly: true });
  await binder.call("series", "add", { key: "k", timestamp: "1", value: 2 });
  assert.deepEqual(await pairsOf(reader, "k"), [[1, 2]]);
  assert.equal((await reader.info("k")).retention, 3600e6);
  await until(() => binder.call("sensor", "push", { name: "wind", value: "gust" }));
  await binder.stop();
  assert.equal((await reader.last("sensor/wind")).value, "gust");
});

test("an event that comes at the first turn after the start is recorded", async (t) => {
  const eager = { ...sensor(), requireApi: [], init: (api) => setImmediate(() => api.event("wind").push(7)) };
  const binder = await embeddedBinder(t, [eager, "series"], {
    set: { series: { db: ":memory:", ...RECORDING } },
  });
  await new Promise(setImmediate);
  assert.deepEqual((await binder.call("series", "history", { event: "sensor/wind" })).value, [7]);
});

test("under upstream's file name the API is redis, and it takes arguments from a URL", async (t) => {
  const binder = await embeddedBinder(t, "/opt/lib/redis-binding.so", {
    set: { "redis-binding.so": { db: ":memory:" } },
  });
  const get = async (path) => (await http(binder, `/api/redis/${path}`)).json;
  assert.deepEqual([(await get("ping")).response, (await get("ping")).response], [1, 2]);
  await get("add?key=k&timestamp=5&value=1.5&token=x");
  assert.deepEqual((await get("range?key=k&fromts=-&tots=%2B&count=1")).response, [[5, "1.5"]]);
  const { info, code } = (await get("add?key=k&value=&timestamp=6")).request;
  assert.deepEqual(
    [code, info.replace(/\{.*\}/, "")],
    [-1000, `json error in '': expected a number in "value", found ""`],
  );
  assert.match((await get("get?kye=k")).request.info, /unknown key "kye"; did you mean "key"/);
});

test("a Redis that is down fails calls in upstream's words, and not the start", async (t) => {
  const binder = await seriesBinder(t, { db: `redis://:s3cret@127.0.0.1:${await freePort()}` });
  const { info } = await binder.invoke("series", "get", { key: "k" });
  assert.match(info, /^redis-error: redis command failed: redis:\/\/127.0.0.1:\d+: connection refused$/);
  assert.match(binder.logs.join(), /connection refused; retrying/);
  assert.doesNotMatch(binder.logs.join(), /s3cret/);
});

test("every verb takes its own sample, and no mangled argument is an internal error", async (t) => {
  const binder = await seriesBinder(t);
  const verbs = (await binder.call("series", "info")).verbs.filter(({ sample }) => sample);
  for (const { name, sample } of verbs) {
    assert.doesNotMatch(
      (await binder.invoke("series", name, sample)).info ?? "",
      /json error|must|required/,
      name,
    );
  }
  const random = seededRandom(2);
  const odd = [
    null,
    true,
    -1,
    0,
    0.5,
    1e300,
    2n ** 64n,
    "",
    "*",
    "a\0",
    [],
    [[]],
    {},
    { type: "avg" },
    ["a=("],
  ];
  const mangle = (value) => {
    if (random.below(5) === 0) return random.pick(odd);
    if (typeof value !== "object") return value;
    return Array.isArray(value)
      ? value.map(mangle)
      : Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mangle(item)]));
  };
  for (let round = 0; round < rounds(600); round++) {
    const { name, sample } = random.pick(verbs);
    assert.notEqual(
      (await binder.invoke("series", name, mangle(sample))).status,
      "internal-error",
      binder.logs.join(),
    );
  }
});

const UPSTREAM = {
  metadata: { uid: "x", api: "tsdb" },
  onload: [{ redis: { hostname: "::1", port: 7000 } }],
};

test("upstream's configuration names the API and the server, also from CONTROL_CONFIG_PATH", (t) => {
  const pick = ({ api, db }) => [api, db];
  assert.deepEqual(pick(settingsOf(UPSTREAM)), ["tsdb", "redis://[::1]:7000"]);
  assert.deepEqual(pick(settingsOf({}, "redis-binding.so")), ["redis", undefined]);
  process.env.CONTROL_CONFIG_PATH = `/no/such/folder:${tempFolder(t, { "a.json": { modbus: [] }, "b.json": UPSTREAM })}`;
  t.after(() => delete process.env.CONTROL_CONFIG_PATH);
  assert.deepEqual(pick(settingsOf({}, "redis-binding.so")), ["tsdb", "redis://[::1]:7000"]);
  assert.deepEqual(pick(settingsOf({ db: "a.db" }, "redis-binding.so")), ["redis", "a.db"]);
});

test("the schema and the binding agree on good and bad settings, and a misspelt key is named", () => {
  const schema = JSON.parse(readFileSync(projectPath("schemas/series.schema.json"), "utf8"));
  const validate = new Ajv.default({ allowUnionTypes: true }).compile(schema);
  const guide = readFileSync(projectPath("docs/time-series.md"), "utf8");
  for (const good of [
    RECORDING,
    UPSTREAM,
    { record: "a/*" },
    JSON.parse(/```json file=\S+\n(.*?)```/s.exec(guide)[1]),
  ]) {
    assert.ok(validate(good), JSON.stringify(validate.errors));
    assert.ok(settingsOf(good).api);
  }
  for (const bad of [
    { db: 1 },
    { retention: "soon" },
    { sync: "yes" },
    { record: [{}] },
    { record: { events: "*", subscribe: [{ api: "a" }] } },
  ]) {
    assert.equal(validate(bad), false, JSON.stringify(bad));
    assert.throws(() => settingsOf(bad), /^Failure: \S+: expected .*, found /);
  }
  const warnings = [];
  settingsOf({ retension: 1 }, "series", warnings);
  assert.deepEqual(warnings, ['settings: unknown key "retension"; did you mean "retention"?']);
});
