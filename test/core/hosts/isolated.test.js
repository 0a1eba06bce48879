import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder, startBinder } from "../../helpers/binder.js";
import { isRunning, logged, neighbour } from "../../helpers/hosts.js";
import { projectPath, runProgram, tempFolder, until } from "../../helpers/index.js";

const WORKER = projectPath("test/fixtures/hosts/worker.mjs");
const ISOLATED = `isolated:${WORKER}`;

for (const path of [WORKER, ISOLATED]) {
  test(`the whole interface, ${path === WORKER ? "inside the binder" : "isolated"}`, async (t) => {
    const policy = join(tempFolder(t, { "p.json": { tokens: { key: ["urn:boss"] } } }), "p.json");
    const options = { policy, "session-max": 1, binding: [{ path, uid: "unit", colour: "red" }] };
    const binder = await embeddedBinder(t, [neighbour()], options);
    const client = await clientOf(t, binder);
    const worker = (verb, args) => client.call("worker", verb, args);
    const statusOf = async (verb, caller = client) => (await caller.invoke("worker", verb, "x")).status;
    const notes = [];
    const noted = async (text) => {
      await until(async () => notes.push(...(await worker("notes"))) && notes.includes(text), text);
      notes.length = 0;
    };

    await t.test("it starts with its settings, and in the right process", async () => {
      await noted("any first");
      assert.deepEqual(await client.call("hand", "settings"), ["unit", "red"]);
      assert.equal((await worker("pid")) === process.pid, path === WORKER);
    });
    await t.test("items, codes, texts and defaults arrive whole", async () => {
      const params = [2n ** 63n, Buffer.of(0, 10, 255), "é\n\u2028", { __proto__: null, a: [null] }];
      const { code, info, data } = await binder.invoke("worker", "items", null, { params });
      assert.deepEqual(
        [code, info, data.slice(0, 3), { ...data[3] }],
        [3, "as given", params.slice(0, 3), { a: [null] }],
      );
      assert.deepEqual(await worker("sized"), { size: 4 });
      assert.equal(await statusOf("sized"), "invalid-request");
      await assert.rejects(worker("refuse"), {
        status: "too-wet",
        info: "it rains",
        data: { millimetres: 3 },
      });
    });
    await t.test("what a verb throws is logged with its place", async () => {
      for (const verb of ["slip", "circle", "clash"]) assert.equal(await statusOf(verb), "internal-error");
      await logged(binder, /^error \[API worker\] verb slip failed: a slip \[.*worker\.mjs:\d+\]$/);
      await logged(binder, /verb clash failed: the API name "door" is taken already/);
    });
    await t.test(
      "calls that do not wait for each other see each other's changes to the session",
      async () => {
        const statuses = await Promise.all(
          ["who", "login", "who", "logout", "who"].map((verb) => statusOf(verb)),
        );
        assert.deepEqual(statuses, [
          "insufficient-scope",
          "success",
          "success",
          "success",
          "insufficient-scope",
        ]);
        await noted("x left");
      },
    );
    await t.test("sessions count against the limit, and permissions follow the token", async (t) => {
      const boss = await clientOf(t, binder, { token: "key" });
      await worker("login", "ada");
      assert.equal(await statusOf("login", boss), "not-available");
      assert.deepEqual([await worker("who"), await boss.call("worker", "who")], ["ada", "boss"]);
      assert.deepEqual(await boss.call("worker", "may", "urn:boss"), ["key", true]);
      assert.deepEqual(await worker("may", "urn:boss"), [null, false]);
    });
    await t.test("subscribers are counted, told apart and watched", async (t) => {
      const other = await clientOf(t, binder);
      assert.deepEqual(
        [await worker("listen"), await worker("listen")],
        [
          [1, 1],
          [2, 1],
        ],
      );
      assert.deepEqual(await other.call("worker", "listen"), [1, 2]);
      assert.equal(await other.call("worker", "filter", "only mine"), 1);
      await noted("2 listening");
      assert.equal(other.events.at(-1).data, "only mine");
      assert.ok(client.events.every(({ data }) => data === "welcome"));
      other.close();
      await worker("ignore");
      await noted("0 listening");
      assert.equal(
        (await (await fetch(`${binder.url}/api/worker/listen`)).json()).request.status,
        "bad-state",
      );
    });
    await t.test("it hears broadcasts and timeouts, and subcalls after its reply", async () => {
      await binder.call("door", "announce", "bell");
      await noted("door/bell 42");
      assert.equal(await statusOf("slow"), "timeout");
      await noted("timeout");
      await worker("afterwards");
      await noted(await client.call("door", "session"));
    });
    await t.test("noconcurrency holds, APIs come and go, and feeds are listed", async () => {
      const verbs = ["enter", "nested", "enter"];
      assert.deepEqual(await Promise.all(verbs.map((verb) => client.call("queue", verb))), [0, 0, 0]);
      for (const _ of [1, 2]) assert.deepEqual(await worker("grow"), ["hi", "unknown-api"]);
      await noted("bye");
      const [feed] = await client.call("monitor", "feeds");
      assert.deepEqual([feed.api, feed.event, feed.unit], ["worker", "worker/level", "m"]);
    });
    await t.test("its exit runs, and its process ends with the binder", async () => {
      const pid = await worker("pid");
      await binder.stop();
      assert.ok(binder.logs.includes("warning [API worker] leaving"));
      assert.equal(isRunning(pid), path === WORKER);
    });
  });
}

