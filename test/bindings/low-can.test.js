import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { Channel } from "../../dist/bindings/low-can/channel.js";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { example, joinBus, oneMessage } from "../helpers/can.js";
import { tempFolder, until } from "../helpers/index.js";

let busCount = 0;

/** The binding on a bus of its own. `play` sends frames, and waits until the clients have their events. */
async function setUp(t, api, settings = {}) {
  const spec = `virtual:car${++busCount}`;
  const bus = await joinBus(t, spec);
  const binder = await embeddedBinder(t, api, {
    set: { [api]: { database: example("signals.json"), bus: spec, ...settings } },
  });
  const clients = [];
  const connect = async () => {
    const client = await clientOf(t, binder);
    clients.push(client);
    return Object.assign(client, {
      ask: (verb, args) => client.call(api, verb, args),
      values: () => client.events.splice(0).map(({ data }) => data.value),
    });
  };
  const play = async (...lines) => {
    await bus.say(...lines);
    await Promise.all(clients.map((client) => client.ask("list")));
  };
  return { bus, binder, connect, play, client: await connect() };
}

const rpm = (value) => `3D9#0340${(value * 4).toString(16).padStart(4, "0")}80000000`;

function untimed({ name, data: { timestamp, ...data } }) {
  assert.ok(timestamp > 1e15);
  return [name, data];
}

test("patterns are tried with and without their prefix", async (t) => {
  const { client } = await setUp(t, "low-can");
  const list = (event) => client.ask("list", { event });
  const [signals, diagnostics] = ["messages", "diagnostic_messages"].map((prefix) => [
    `${prefix}.engine.speed`,
    `${prefix}.vehicle.speed`,
  ]);
  assert.deepEqual(await list("*speed*"), [...signals, ...diagnostics]);
  assert.deepEqual([await list("messages*speed"), await list("DIAGNOSTIC*speed*")], [signals, diagnostics]);
  await assert.rejects(list("speed*"), { status: "error" });
});

test("subscribers get booleans and labels, until they unsubscribe", async (t) => {
  const { client, play } = await setUp(t, "low-can");
  assert.deepEqual(await client.ask("get", { event: "doors.driver.open" }), [
    { event: "messages.doors.driver.open", value: null },
  ]);
  await client.ask("subscribe", [{ event: "doors.driver.open" }, { event: ["doors*", "gear"] }]);
  await play("620#80", "3D9#03", "3D9#03", "3D9#07");
  assert.deepEqual(untimed(client.events[0]), [
    "low-can/messages.doors.driver.open",
    { name: "messages.doors.driver.open", value: true },
  ]);
  assert.deepEqual(client.values(), [true, false, "D", 7]);
  await client.ask("unsubscribe", { event: "doors*" });
  await play("620#80", rpm(1250));
  assert.deepEqual(client.values(), ["D"]);
  assert.deepEqual(
    (await client.ask("get", { event: ["doors.driver.open", "messages.engine.speed"] })).map(
      ({ value }) => value,
    ),
    [true, 1250],
  );
});

test("a wrong call fails as a whole", async (t) => {
  const { client, play } = await setUp(t, "low-can");
  const wrong = [
    [{ event: ["gear", "gaer"] }, /did you mean "gear"/],
    [{ evnt: "gear" }, /expected "event"/],
    [{ event: "gear", filter: { frequncy: 1 } }, /did you mean "frequency"/],
    [{ event: "gear", filter: { min: 2, max: 1 } }, /not below "min"/],
    [{ id: 1 }, /no message has the id 1/],
  ];
  for (const [args, info] of wrong)
    await assert.rejects(client.ask("subscribe", args), { status: "error", info });
  await play("3D9#03");
  assert.deepEqual(client.events, []);
  await client.ask("subscribe");
  await play("3D9#0240");
  assert.deepEqual(client.values(), ["N", 32]);
});

