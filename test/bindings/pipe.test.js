import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import Ajv from "ajv/dist/2020.js";
import { readSettings } from "../../dist/bindings/pipe/settings.js";
import { readDocument } from "../../dist/core/config/document.js";
import { clientOf, embeddedBinder, startBinder } from "../helpers/binder.js";
import { projectPath, tempFolder, until } from "../helpers/index.js";

const line = (name, value) => `${JSON.stringify({ name, value })}\n`;
const shell = (script) => ["sh", "-c", script];

function pipeBinder(t, settings, options) {
  return embeddedBinder(t, "pipe", { set: { pipe: { stdin: false, ...settings } }, ...options });
}

/** A process that nobody has reaped yet has ended too. */
function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
}

describe("the pipe binding", { concurrency: 3 }, () => {
  test("turns the records of stdin into events, by glob, also for names that come later", async (t) => {
    const binder = await startBinder(t, ["--binding", "pipe", "--set", "pipe/max-names:5"]);
    const [client, other] = [await clientOf(t, binder), await clientOf(t, binder)];
    const call = (verb, args) => client.call("pipe", verb, args);
    let marks = 0;
    const feed = async (text) => {
      binder.child.stdin.write(text + line("mark", ++marks));
      await until(async () => (await call("get", ["mark"])).mark === marks);
      return client.events.splice(0).map(({ name, data }) => [name, data]);
    };
    assert.deepEqual(await feed(line("lab/a", 1)), []);
    const [feedOfA] = await client.call("monitor", "feeds");
    assert.deepEqual(
      [feedOfA.event, feedOfA.subscribe],
      ["pipe/lab/a", { verb: "subscribe", args: { name: "lab/a" } }],
    );

    await call("subscribe", "lab/*");
    await call("subscribe", { name: ["lab/a", "pipe/cell[1]"] });
    await call("unsubscribe", "lab/secret*");
    await other.call("pipe", "subscribe", "lab/b");
    const later = line("lab/a", 2) + line("lab/b", { x: null }) + line("lab/secret", 0) + line("cell[1]", 3);
    assert.deepEqual(await feed(later), [
      ["pipe/lab/a", 2],
      ["pipe/lab/b", { x: null }],
      ["pipe/cell[1]", 3],
    ]);
    assert.deepEqual(await until(() => other.events[0]), { name: "pipe/lab/b", data: { x: null } });

    assert.deepEqual(await feed(`not json\n${line("lab/sixth", 6)}{"name":"lab/a","error":"timeout"}\n`), [
      ["pipe/lab/a", { error: "timeout" }],
    ]);
    await binder.waitFor(/stdin:8: expected a JSON record/);
    await binder.waitFor(/stdin:9: "lab\/sixth" is one name too many/);
    await assert.rejects(call("get", "lab/a"), { status: "failed", info: "timeout" });
    await assert.rejects(call("get", "lab/c"), { status: "no-item", info: /did you mean/ });
    await assert.rejects(call("subscribe", { nane: "x" }), { status: "invalid-request" });

    await call("unsubscribe");
    assert.deepEqual(await feed('{"time":5,"name":"lab/a","value":18446744073709551615,"bus":"can0"}\n'), []);
    binder.child.stdin.end();
    await binder.waitFor(/stdin has ended/);
    assert.deepEqual(await call("get", { name: "lab/a", record: true }), {
      time: 5,
      name: "lab/a",
      value: 2n ** 64n - 1n,
      bus: "can0",
    });
    assert.deepEqual(await call("get", "lab/[bs]*"), { "lab/b": { x: null }, "lab/secret": 0 });
    assert.deepEqual(await call("list", "lab/a"), [{ name: "lab/a", time: 5, count: 4 }]);
    assert.equal((await (await fetch(`${binder.url}/api/pipe/get?name=cell[1]`)).json()).response, 3);
    assert.equal(
      (await (await fetch(`${binder.url}/api/pipe/subscribe`)).json()).request.status,
      "bad-state",
    );
  });

  test("bounds a client's patterns", async (t) => {
    const client = await clientOf(t, await pipeBinder(t, {}));
    await client.call(
      "pipe",
      "subscribe",
      Array.from({ length: 1000 }, (_, index) => `n${index}*`),
    );
    await assert.rejects(client.call("pipe", "subscribe", "more*"), { status: "bad-state" });
    await client.call("pipe", "unsubscribe", "*");
    await client.call("pipe", "subscribe", "more*");
  });

  test("runs sources, and restarts them as their settings say", async (t) => {
    const print = `echo '{"name":"n","value":"'$WHO'"}'`;
    const binder = await pipeBinder(t, {
      sources: {
        again: { command: shell(print), prefix: "again/", env: { WHO: "me" } },
        failing: {
          command: shell(`${print}; echo broken >&2; exit 3`),
          prefix: "failing/",
          restart: "on-failure",
        },
        done: { command: shell(print), prefix: "done/", restart: "on-failure" },
        never: { command: shell(`${print}; exit 1`), prefix: "never/", restart: "never" },
        absent: "no-such-program",
      },
    });
    const counts = async () =>
      Object.fromEntries((await binder.call("pipe", "list")).map(({ name, count }) => [name, count]));
    const seen = await until(async () => {
      const now = await counts();
      return now["again/n"] > 2 && now["failing/n"] > 2 && now["done/n"] && now["never/n"] && now;
    });
    assert.deepEqual(
      [seen["done/n"], seen["never/n"], await binder.call("pipe", "get", "again/n")],
      [1, 1, "me"],
    );
    const log = binder.logs.join("\n");
    assert.match(log, /failing: broken/);
    assert.match(log, /failing: sh ended with code 3; starting it again in 0.2 s/);
    assert.match(log, /absent: cannot run no-such-program: no such file/);
  });

  test("ends a source and what it started, also when they ignore SIGTERM", async (t) => {
    const command = shell(`trap '' TERM; sleep 600 & echo '{"name":"pids","value":['$$,$!']}'; wait`);
    const binder = await pipeBinder(t, { sources: { stubborn: command } });
    const pids = await until(async () => (await binder.call("pipe", "get")).pids);
    assert.ok(pids.every(isRunning));
    await binder.stop();
    await until(() => !pids.some(isRunning));
  });

  test("offers commands as verbs, with the argument on stdin only", async (t) => {
    const cwd = tempFolder(t);
    const verbs = {
      same: { command: "cat", cwd },
      literal: ["echo", "$HOME; *", 9600],
      lines: ["seq", 3],
      silent: "true",
      failing: shell("echo first >&2; echo why >&2; exit 2"),
      flood: "yes",
      lost: { command: "true", cwd: join(cwd, "none") },
      typed: {
        command: "cat",
        args: { type: "object", properties: { rpm: { type: "integer", default: 5 } } },
      },
    };
    const binder = await pipeBinder(t, { verbs });
    const call = (verb, args) => binder.call("pipe", verb, args);
    const hostile = { text: "$(touch made); `touch made`\n", big: 2n ** 63n };
    assert.deepEqual([await call("same", hostile), existsSync(join(cwd, "made"))], [hostile, false]);
    assert.deepEqual(
      [await call("literal"), await call("lines"), await call("typed")],
      ["$HOME; * 9600", [1, 2, 3], { rpm: 5 }],
    );
    assert.equal(await call("silent", "x".repeat(1e6)), null);
    await assert.rejects(call("failing"), { status: "failed", info: "sh ended with code 2: why" });
    await assert.rejects(call("flood"), { status: "failed", info: /limit of 16 MiB/ });
    await assert.rejects(call("lost"), { status: "failed", info: /there is no folder/ });
    await assert.rejects(call("typed", { rpm: "fast" }), { status: "invalid-request" });
  });

  test("limits how long and how often a command runs", async (t) => {
    const cwd = tempFolder(t);
    const verbs = {
      slow: { command: ["sleep", 600], timeout: 0.05, "max-running": 1 },
      single: {
        command: shell("until [ -e go ]; do sleep 0.05; done; echo 1"),
        cwd,
        timeout: 60,
        "max-running": 1,
      },
    };
    const binder = await pipeBinder(t, { verbs });
    await assert.rejects(binder.call("pipe", "slow"), { status: "timeout" });
    // Its place is free again only once the command has really ended.
    await until(async () => (await binder.invoke("pipe", "slow")).status === "timeout");
    const first = binder.call("pipe", "single");
    await assert.rejects(binder.call("pipe", "single"), { status: "not-available" });
    writeFileSync(join(cwd, "go"), "");
    assert.equal(await first, 1);
  });

  test("asks for a verb's permission", async (t) => {
    const cwd = tempFolder(t, { "policy.json": { tokens: { operator: ["urn:pump"] } } });
    const verbs = { start: { command: ["touch", "started"], cwd, permission: "urn:pump" } };
    const binder = await pipeBinder(t, { verbs }, { policy: join(cwd, "policy.json") });
    await assert.rejects((await clientOf(t, binder)).call("pipe", "start"), { status: "insufficient-scope" });
    assert.equal(existsSync(join(cwd, "started")), false);
    await (await clientOf(t, binder, { token: "operator" })).call("pipe", "start");
    assert.equal(existsSync(join(cwd, "started")), true);
  });

  test("its settings and their schema agree on what is wrong", () => {
    const validate = new Ajv().compile(readDocument(projectPath("schemas/pipe.schema.json")));
    const refuse = (warning) => assert.fail(warning);
    const example = readDocument(projectPath("examples/sensor-board/pipe.yaml"));
    assert.ok(validate(example));
    assert.equal(readSettings(example, refuse).stdin, false);
    for (const [settings, message] of [
      [{ source: {} }, /did you mean "sources"/],
      [{ sources: { a: "cat file" } }, /source "a": expected a list of words .* no shell runs it/],
      [{ sources: { a: [] } }, /expected a program and its arguments/],
      [{ sources: [["cat"]] }, /expected an object with a member for each source/],
      [{ sources: { a: { command: "cat", restart: "allways" } } }, /did you mean "always"/],
      [{ verbs: { get: "cat" } }, /has a verb of that name/],
      [{ verbs: { a: { command: "cat", permission: null } } }, /expected a name in "permission"/],
      [{ verbs: { a: { command: "cat", timeout: 0 } } }, /"timeout"/],
      [{ "max-names": 0 }, /"max-names"/],
    ]) {
      assert.throws(() => readSettings(settings, refuse), message);
      assert.equal(validate(settings), false);
    }
    const misspelt = { verbs: { a: { command: "cat", permision: "urn:x" } } };
    assert.throws(() => readSettings(misspelt, () => {}), /did you mean "permission"/);
  });
});
