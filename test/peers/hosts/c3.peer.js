// A binding of version 3, compiled here, in both modes, with the real libsystemd and a bus of its own.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { Reply } from "../../../dist/index.js";
import { clientOf, embeddedBinder, startBinder } from "../../helpers/binder.js";
import { collectEvents, compile, logged, neighbour } from "../../helpers/hosts.js";
import { runProgram, startProgram, tempFolder, until } from "../../helpers/index.js";

const OLD = compile("lab3.c");

const FILES = { "note.txt": "plain", "locales/fr/note.txt": "french", "locales/de-CH/note.txt": "swiss" };

async function startBus(t) {
  const config = `<busconfig><listen>unix:dir=${tempFolder(t)}</listen><auth>EXTERNAL</auth>
    <policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
    </busconfig>`;
  const file = join(tempFolder(t, { "bus.conf": config }), "bus.conf");
  const daemon = startProgram(t, "dbus-daemon", ["--nofork", "--print-address", `--config-file=${file}`]);
  return (await daemon.waitFor(/(unix:\S+)\n/))[1];
}

for (const [mode, threads] of [
  ["threaded", 5],
  ["direct", 1],
]) {
  test(`version 3, ${mode}`, async (t) => {
    const grumpy = {
      api: "grumpy",
      verbs: { no: () => new Reply({ status: "too-late", info: "closed", data: [1] }) },
    };
    const options = { "threads-max": threads, rootdir: tempFolder(t, FILES) };
    const binder = await embeddedBinder(t, [OLD, neighbour(), grumpy], options);
    const client = await clientOf(t, binder);
    const old = (verb, args) => client.call("old", verb, args);

    await t.test("replies carry their error and their text, through old slots too", async () => {
      const replyBy = async (slot) => {
        const { code, status, info, value } = await client.invoke("old", "reply-by", slot);
        return [code, status, info, value];
      };
      assert.deepEqual(await replyBy(2), [0, "success", "fine", 2]);
      assert.deepEqual(await replyBy(3), [-6, "unauthorized", "who?", null]);
      assert.deepEqual(await replyBy(4), [0, "success", "90 degrees", null]);
      assert.deepEqual(await replyBy(5), [-1000, "too-cold", "90 degrees", null]);
      assert.deepEqual(await replyBy(27), [-1000, "too-hot", "90 degrees", 1]);
    });
    await t.test("the structures have their fields, and the log mask follows the monitor", async () => {
      const expected = ["ancient", "facts", "its data", "old", "its user", 0b11111, "12", false, 99, true];
      assert.deepEqual(await client.call("ancient", "facts", { field: 12 }), expected);
      await binder.call("monitor", "set", { verbosity: { old: "debug" } });
      assert.equal((await old("facts"))[5], 0xff);
    });
    await t.test("an upload is a member with a path", async () => {
      const body = new FormData();
      body.append("field", new Blob(["content"]), "report.txt");
      const { response } = await (
        await fetch(`${binder.url}/api/old/facts`, { method: "POST", body })
      ).json();
      assert.deepEqual(response.slice(6, 9), ["report.txt", true, -1]);
    });
    await t.test("each way to call gives the value, the error and the text", async () => {
      for (const way of ["call", "subcall", "sync", "subcall sync"]) {
        assert.deepEqual(await old("call", { way, api: "older", verb: "first", args: [way] }), [
          [way],
          null,
          null,
        ]);
        assert.deepEqual(await old("call", { way, api: "grumpy", verb: "no" }), [1, "too-late", "closed"]);
      }
      const envelope = { response: 1, jtype: "afb-reply", request: { status: "too-late", info: "closed" } };
      for (const way of ["old call", "old subcall", "old sync"]) {
        assert.deepEqual(await old("call", { way, api: "grumpy", verb: "no" }), [-1, envelope]);
      }
    });
    await t.test("a second API has its own init, and verbs of version 2", async () => {
      assert.equal(await client.call("older", "started", 1), 1);
      assert.equal((await client.invoke("older", "second")).status, "insufficient-scope");
    });
    await t.test("a context is made once and freed when it is cleared", async () => {
      assert.deepEqual(await old("context", "ada"), ["ada", 0, 2]);
      assert.deepEqual(await old("context", "bob"), ["ada", 0, 2]);
      assert.deepEqual(await old("context", null), [null, 1, 0]);
    });
    await t.test("events are pushed and handled, and a job runs", async (t) => {
      assert.equal(await old("subscribe"), 1);
      assert.deepEqual(await until(() => client.events[0]), { name: "old/tick", data: "tick" });
      const heard = collectEvents(t, binder, "old/heard");
      await binder.load({ api: "bell", init: (api) => api.event("rang").broadcast(1, 2) });
      await binder.call("door", "announce", "front");
      await until(() => heard.length === 2);
      assert.deepEqual(heard[0][1], ["orphan", "bell/rang", [1, 2]]);
      assert.deepEqual(heard[1][1], ["door", "door/front", 42]);
      assert.equal(await old("job"), 0);
    });
    await t.test("files of the root folder are found by language", async () => {
      const read = (locale, file = "note.txt") => old("read", { file, locale });
      assert.deepEqual(
        [await read("fr-CA"), await read("it,de-CH;q=0.5"), await read()],
        ["french", "swiss", "plain"],
      );
      assert.deepEqual([await read("fr", "none"), await read("fr", "../note.txt")], [-2, -22]);
    });
    await t.test("a timer of sd_event rings, also for a synchronous call of the same binding", async () => {
      assert.equal(await old("ring"), "rang");
      assert.deepEqual(await old("call", { way: "sync", api: "old", verb: "ring" }), ["rang", null, null]);
    });
    await t.test("a slot that is not served logs its name", async () => {
      assert.equal(await old("store"), false);
      await logged(binder, /legacy_store_req is not served/);
    });
  });

  test(`sd_bus, ${mode}: the binding owns names, calls the bus and is called`, async (t) => {
    const env = { DBUS_SESSION_BUS_ADDRESS: await startBus(t), DBUS_SYSTEM_BUS_ADDRESS: await startBus(t) };
    const client = await clientOf(t, await startBinder(t, ["-b", OLD, "-t", String(threads)], { env }));
    await client.call("old", "subscribe");
    for (const [bus, address] of [
      ["user", env.DBUS_SESSION_BUS_ADDRESS],
      ["system", env.DBUS_SYSTEM_BUS_ADDRESS],
    ]) {
      assert.match(await client.call("old", "own-name", { bus, name: `test.${bus}` }), /^:1\.\d+$/);
      const args = [`--bus=${address}`, "--print-reply", `--dest=test.${bus}`, "/lab", "test.Lab.Hello"];
      assert.match((await runProgram("dbus-send", args)).stdout, /hello from the binding/);
    }
    await until(() => client.events.filter(({ data }) => data === "called over the bus").length === 2);
  });
}

test("a bus that cannot be opened is NULL, with the reason in the log", async (t) => {
  const address = `unix:path=${join(tempFolder(t), "none")}`;
  const env = { DBUS_SESSION_BUS_ADDRESS: address, DBUS_SYSTEM_BUS_ADDRESS: address };
  const binder = await startBinder(t, ["-b", OLD], { env });
  const client = await clientOf(t, binder);
  assert.equal((await client.invoke("old", "own-name", { bus: "user", name: "a.b" })).status, "no-bus");
  await binder.waitFor(/get_user_bus: cannot open the user bus: ENOENT/);
});
