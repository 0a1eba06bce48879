// Bindings of version 4, compiled here, in both modes.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { collectEvents, compile, logged, neighbour } from "../../helpers/hosts.js";
import { rounds, seededRandom, tempFolder, until } from "../../helpers/index.js";

const LAB = compile("lab4.c", { flags: ["-ljson-c"] });
const DATA = compile("data4.c");
const OTHER = compile("data4.c", { name: "other.so", flags: ['-DNAME="other"'] });
const PLUGIN = compile("plugin4.c");

for (const [mode, threads] of [
  ["threaded", 5],
  ["direct", 1],
]) {
  test(`data, ${mode}`, async (t) => {
    const binder = await embeddedBinder(t, [DATA, OTHER], { "threads-max": threads });
    const convert = (...params) => binder.invoke("data", "convert", null, { params });
    const converted = async (...params) => (await convert(...params)).unwrap();

    await t.test("lives as long as its references, conversions and dependents", async () => {
      assert.deepEqual(await binder.call("data", "lifetimes"), []);
    });
    await t.test("has families, updaters, constants, locks and opaque keys", async () => {
      assert.deepEqual(await binder.call("data", "changes"), []);
    });
    await t.test("a bare null or number stays that in json-c", async () => {
      for (const value of [null, 42, -0.5, true, "42"])
        assert.equal(await converted(value, "#json_c"), value);
    });
    await t.test("JSON read as a string is its text, quotes included", async () => {
      assert.equal(await converted("Bob", "#stringz"), '"Bob"');
      assert.equal(await converted(null, "#json_c", "#stringz"), "null");
    });
    await t.test("numbers keep every digit, and one that does not fit is refused", async () => {
      assert.equal(await converted(2n ** 64n - 1n, "#u64", "#json_c"), 2n ** 64n - 1n);
      assert.equal(await converted(-(2n ** 63n), "#json_c", "#i64"), -(2n ** 63n));
      assert.equal(await converted(1234.56789012345, "#double", "#json"), 1234.56789012345);
      assert.equal(await converted(true, "#bool", "#u32", "#double"), 1);
      for (const [value, ...types] of [
        [2 ** 31, "#json_c", "#i32"],
        [-1, "#u32"],
        [-1, "#u64"],
        [1.5, "#i64"],
        ["1", "#i32"],
        [1, "#bool"],
        [2 ** 32, "#i64", "#u32"],
      ]) {
        assert.equal((await convert(value, ...types)).code, -1000 - types.length, `${value} as ${types}`);
      }
    });
    await t.test("bytes, UUIDs and the binding's own types convert", async () => {
      const uuid = "00112233-4455-6677-8899-aabbccddeeff";
      assert.deepEqual(
        await converted(uuid, "#UUID", "#bytearray"),
        Buffer.from(uuid.replaceAll("-", ""), "hex"),
      );
      assert.equal(await converted(Buffer.alloc(16, 1), "#UUID"), "01010101-0101-0101-0101-010101010101");
      assert.deepEqual(await converted({ x: 1, y: -2 }, "point"), [1, -2]);
      assert.equal((await convert({ y: 1 }, "point")).code, -1001);
      assert.equal((await convert(Buffer.of(1), "#json")).code, -1001);
    });
    await t.test("items reach another C binding in their types", async () => {
      const common = ["#stringz", "Bob", "#u64", 2n ** 64n - 1n, "#double", 0.1 + 0.2];
      const expected = [...common, "#bytearray", Buffer.of(0, 255), "point", [3, 4]];
      assert.deepEqual((await binder.invoke("data", "send", "data")).data, [...expected, "secret", null]);
      assert.deepEqual((await binder.invoke("data", "send", "other")).data, [...expected, "#json", null]);
      await logged(binder, /the type secret has no converter to JSON/);
    });
    await t.test("text that is no JSON fails the call, and NaN is null", async () => {
      assert.deepEqual(await binder.call("data", "raw-json", "{'lax': 1}"), { lax: 1 });
      assert.equal((await binder.invoke("data", "raw-json", '{"cut": ')).status, "internal-error");
      await logged(binder, /the reply of verb raw-json is not valid: data of the type #json is no JSON/);
      assert.deepEqual(await binder.call("data", "not-finite"), [null, null, "NaN"]);
    });
    await t.test("any JSON value comes back from json-c as it went in", async () => {
      const random = seededRandom(4);
      const leaves = [
        null,
        true,
        "",
        'q"\\/\n',
        "é€😀",
        "nul\0in",
        0,
        -7,
        0.1,
        1e-300,
        1e300,
        2n ** 63n + 1n,
      ];
      const make = (depth) => {
        if (depth === 0 || random.below(3) === 0) return random.pick(leaves);
        const parts = Array.from({ length: random.below(4) }, () => make(depth - 1));
        return random.below(2) ? parts : Object.fromEntries(parts.map((part, at) => [`k é${at}`, part]));
      };
      const deep = JSON.parse(`${"[".repeat(190)}${"]".repeat(190)}`);
      for (const value of [
        deep,
        "x".repeat(3_000_000),
        ...Array.from({ length: rounds(40) }, () => make(4)),
      ]) {
        assert.deepEqual(await converted(value, "#json_c"), value);
      }
    });
  });

  test(`the lab, ${mode}`, async (t) => {
    const policy = join(tempFolder(t, { "p.json": { tokens: { key: ["urn:lab:*"] } } }), "p.json");
    const set = { "lab4.so": { colour: "red" } };
    const binder = await embeddedBinder(t, [LAB, neighbour()], { "threads-max": threads, policy, set });
    const client = await clientOf(t, binder);
    const lab = (verb, args) => client.call("lab", verb, args);
    const ticks = async (t, verb, args, count) => {
      const own = await clientOf(t, binder);
      await own.call("lab", verb, args);
      await until(() => own.events.length >= count);
      return own.events.map(({ data }) => data);
    };

    await t.test("a verb knows its names, its data, its settings and its client", async () => {
      const [api, verb, name, data, settings, who, mask] = await client.call("LAB", "Facts");
      assert.deepEqual([api, verb, name, data, mask], ["LAB", "Facts", "lab", "static data", 0b11111]);
      assert.equal(settings.colour, "red");
      assert.deepEqual(
        [who.uuid, who.LOA, who.uid, who.id],
        [await client.call("door", "session"), 0, 99, "NoLabel"],
      );
    });
    await t.test("calls go out and come back, waited for or not", async () => {
      for (const verb of ["call", "call-sync", "detach"]) {
        assert.deepEqual(await lab(verb, { api: "door", verb: "echo", args: [verb] }), [verb]);
        assert.equal((await client.invoke("lab", verb, { api: "none", verb: "x" })).status, "unknown-api");
      }
      assert.equal(await lab("require", "door"), 0);
      assert.equal(await lab("require", "door none"), -2);
    });
    await t.test(
      "a subcall runs in the client's session, and a call in the binder's or the API's own",
      async () => {
        const session = (flags) => lab("call-sync", { api: "door", verb: "session", flags });
        assert.equal(await session(0), await client.call("door", "session"));
        assert.equal(await session(), await binder.call("door", "session"));
        await lab("unshare");
        assert.notEqual(await session(), await binder.call("door", "session"));
        assert.equal(await session(8), await session());
      },
    );
    await t.test("a synchronous call may come back to the binding, and need one of its jobs", async () => {
      const job = { api: "lab", verb: "job", args: { delay: 5 } };
      assert.equal(await lab("call-sync", job), 0);
      assert.equal(await lab("call-sync", { api: "door", verb: "relay", args: job }), 0);
      assert.equal(await lab("recurse", 3), -1);
    });
    await t.test("more synchronous calls than threads all end", async () => {
      const nested = (args) => lab("call-sync", { api: "lab", verb: "echo", args });
      const numbers = Array.from({ length: 30 }, (_, index) => index);
      assert.deepEqual(await Promise.all(numbers.map(nested)), numbers);
    });
    await t.test("an aborted job gets SIGABRT, and a group's jobs never overlap", async () => {
      assert.equal(await lab("job", { delay: 3_600_000, abort: 1 }), 6);
      assert.deepEqual(await Promise.all([1, 2, 3].map(() => lab("grouped"))), [0, 0, 0]);
    });
    await t.test("a timer counts down", async (t) => {
      assert.deepEqual(await ticks(t, "count-down", 3, 3), [3, 2, 1]);
    });
    await t.test("a timer takes a new period, and may end itself", async (t) => {
      assert.deepEqual(await ticks(t, "hasten", null, 1), [0]);
    });
    await t.test("a descriptor is watched, and closed after its hang-up", async (t) => {
      const own = await clientOf(t, binder);
      await own.call("lab", "feed", "ping");
      await until(() => own.events.length === 1);
      await lab("feed", null);
      await until(async () => own.events.length > 1 && (await lab("pipe-is-open")) === 0);
      assert.deepEqual(
        own.events.map(({ data }) => data),
        ["ping", "hung up"],
      );
    });
    await t.test("subscribing gives 0, and a push counts its subscribers", async () => {
      await until(async () => (await lab("push", 1)) === 0);
      assert.deepEqual([await lab("subscribe"), await lab("subscribe"), await lab("push", 2)], [0, 0, 1]);
      assert.deepEqual([await lab("unsubscribe"), await lab("push", 3)], [0, 0]);
    });
    await t.test("the closest handler takes an event, and the control function the rest", async (t) => {
      const heard = collectEvents(t, binder, "lab/heard");
      await binder.load({ api: "bell", init: (api) => api.event("rang").broadcast() });
      for (const name of ["front", "back"]) await binder.call("door", "announce", name);
      await until(() => heard.length === 3);
      assert.deepEqual(
        heard.map((event) => event.slice(1).join(" ")),
        ["orphan bell/rang", "front door door/front", "any door door/back"],
      );
    });
    await t.test("a cookie is made once, and freed once: replaced, dropped or closed", async () => {
      assert.equal((await client.invoke("lab", "inside")).status, "insufficient-scope");
      assert.deepEqual(
        [await lab("login", "ada"), await lab("login", "bob")],
        [
          [1, "ada"],
          [0, "ada"],
        ],
      );
      assert.deepEqual([await lab("rename", "eve"), await lab("inside"), await lab("freed")], [0, "eve", 1]);
      assert.deepEqual([await lab("forget"), await lab("forget"), await lab("freed")], [0, -2, 2]);
      for (const [index, verb] of ["logout", "leave"].entries()) {
        await lab("login", verb);
        assert.deepEqual([await lab(verb), await lab("who")], [verb, "nobody"]);
        assert.equal((await client.invoke("lab", "inside")).status, "insufficient-scope");
        await until(async () => (await lab("freed")) === 3 + index);
      }
    });
    await t.test("permissions guard a verb, and a verb can ask for one", async (t) => {
      const trusted = await clientOf(t, binder, { token: "key" });
      assert.equal((await client.invoke("lab", "write", 1)).status, "insufficient-scope");
      assert.equal(await trusted.call("lab", "write", 1), 1);
      assert.equal(await lab("may", "urn:lab:read"), "denied");
      assert.equal(await trusted.call("lab", "may", "urn:lab:read"), "granted");
    });
    await t.test("an API is created, changed and deleted at run time", async () => {
      assert.equal(await lab("create", { name: "door" }), -17);
      assert.equal(await lab("create", { name: "made", fail: 1 }), -5);
      assert.equal(await lab("create", { name: "made" }), 0);
      await until(async () => (await client.invoke("made", "started")).ok);
      assert.deepEqual(await client.call("made", "info"), { own: true });
      assert.deepEqual(await lab("reshape"), []);
      assert.deepEqual((await client.call("other", "at/home")).slice(0, 4), [
        "other",
        "at/home",
        "made",
        "its data",
      ]);
      assert.deepEqual(await Promise.all([1, 2, 3].map(() => client.call("made", "alone"))), [0, 0, 0]);
      assert.equal(await client.call("made", "call-sync", { api: "made", verb: "echo", args: 5 }), 5);
      assert.equal(await lab("destroy"), 0);
      await until(async () => (await client.invoke("made", "echo")).status === "unknown-api");
    });
    await t.test("a plug-in gets the table", async () => {
      assert.equal(await lab("plug", PLUGIN), "lab");
    });
    await t.test("the log formats as printf does, and never names a wrong errno", async () => {
      await lab("log");
      const errno = threads === 1 ? "No such file or directory" : "(errno is not known)";
      assert.ok(
        binder.logs.includes(
          `warning [API lab] 1 two 3.5 4 5 6 7 1099511627776 100%m ${errno} [lab.c:7,say]`,
        ),
      );
      assert.ok(!binder.logs.some((line) => line.includes("too fine")));
    });
    await t.test(
      "misuse and a slot that is not served are logged by name, and the binding lives",
      async () => {
        assert.equal(await lab("misuse"), 1);
        await logged(binder, /data_unref: the data is not valid, or was released/);
        await logged(binder, /req_reply: the request is NULL/);
        await logged(binder, /req_interface_by_id is not served/);
        await logged(binder, /verb misuse replied more than once/);
        assert.equal(await lab("deep"), 1);
      },
    );
    if (threads === 1) {
      await t.test("endless synchronous recursion ends in an error", async () => {
        assert.match(
          (await client.invoke("lab", "recurse", 1000)).info,
          /too many synchronous calls are nested/,
        );
      });
      return;
    }
    await t.test("a verb may wait for a thread that uses the table, or its lock", async () => {
      assert.equal(await lab("join"), "joined");
      assert.equal(await lab("contend"), 20);
    });
    await t.test("as many verbs as --threads-max run side by side", async () => {
      assert.deepEqual(await Promise.all([1, 2, 3, 4, 5].map(() => lab("meet", 5))), Array(5).fill("met"));
    });
    await t.test("overlapping synchronous calls end in any order", async () => {
      const waitFor = async (args) => {
        const reply = lab("call-sync", { api: "door", verb: "wait", args });
        await until(() => binder.call("door", "waiting", args));
        return { reply };
      };
      const calls = { a: await waitFor("a"), b: await waitFor("b"), c: await waitFor("c") };
      for (const name of ["b", "a", "c"]) {
        await lab("call-sync", { api: "door", verb: "open", args: name });
        assert.equal(await calls[name].reply, `${name} opened`);
      }
    });
  });
}