test("filters are kept apart, and unsubscribing needs none", async (t) => {
  const { client, connect, play } = await setUp(t, "low-can");
  const [bounded, slow] = [await connect(), await connect()];
  const event = "messages.engine.speed";
  await client.ask("subscribe", { event });
  await bounded.ask("subscribe", { event, filter: { min: 1250, max: 3500 } });
  await slow.ask("subscribe", { event, filter: { frequency: 0.001 } });
  await play(...[1000, 1250, 3500, 4000, 9000].map(rpm));
  assert.deepEqual(
    [client, bounded, slow].map((each) => each.values()),
    [[1000, 1250, 3500, 4000], [1250, 3500], [1000]],
  );
  await bounded.ask("unsubscribe", { event });
  await client.ask("subscribe", { event, filter: { frequency: 0.001 } });
  await play(rpm(2000), rpm(2001));
  assert.deepEqual(
    [client, bounded, slow].map((each) => each.values()),
    [[2000], [], []],
  );
  await bounded.ask("subscribe", { event: ["gear", "doors.driver.open"], filter: { min: 1, max: 2 } });
  await play("3D9#00", "3D9#02", "620#00", "620#80");
  assert.deepEqual(bounded.values(), ["N", true]);
});

test("the last change of a pause is delivered at its end", async (t) => {
  const { client, play } = await setUp(t, "low-can");
  await client.ask("subscribe", { event: "messages.engine.speed", filter: { frequency: 4, max: 3500 } });
  await play(...[1000, 1100, 1200, 4000].map(rpm));
  await until(() => client.events.length === 2);
  assert.deepEqual(client.values(), [1000, 1200]);
});

test("a pause ends without an event when the value is back, and a change may override the database's rate", (t) => {
  let clock = 0;
  t.mock.method(performance, "now", () => clock);
  const run = (filter, rules, values) => {
    const [sent, jobs] = [[], []];
    const api = { after: (_ms, job) => ({ id: jobs.push(job), cancel() {} }) };
    const channel = new Channel(
      "",
      { push: (value) => sent.push(value) },
      filter,
      rules,
      ({ value }) => value,
      api,
    );
    for (const value of values) channel.offer({ value, number: value });
    clock += 1000;
    for (const job of jobs) job();
    return sent;
  };
  const rules = { sendSame: true, maxFrequency: 1, forceSendChanged: false };
  assert.deepEqual([run({}, rules, [1, 2, 1]), run({}, rules, [1, 2, 3])], [[1], [1, 3]]);
  assert.deepEqual(run({}, { ...rules, forceSendChanged: true }, [1, 1, 2, 2, 3]), [1, 2, 3]);
  assert.deepEqual(run({ frequency: 1 }, { ...rules, forceSendChanged: true }, [1, 2, 3]), [1, 3]);
});

test("write needs auth, keeps the other signals, and sends nothing that is wrong", async (t) => {
  const { client, connect, play, bus } = await setUp(t, "low-can");
  const write = (signal_name, signal_value) => client.ask("write", { signal_name, signal_value });
  const raw = (frame, bus_name = "hs") => client.ask("write", { bus_name, frame });
  await client.ask("auth");
  await assert.rejects((await connect()).ask("write", { signal_name: "gear", signal_value: "P" }), {
    code: -9,
  });
  await play("3D9#034013888000AB00");
  await Promise.all([write("Engine.Speed", 1256), write("gear", "n")]);
  await raw({ can_id: 985, can_dlc: 3, can_data: [1, 2, 3] });
  const refusals = [
    ...[
      () => write("gear", "X"),
      () => write("engine.speed", 20000),
      () => write("engine.load", 1),
      () => write("*speed", 1),
    ],
    ...[() => raw({ can_id: 1, can_data: [] }), () => raw({ can_id: 985, can_dlc: 2, can_data: [1] })],
    ...[() => raw({ can_id: 985, can_data: [256] }), () => raw({ can_id: 985, can_data: Array(9).fill(0) })],
    () => raw({ can_id: 985, can_data: [] }, "ls"),
  ];
  for (const refusal of refusals) await assert.rejects(refusal, { status: "error" });
  assert.deepEqual(bus.heard, ["3D9#034013A08000AB00", "3D9#024013A08000AB00", "3D9#010203"]);
  assert.equal((await client.ask("get", { event: "gear" }))[0].value, "R");
});

