// The verbs, on either store. `locate(t)` gives the place of an empty one.
import assert from "node:assert/strict";
import { test } from "node:test";
import { embeddedBinder } from "../../helpers/binder.js";

const ALL = { fromts: "-", tots: "+" };
const EACH_SECOND = { type: "avg", bucket: 1000 };

const refusedWith = (promise, text) =>
  assert.rejects(promise, { status: "error", code: -1000, info: `redis_command error ERR TSDB: ${text}` });

/** Compares through JSON, which keeps the expected replies on one line each. */
const gives = async (promise, json) => assert.deepEqual(await promise, JSON.parse(json));

const CHECKS = {
  async "samples keep all their digits, and a range takes a count"(call) {
    assert.equal(await call("create", { key: "t", labels: { room: "a", floor: 2 } }), null);
    await refusedWith(call("create", { key: "t", blob: false }), "key already exists");
    await gives(call("get", { key: "t" }), "[]");
    await call("add", { key: "t", timestamp: "1000", value: 0.1234567891 });
    await call("add", { key: "t", timestamp: 1500, value: 5_000_000_000 });
    await call("add", { key: "u", timestamp: "2000", value: 1, labels: { room: "a" } });
    await refusedWith(
      call("add", { key: "t", timestamp: "1000", value: 1 }),
      "Error at upsert, update is not supported in BLOCK mode",
    );
    await refusedWith(call("get", { key: "none" }), "the key does not exist");
    await gives(call("range", { key: "t", ...ALL, count: 1 }), '[[1000,"0.1234567891"]]');
    await gives(
      call("revrange", { key: "t", fromts: 0, tots: "9223372036854775807", count: 1 }),
      '[[1500,"5000000000"]]',
    );
    await gives(
      call("mrange", { ...ALL, count: 1, filter: ["room=a"] }),
      '[["t",[],[[1000,"0.1234567891"]]],["u",[],[[2000,"1"]]]]',
    );
    await gives(
      call("mrevrange", {
        ...ALL,
        withlabels: true,
        aggregation: { type: "FIRST", bucket: 1000 },
        filter: ["floor=2"],
      }),
      '[["t",[["room","a"],["floor","2"]],[[1000,"0.1234567891"]]]]',
    );
    await gives(call("mget", { filter: ["room=a", "floor="] }), '[["u",[],[2000,"1"]]]');
    await call("del", { key: ["t", "none"] });
    await gives(call("queryindex", { filter: ["room=a"] }), '["u"]');
  },

  async "madd stores the good samples and names the others"(call) {
    await call("create", { key: "a" });
    const error = await call(
      "madd",
      ["a", "none"].map((key) => ({ key, timestamp: "1", value: 1 })),
    ).catch((e) => e);
    assert.deepEqual(
      [error.code, error.data],
      [-1000, { refused: [{ index: 1, error: '"none": no such series' }] }],
    );
    await call("madd", { key: "a", timestamp: "2", value: 2 });
    await gives(call("range", { key: "a", ...ALL }), '[[1,"1"],[2,"2"]]');
  },

  async "incrby uses its timestamp, and alter can set the retention to 0"(call) {
    await call("incrby", { key: "c", value: 5, timestamp: "10", retention: 50 });
    await call("decrby", { key: "c", value: 2, timestamp: "20" });
    const retention = async () => (await call("redis_info", { key: "c" }))[11];
    assert.equal(await retention(), 50);
    await call("alter", { key: "c", retention: 0 });
    assert.equal(await retention(), 0);
    await Promise.all(Array.from({ length: 20 }, () => call("incrby", { key: "c", value: 1 })));
    await gives(call("range", { key: "c", ...ALL, count: 2 }), '[[10,"5"],[20,"3"]]');
    assert.equal((await call("get", { key: "c" }))[1], "23");
  },

  async "a rule fills its destination until it is deleted"(call) {
    for (const key of "sd") await call("create", { key });
    await call("create_rule", { sourceKey: "s", destKey: "d", aggregation: EACH_SECOND });
    await call(
      "madd",
      [0, 500, 1000].map((time) => ({ key: "s", timestamp: time, value: time })),
    );
    await gives(call("get", { key: "d", latest: true }), '[1000,"1000"]');
    assert.deepEqual((await call("redis_info", { key: "s" })).at(-1), [["d", 1000, "AVG"]]);
    await call("delete_rule", { sourceKey: "s", destKey: "d" });
    await call("add", { key: "s", timestamp: "5000", value: 1 });
    await gives(call("range", { key: "d", ...ALL }), '[[0,"250"]]');
  },

  async "a document comes back as it was stored"(call) {
    const data = JSON.parse(`{"on":false,"mode":"eco","total":5000000000,"pos":[1,{"x":21.123456789}],
      "a.b":1,"a":{"b":2},"c[0]":3,"":4,"0":5,"__proto__":{"x":6},"${"long".repeat(100)}":7}`);
    data.serial = 2n ** 64n - 1n;
    for (const name of ["s", "a.b (c), d=e"]) {
      assert.deepEqual(
        await call("ts_jinsert", { class: name, timestamp: "1000", data: { ...data, no: null } }),
        {},
      );
      assert.deepEqual(await call("ts_mget", { class: name }), { [name]: { data, ts: 1000 } });
    }
    await call("ts_jinsert", { class: "n", timestamp: "1", data: "plain" });
    await gives(call("ts_jget", { class: "n" }), '{"n":{"data":"plain","ts":1}}');
    await assert.rejects(call("ts_mget", { class: "none" }), { info: "no keys of class 'none'" });
  },

  async "documents without a timestamp get milliseconds, and never the same"(call) {
    const before = Date.now();
    await Promise.all(Array.from({ length: 20 }, (_, data) => call("ts_jinsert", { class: "s", data })));
    const { ts, data } = await call("ts_mrange", { class: "s", ...ALL });
    assert.deepEqual(data, [["s", [...Array(20).keys()]]]);
    assert.ok(ts.every((time) => Number.isInteger(time) && time >= before && time <= Date.now() + 100));
  },

  async "a document is stored whole or not at all"(call) {
    await call("ts_jinsert", { class: "s", timestamp: "1", data: { b: 1 } });
    await assert.rejects(
      call("ts_jinsert", { class: "s", timestamp: "1", data: { a: "x", b: 2, c: 3 } }),
      /upsert/,
    );
    await gives(call("queryindex", { filter: ["class=s"] }), '["s.b"]');
  },

  async "columns keep each leaf at its own time, and replicate"(call) {
    await call("ts_jinsert", { class: "g", timestamp: "1000", data: { a: true } });
    await call("ts_jinsert", { class: "g", timestamp: "2000", data: { b: "x" } });
    const columns = await call("ts_mrange", { class: "g", ...ALL });
    await gives(columns, '{"class":"g","ts":[1000,2000],"data":[["g.a",[true,null]],["g.b",[null,"x"]]]}');
    await gives(call("ts_mget", { class: "g" }), '{"g":{"data":{"a":true,"b":"x"},"ts":2000}}');
    assert.equal((await call.invoke("ts_mdel", { class: "g" })).info, "Deleted 2 keys");
    await gives(call("ts_mrange", { class: "g", ...ALL }), '{"class":"g","ts":[],"data":[]}');
    await call("ts_minsert", { ...columns, data: [["g.a", [false, null]]] });
    await call("ts_minsert", columns);
    assert.deepEqual(await call("ts_mrange", { class: "g", ...ALL }), columns);
    await assert.rejects(call("ts_minsert", { ...columns, ts: [1] }), /1 plain values in each column/);
  },

  async "a class is compacted into another, and the call can be repeated"(call) {
    const insert = (time, a) => call("ts_jinsert", { class: "s", timestamp: time, data: { a, on: [a > 2] } });
    await insert(0, 9);
    for (const _ of [1, 2]) {
      const reply = await call.invoke("ts_maggregate", { class: "s", name: "avg", aggregation: EACH_SECOND });
      assert.equal(reply.info, "Aggregated 2 keys");
    }
    for (const [time, a] of [
      [1000, 2],
      [1500, 4],
      [2000, 0],
    ])
      await insert(time, a);
    await gives(call("queryindex", { filter: ["class=s|avg"] }), '["s.a|avg","s.on[0]|avg"]');
    await gives(call("ts_mget", { class: "s|avg" }), '{"s|avg":{"data":{"a":3,"on":[0.5]},"ts":1000}}');
  },
};

export function testVerbs(name, locate, options = {}) {
  for (const [title, check] of Object.entries(CHECKS)) {
    test(`${name}: ${title}`, options, async (t) => {
      const binder = await embeddedBinder(t, "series", { set: { series: { db: await locate(t) } } });
      const call = (verb, args) => binder.call("series", verb, args);
      await check(Object.assign(call, { invoke: (verb, args) => binder.invoke("series", verb, args) }));
    });
  }
}
