// The calls that were recorded from the redis-tsdb binding.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { embeddedBinder } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { startRedis, storePath, withModule } from "../../helpers/series.js";
import { dataPath, readRecording } from "./data.js";

const success = (response) => ({ request: { status: "success", code: 0 }, response });
const failure = (info, response) => ({ request: { status: "error", code: -1000, info }, response });
const document = { name: "warm", ok: false, pos: [3, { x: 4 }], temp: 22 };

/** By line, what upstream's faults change. */
const CORRECTIONS = {
  // It refused these two, and we do not. They go to other keys, so that the later calls find what they did.
  2: { args: { key: "without-blob" }, reply: success() },
  9: { args: { key: "numeric-timestamp", timestamp: 2500, value: 1 }, reply: success() },
  18: {
    reply: failure("redis_command error ERR TSDB: the key does not exist", {
      refused: [{ index: 1, error: '"none": no such series' }],
    }),
  },
  37: { reply: success({ s: { data: document, ts: 2000 } }) },
  38: { reply: success({ s: { data: document, ts: 2000 } }) },
  39: { replace: ["[1,0]", "[true,false]"] },
  44: { replace: ["2147483647", "5000000000"] },
  47: {
    reply: success({
      class: "g",
      ts: [1000, 2000],
      data: [
        ["g.a", [1, null]],
        ["g.b", [null, 2]],
      ],
    }),
  },
  48: { replace: ["1000", "2000"] },
};

/** It rounded values to six decimals. */
const unrounded = (text) =>
  text.replaceAll("0.123457", "0.1234567891").replaceAll("21.123457", "21.123456789");

/** The size in memory differs, and after the start of an argument error we say what is wrong. */
function comparable({ request: { status, code, info }, response }, upstreamInfo) {
  const shown = upstreamInfo === undefined ? undefined : info?.replace(/^(json error in ').*/s, "$1");
  const isSize = (at) => response[at - 1] === "memoryUsage";
  return {
    status,
    code,
    info: shown,
    response: Array.isArray(response) ? response.filter((_, at) => !isSize(at)) : response,
  };
}

async function replay(t, settings) {
  const binder = await embeddedBinder(t, "redis-binding.so", { set: { "redis-binding.so": settings } });
  assert.deepEqual(
    binder.logs.filter((line) => /^(warning|error)/.test(line)),
    [],
  );
  const calls = readRecording("binding-calls.jsonl");
  assert.equal(calls.length, 55);
  for (const [at, call] of calls.entries()) {
    const { verb, args, reply, replace = ["", ""] } = { ...call, ...CORRECTIONS[at + 1] };
    const expected = JSON.parse(unrounded(JSON.stringify(reply)).replace(...replace));
    const headers = { "content-type": "application/json" };
    const { json } = await http(binder, `/api/redis/${verb}`, { body: JSON.stringify(args), headers });
    const { info } = expected.request;
    assert.deepEqual([at + 1, comparable(json, info)], [at + 1, comparable(expected, info)]);
  }
}

const upstreamSettings = () => JSON.parse(readFileSync(dataPath("redis-tsbd-binding-config.json"), "utf8"));

test("the recorded calls, on a file", (t) => replay(t, { ...upstreamSettings(), db: storePath(t) }));

test("the recorded calls, on a real Redis", withModule, async (t) => {
  const settings = upstreamSettings();
  settings.onload[0].redis.port = (await startRedis(t)).port;
  await replay(t, settings);
});