test("a DBC file is served as it is, and a write keeps the values of its own branch", async (t) => {
  const { client, play, bus } = await setUp(t, "low-can", {
    database: example("car.dbc"),
    writable: "Tyres.*",
  });
  await client.ask("subscribe", [{ event: "FrontLeft" }, { id: "0x620" }]);
  await play("650#007071", "650#016061", "620#80");
  assert.deepEqual(client.events.map(untimed), [
    ["low-can/messages.Tyres.FrontLeft", { name: "messages.Tyres.FrontLeft", value: 224, unit: "kPa" }],
    [
      "low-can/messages.Doors",
      { name: "messages.Doors", id: 1568, value: { "Doors.Driver": "open", "Doors.Passenger": "closed" } },
    ],
  ]);
  await client.ask("auth");
  await client.ask("write", { signal_name: "FrontLeft", signal_value: 200 });
  assert.deepEqual(bus.heard, ["650#006471"]);
});

test("OBD-II is polled only while someone is subscribed", async (t) => {
  const { client, connect, play, bus } = await setUp(t, "low-can");
  await play("7E8#03410D2E");
  assert.deepEqual(bus.heard, []);
  const other = await connect();
  await other.ask("subscribe", { event: "diagnostic_messages.vehicle.speed", filter: { frequency: 50 } });
  await until(() => bus.heard.length >= 2);
  assert.deepEqual([...new Set(bus.heard)], ["7DF#02010D0000000000"]);
  await play("7E8#04410C1F8A", "7E8#03410D2F");
  assert.deepEqual(other.events.map(untimed), [
    ["low-can/diagnostic_messages", { name: "diagnostic_messages.vehicle.speed", value: 47, unit: "km/h" }],
  ]);
  await other.close();
  await until(async () => {
    bus.heard.length = 0;
    await delay(250);
    return bus.heard.length === 0;
  });
  assert.equal((await client.ask("get", { event: "diag*vehicle.speed" }))[0].value, 47);
});

test("long transfers get their flow control, and PGNs can be subscribed to and written", async (t) => {
  const database = oneMessage({ text: { bit_size: 80, decoder: "decode_ascii" } }, { is_isotp: true });
  database.messages[61442] = {
    name: "Gearbox",
    is_j1939: true,
    bus: "hs",
    signals: { first: { bit_size: 8 } },
  };
  database.diagnostic_messages = [{ mode: 9, pid: 2, name: "vin" }];
  const { client, play, bus } = await setUp(t, "low-can", {
    database: join(tempFolder(t, { "a.json": database }), "a.json"),
  });
  await client.ask("subscribe", [{ event: ["vin", "text"], filter: { tx_id: 562 } }, { pgn: 61442 }]);
  await play(
    "7E8#1014490201314434",
    "7E8#2147503030523535",
    "7E8#2242313233343536",
    "100#1008414243444546",
    "100#214748",
    "0CF00203#07",
  );
  assert.deepEqual(client.values(), ["1D4GP00R55B123456", "ABCDEFGH", { first: 7 }]);
  await client.ask("auth");
  await client.ask("write", { bus_name: "hs", frame: { pgn: 61442, length: 9, data: Array(9).fill(1) } });
  assert.deepEqual(bus.heard, [
    ...["7DF#0209020000000000", "7E0#3000000000000000", "232#3000000000000000"],
    ...["1CECFFFE#20090002FF02F000", "1CEBFFFE#0101010101010101", "1CEBFFFE#020101FFFFFFFFFF"],
  ]);
});

test("dev-mapping.conf maps the buses, and a module gives decoders and encoders", async (t) => {
  const database = oneMessage(
    { t: { bit_size: 8, decoder: "toF", encoder: "toC", writable: true } },
    { length: 1 },
  );
  database.messages[5] = { bus: "ls", signals: { lost: { bit_size: 8 } } };
  const folder = tempFolder(t, {
    "a.json": database,
    "map.conf": '; devices\n[Other]\nls="x"\n[CANbus-mapping]\r\nhs = "virtual:mapped" # fast\n',
    "mine.mjs": "export const toF = (c) => c * 1.8 + 32, toC = (f) => (f - 32) / 1.8;",
  });
  const [file, mapping, decoders] = ["a.json", "map.conf", "mine.mjs"].map((name) => join(folder, name));
  const bus = await joinBus(t, "virtual:mapped");
  const { client, binder } = await setUp(t, "low-can", {
    database: file,
    bus: undefined,
    "dev-mapping": mapping,
    decoders,
    decodres: 1,
  });
  assert.match(binder.logs.join("\n"), /did you mean "decoders".*\n.*no device is given for the bus ls/);
  await assert.rejects(client.ask("subscribe", { event: "lost" }), { info: /"ls" has no device/ });
  await client.ask("auth");
  await client.ask("write", { signal_name: "t", signal_value: 212 });
  assert.deepEqual([bus.heard, (await client.ask("get", { event: "t" }))[0].value], [["100#64"], 212]);
});