test("a crash fails its calls; the next process is tried with growing delays, and keeps the subscribers", async (t) => {
  const obstacle = join(tempFolder(t), "obstacle");
  const binder = await embeddedBinder(t, [neighbour()], { binding: [{ path: `-${ISOLATED}`, obstacle }] });
  const heard = [];
  binder.on("worker/level", (value) => heard.push(value));
  assert.equal((await (await clientOf(t, binder)).invoke("worker", "pid")).status, "unknown-api");
  await binder.call("worker", "listen");
  await binder.call("worker", "login", "ada");
  writeFileSync(obstacle, "");
  const replies = await Promise.all(["hold", "die"].map((verb) => binder.invoke("worker", verb)));
  assert.deepEqual(
    replies.map(({ status }) => status),
    ["disconnected", "disconnected"],
  );
  assert.equal(await binder.call("door", "echo", 1), 1);
  await assert.rejects(binder.call("worker", "pid"), {
    status: "not-available",
    info: /an obstacle is in the way/,
  });
  rmSync(obstacle);
  assert.equal(await until(() => binder.call("worker", "push", "again").catch(() => 0)), 1);
  assert.deepEqual(heard, ["welcome", "again"]);
  assert.equal(await binder.call("hand", "who"), "boss");
  await logged(binder, /its process failed: ended by SIGKILL; starting it again in 0\.1 s/);
  await logged(binder, /the restart failed: an obstacle is in the way; starting it again in 0\.2 s/);
  await logged(binder, /it runs again/);
});

test("a hang ends the binder under --fail", async (t) => {
  const binder = await startBinder(t, ["-b", ISOLATED, "--apitimeout", "0.5", "--fail"]);
  const client = await clientOf(t, binder);
  const pid = await until(() => client.call("worker", "pid").catch(() => false));
  // Stopping it is a hang that costs no time of the processor.
  process.kill(pid, "SIGSTOP");
  const { code, stderr } = await binder.ended;
  assert.equal(code, 1);
  assert.match(stderr, /its process failed: hung for \d+ s; ended by SIGKILL\n/);
});

test("a binding that spins does not outlive a binder that is killed", async (t) => {
  const binder = await startBinder(t, ["-b", ISOLATED]);
  const client = await clientOf(t, binder);
  const pid = await client.call("worker", "pid");
  client.invoke("worker", "spin").catch(() => {});
  await binder.waitFor(/spinning/);
  await binder.stop("SIGKILL");
  await until(() => !isRunning(pid));
});

test("a module that does not load says why, and leaves nothing behind", async (t) => {
  const folder = tempFolder(t, {
    "plain.mjs": "export default 1",
    "half.mjs":
      "export default { apis: [{ api: 'one' }, { api: 'two', preinit() { throw new Error('no') } }] }",
  });
  const binder = await embeddedBinder(t);
  await assert.rejects(binder.load(`isolated:${folder}/plain.mjs`), /plain\.mjs is no binding/);
  await assert.rejects(binder.load(`isolated:${folder}/half.mjs`), /half\.mjs: API two: preinit failed: no$/);
  assert.equal((await binder.invoke("one", "info")).status, "unknown-api");
});

test("a binder with no hosted binding loads neither the host nor koffi", async (t) => {
  const hook = `import { writeSync } from "node:fs";
    export function load(url, context, next) { writeSync(1, url + "\\n"); return next(url, context); }`;
  const cwd = tempFolder(t, {
    "hook.mjs": hook,
    "main.mjs": `import { createRequire, register } from "node:module";
      register("./hook.mjs", import.meta.url);
      const { createBinder } = await import(${JSON.stringify(projectPath("dist/index.js"))});
      const binder = await createBinder({ "no-httpd": true, binding: [${JSON.stringify(WORKER)}] });
      await binder.start();
      await binder.stop();
      console.log(Object.keys(createRequire(import.meta.url).cache).join("\\n"));`,
  });
  const { stdout } = await runProgram(process.execPath, ["main.mjs"], { cwd });
  assert.match(stdout, /core\/runtime\/loader\.js/);
  assert.doesNotMatch(stdout, /core\/hosts\/|koffi/);
});
