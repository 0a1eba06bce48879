import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { example, joinBus } from "../helpers/can.js";
import { tempFolder, until } from "../helpers/index.js";

const HIGH = readFileSync(example("high.json"), "utf8");

async function setUp(t, bus, text = HIGH) {
  const file = join(tempFolder(t, { "high.json": text }), "high.json");
  const set = { "low-can": { database: example("signals.json"), bus }, "high-can": { file } };
  const binder = await embeddedBinder(t, ["high-can", "low-can"], { set });
  const client = await clientOf(t, binder);
  const ask = (verb, args) => client.call("high-can", verb, args);
  return { binder, client, ask, get: async (args) => Object.values(await ask("get", args)) };
}

test("get gives the elements under a name, cut down by fields", async (t) => {
  const { ask, get } = await setUp(t, "virtual:quiet");
  const name = "/car/demoboard/";
  const [[uri, { id, ...first }]] = Object.entries(await ask("get", { name }));
  assert.match(id, /^[\da-f]{6}(-[\da-f]{6}){3}$/);
  assert.deepEqual([uri, first], [name + id, { uri, name: "vehicleSpeed", unit: "km/h", speed: 0 }]);
  assert.deepEqual([(await get({ name: "/car/" })).length, (await get({ name: uri })).length], [6, 1]);
  assert.deepEqual(Object.keys((await get({ name, fields: ["speed"] }))[0]), ["id", "uri", "name", "speed"]);
  const chosen = await get({ name, fields: ["fuelLevel", "engineLoad"] });
  assert.deepEqual(
    chosen.map(({ name, level, load }) => [name, level, load]),
    [
      ["fuelLevel", 0, undefined],
      ["engineLoad", undefined, 0],
    ],
  );
  for (const args of [{ name: "/boat/" }, { name, fields: ["sped"] }, {}, null, { name, interval: "soon" }]) {
    await assert.rejects(ask("get", args), { status: "error" });
  }
});

test("a change is an event, also when one element matches", async (t) => {
  const bus = await joinBus(t, "virtual:doors");
  const { ask, get, client } = await setUp(t, "virtual:doors");
  const [driver] = await get({ name: "/car/doors/" });
  const play = (...lines) => bus.say(...lines).then(() => get({ name: "/" }));
  await ask("subscribe", { name: driver.uri });
  await play("620#80", "620#80", "620#C0");
  assert.deepEqual(client.events.splice(0), [
    { name: `high-can/${driver.uri}`, data: { [driver.uri]: { ...driver, isDoorOpen: true } } },
  ]);
  await ask("unsubscribe", { name: driver.uri });
  const [feed] = Object.values(await client.call("monitor", "feeds"))
    .flat()
    .filter(({ event }) => event.startsWith("high-can"));
  await ask(feed.subscribe.verb, feed.subscribe.args);
  await play("620#00");
  assert.deepEqual(client.events, [{ name: feed.event, data: false }]);
});

test("a timed subscription follows a replayed drive, until it is ended", async (t) => {
  const { ask, client } = await setUp(t, `replay:${example("drive.log")}?speed=20&loop`);
  const args = { name: "/car/demoboard/", interval: 10 };
  await ask("subscribe", args);
  const { name, data } = await until(() =>
    client.events.find(({ data }) =>
      Object.values(data).every(({ speed, level }) => speed !== 0 && level !== 0),
    ),
  );
  assert.equal(name, "high-can//car/demoboard/_10");
  assert.ok(Number.isInteger(Object.values(data)[1].rpm));
  await ask("unsubscribe", args);
  client.events.length = 0;
  await ask("subscribe", { ...args, interval: 30 });
  await until(() => client.events.length > 1);
  assert.deepEqual([...new Set(client.events.map((event) => event.name))], ["high-can//car/demoboard/_30"]);
});

test("a signal may lack its prefix, and an unknown one gets a warning", async (t) => {
  const bus = await joinBus(t, "virtual:bare");
  const { get, binder } = await setUp(
    t,
    "virtual:bare",
    HIGH.replace("messages.engine.speed", "engine.speed").replace("passenger.open", "pasenger.open"),
  );
  assert.match(binder.logs.join("\n"), /passenger\.isDoorOpen stays as it is: no signal matches/);
  await bus.say("3D9#03401389", "7E8#04410C1F8A");
  assert.equal((await get({ name: "/car/", fields: ["engineSpeed"] }))[0].rpm, 1250);
});

test("a bad file names its line", async (t) => {
  await assert.rejects(
    setUp(t, "virtual:none", HIGH.replace('"boolean"', '"bool"')),
    /high\.json:10: .*expected string, boolean, double or int/,
  );
  await assert.rejects(
    setUp(t, "virtual:none", HIGH.replace(",200}", ",soon}")),
    /high\.json:\d+: .*SIGNAL,MILLISECONDS/,
  );
});

test("low-can may be in another binder, which may come late and may restart", async (t) => {
  const link = `unix:${join(tempFolder(t), "low-can")}`;
  const bus = await joinBus(t, "virtual:remote");
  const set = {
    "low-can": { database: example("signals.json"), bus: "virtual:remote" },
    "high-can": { file: example("high.json") },
  };
  const startLow = () => embeddedBinder(t, "low-can", { set, "ws-server": [link] });
  const client = await clientOf(t, await embeddedBinder(t, "high-can", { set, "ws-client": [link] }));
  const follows = (frame, isOpen) =>
    until(async () => {
      await bus.say(frame);
      return (
        Object.values(await client.call("high-can", "get", { name: "/car/doors/" }))[0].isDoorOpen === isOpen
      );
    });
  const low = await startLow();
  await follows("620#80", true);
  await follows("620#00", false);
  await low.stop();
  await startLow();
  await follows("620#80", true);
});