test("an upstream installation is found from the path of its binding", async (t) => {
  const root = tempFolder(t, {
    "etc/canbus-binding-config.json": {
      config: { active_message_set: 0, "dev-mapping": { hs: `replay:${example("drive.log")}` } },
    },
    "plugins/car.json": readFileSync(example("signals.json")),
  });
  const client = await clientOf(t, await embeddedBinder(t, join(root, "lib/afb-canbus-binding.so")));
  await until(async () => (await client.call("canbus", "get", { event: "gear" }))[0]?.gear === "P");
  await assert.rejects(embeddedBinder(t, "low-can"), /no signal database was found/);
});

test("canbus has today's names and shapes", async (t) => {
  const { client, play } = await setUp(t, "canbus");
  assert.deepEqual(await client.ask("get", { event: "engine.speed" }), [null]);
  await assert.rejects(client.ask("subscribe", { event: "messages.*" }), {
    status: "internal-error",
    code: -1,
  });
  await client.ask("subscribe", [{ event: ["engine.speed", "fuel.level"] }, { id: 985 }]);
  await play("3D9#03401388", "7E8#03412F33", "3D9#");
  assert.deepEqual(client.events.map(untimed), [
    ["canbus/car/engine.speed", { id: 985, "car/engine.speed": 1250, unit: "rpm" }],
    [
      "canbus/car/Engine",
      {
        id: 985,
        "car/Engine": [
          { gear: "D" },
          { "engine.load": 32, unit: "%" },
          { "engine.speed": 1250, unit: "rpm" },
        ],
      },
    ],
    ["canbus/diagnostic_messages", { "fuel.level": 20 }],
  ]);
  const [{ signals }] = await client.ask("get", { id: 985 });
  assert.deepEqual(
    [signals[0], signals[3]],
    [{ gear: "D", timestamp: client.events[0].data.timestamp }, null],
  );
  assert.deepEqual(await client.ask("get", { id: "985" }), [{ signals }]);
});

test("canbus has a verb for each signal", async (t) => {
  const { client, play, bus } = await setUp(t, "canbus");
  await client.ask("car/engine.speed", { subscribe: { filter: { min: 1000 } } });
  await play(rpm(900), rpm(1250));
  await client.ask("car/engine.speed", "unsubscribe");
  await assert.rejects(client.ask("car/engine.speed", { write: 1 }), { code: -10 });
  await client.ask("auth");
  await assert.rejects(client.ask("car/engine.load", { write: 1 }), { code: -1, info: /not writable/ });
  await client.ask("car/engine.speed", { write: 2000 });
  assert.deepEqual([client.events.length, bus.heard], [1, [rpm(2000).toUpperCase()]]);
  assert.equal((await client.ask("car/engine.speed", "get"))[0]["engine.speed"], 2000);
});

test("each feed names the event and the member that its call brings", async (t) => {
  for (const api of ["low-can", "canbus"]) {
    const { client, play } = await setUp(t, api);
    const feeds = Object.values(await client.call("monitor", "feeds"))
      .flat()
      .filter(({ event }) => event.endsWith("vehicle.speed"));
    for (const { subscribe } of feeds) await client.ask(subscribe.verb, subscribe.args);
    await play("3E9#0C80", "7E8#03410D2F");
    assert.deepEqual(
      feeds.map(({ event, member }) => client.events.find(({ name }) => name === event).data[member]),
      [50, 47],
    );
  }
});
