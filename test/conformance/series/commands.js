// The commands that were recorded from RedisTimeSeries, on each store.
import assert from "node:assert/strict";
import { test } from "node:test";
import { opened, startRedis, storePath, withModule } from "../../helpers/series.js";
import { readRecording } from "./data.js";
import { comparable, play } from "./play.js";
import { startReplayServer } from "./replay-server.js";

/** Options that the store does not offer, keys that are no series, and a time that a file can hold. */
const NOT_PLAYED = /BUCKETTIMESTAMP|FILTER_BY_VALUE|GROUPBY|^SET |^TS.ADD s 1 1$|^TS.ADD k 1.5 /;

const CORRECTIONS = {
  // Backwards, Redis gives the last sample of each bucket as its first.
  "TS.REVRANGE k - + AGGREGATION first 1000": [
    [4000, -4],
    [2000, 10],
    [1000, 1],
  ],
};

const recording = readRecording("redis-commands.jsonl");
const steps = recording.filter(({ command }) => !NOT_PLAYED.test(command.join(" ")));

function expectedOf({ command, reply }) {
  const expected = CORRECTIONS[command.join(" ")] ?? comparable(reply);
  // TS.MADD has other words than the other commands for a missing series.
  return command[0] === "TS.MADD"
    ? expected.map((one) => (one.rule === "not-a-series" ? { rule: "missing" } : one))
    : expected;
}

async function check(store, step) {
  const found = comparable(await play(store, step.command));
  const command = step.command.join(" ");
  assert.deepEqual({ command, reply: found }, { command, reply: expectedOf(step) });
}

test("all but six of the recorded commands are played", () => {
  assert.deepEqual([recording.length, steps.length], [153, 147]);
});

for (const name of new Set(steps.map((step) => step.case))) {
  const own = steps.filter((step) => step.case === name);

  test(`${name}: the file, and Redis as recorded`, async (t) => {
    const file = await opened(t, storePath(t));
    const server = await startReplayServer(t, file);
    const redis = await opened(t, server.url);
    for (const step of own) {
      server.expect(step);
      await check(redis, step);
      await check(file, step);
    }
    assert.ok(server.replayed >= own.length / 2, `only ${server.replayed} replies came from the recording`);
  });

  test(`${name}: a real Redis`, withModule, async (t) => {
    const redis = await opened(t, (await startRedis(t)).url);
    for (const step of own) await check(redis, step);
  });
}
