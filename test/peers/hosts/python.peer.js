// The libafb module, in the real Python: scripts that start a binder, and scripts that a binder loads.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder, LOOPBACK, startBinder } from "../../helpers/binder.js";
import { compile, isRunning, logged } from "../../helpers/hosts.js";
import {
  freePort,
  projectPath,
  run,
  runProgram,
  start,
  startProgram,
  tempFolder,
  until,
} from "../../helpers/index.js";

const SHOP = projectPath("test/fixtures/hosts/shop.py");
const PYTHONPATH = projectPath("python");

async function withUrl(running) {
  const [, url] = await running.waitFor(/listening on (\S+)/);
  await running.waitFor(/the shop is open/);
  return Object.assign(running, { url });
}

const startShop = (t, config) =>
  withUrl(start(t, "afb-python", [SHOP, JSON.stringify({ intf: LOOPBACK, ...config })]));

/** Runs statements after `import libafb`, and expects them to succeed. */
async function script(t, text, files = {}) {
  const cwd = tempFolder(t, { ...files, "script.py": `import libafb\n${text}` });
  const outcome = await runProgram("python3", ["script.py"], { cwd, env: { PYTHONPATH } });
  assert.equal(outcome.code, 0, outcome.stderr);
  return outcome;
}

for (const [way, begin] of [
  ["with a binder of its own", startShop],
  ["loaded by a binder", async (t) => withUrl(await startBinder(t, ["-b", SHOP]))],
]) {
  test(`a script ${way}`, async (t) => {
    const running = await begin(t);
    const client = await clientOf(t, running);
    const shop = (verb, args) => client.call("shop", verb, args);
    const statusOf = async (verb, args) => (await client.invoke("shop", verb, args)).status;

    await t.test("values keep their digits and characters", async () => {
      const value = { big: 2n ** 64n - 1n, text: "é😀\n", list: [0.1, null, true] };
      assert.deepEqual(await shop("echo", value), value);
      assert.deepEqual(await shop("odd"), { nan: null, pair: [1, 2] });
      assert.equal(await shop("shelf/top", 1), 1);
    });
    await t.test("an API is private unless it says otherwise, and describes itself", async () => {
      assert.equal((await client.invoke("cellar", "echo")).status, "unknown-api");
      const { metadata, groups } = await shop("info");
      assert.equal(metadata.uid, "the-shop");
      assert.deepEqual(groups[0].verbs.at(-2), {
        uid: "till",
        auth: "staff",
        sample: [{ sum: 1 }],
        verb: "till",
      });
      assert.deepEqual(await shop("states"), ["config", "ready"]);
    });
    await t.test("a verb that raises, or drops its request, still answers", async () => {
      assert.deepEqual(await Promise.all(["raise", "unsendable", "silent"].map((verb) => statusOf(verb))), [
        "internal-error",
        "internal-error",
        "no-reply",
      ]);
      await running.waitFor(/\[API shop\] verb raise failed: ZeroDivisionError: .* \[.*shop\.py:\d+\]/);
    });
    await t.test("calls nest, wait or not, and come from any thread", async () => {
      const target = { api: "cellar", verb: "echo", args: [1, "two"] };
      assert.deepEqual(await shop("relay", { api: "shop", verb: "relay", args: [target] }), [1, "two"]);
      assert.deepEqual(await shop("relay-later", target), ["later", 1, "two"]);
      assert.deepEqual(await shop("from-thread", target), [1, "two"]);
      assert.equal(await shop("relay", { api: "shop", verb: "post", args: [0] }), "posted");
      assert.equal(await statusOf("relay-later", { api: "none", verb: "x" }), "unknown-api");
      const numbers = Array.from({ length: 1500 }, (_, index) => index);
      assert.deepEqual(
        await Promise.all(numbers.map((one) => shop("relay", { ...target, args: [one] }))),
        numbers,
      );
    });
    await t.test("a timer pushes events", async () => {
      await shop("count-down", 2);
      await until(() => client.events.length === 2);
      assert.deepEqual(client.events[1], { name: "shop/sale", data: [1, "turns"] });
    });
    await t.test("it ends in order", async () => {
      const pids = await shop("pid");
      await running.stop("SIGINT");
      assert.match(running.stderr, /\[API shop\] closing shop with 3 states: \["config", "ready"\]/);
      await until(() => !pids.some(isRunning));
    });
  });
}

test("acls guard a verb, in the order of the calls", async (t) => {
  const policy = join(tempFolder(t, { "p.json": { tokens: { key: ["urn:shop:boss"] } } }), "p.json");
  const running = await startShop(t, { policy });
  const client = await clientOf(t, running);
  const calls = [["till"], ["login", 1], ["till"], ["login", 0], ["till"]];
  const replies = await Promise.all(calls.map(([verb, args]) => client.invoke("shop", verb, args)));
  assert.deepEqual(
    replies.map(({ code }) => code),
    [-9, 0, 0, 0, -9],
  );
  assert.equal(await (await clientOf(t, running, { token: "key" })).call("shop", "till", 5), 5);
  await client.call("shop", "exit", 4);
  assert.equal((await running.ended).code, 4);
});

test("the binder listens on loopback, and does not outlive a script that is killed", async (t) => {
  const port = await freePort();
  const args = [
    SHOP,
    JSON.stringify({ port, roothttp: tempFolder(t, { "a.txt": "a" }), alias: "/x:/no/such/folder" }),
  ];
  const running = await withUrl(startProgram(t, "python3", args, { env: { PYTHONPATH } }));
  assert.equal(await (await fetch(`http://127.0.0.1:${port}/a.txt`)).text(), "a");
  await assert.rejects(fetch(`http://127.0.0.2:${port}/a.txt`));
  assert.match(running.stderr, /nothing is served at \/x: \/no\/such\/folder/);
  // The binder holds the other end of stderr, so this returns only when that has ended too.
  assert.equal((await running.stop("SIGKILL")).code, "SIGKILL");
});

test("a loaded script is started again after a crash, and after a hang", async (t) => {
  const binder = await embeddedBinder(t, [SHOP], { apitimeout: 1 });
  const pid = () => until(async () => (await binder.invoke("shop", "pid")).data[0]);
  const pids = [await pid()];
  const params = [Buffer.of(1), 1.5, "a"];
  assert.deepEqual(await binder.call("shop", "kinds", null, { params }), ["bytes", "float", "str"]);
  assert.equal((await binder.invoke("shop", "die")).info, "its process ended with code 3");
  pids.push(await pid());
  assert.equal((await binder.invoke("shop", "hang")).status, "timeout");
  await logged(binder, /its process failed: hung in verb shop\/hang/);
  assert.equal(new Set([...pids, await pid()]).size, 3);
});

test("a script loads bindings, calls them and waits for their events", async (t) => {
  const data = compile("data4.c");
  const ticker = `export default { api: "ticker", verbs: { start(request) {
    request.subscribe("tick");
    request.api.every(5, () => request.api.event("tick").push(request.api.settings.step, "m"));
  } } }`;
  const { stdout } = await script(
    t,
    `
binder = libafb.binder({"port": 0, "ldpath": ["none", "lib"], "set": {"ticker.mjs": {"step": 3}}})
libafb.binding({"uid": "ticker", "path": "ticker.mjs"})
libafb.binding({"uid": "data", "path": ${JSON.stringify(data)}})

def listen(job, signal, seen):
    def on_tick(handle, name, userdata, *values):
        seen.append((name, userdata, values))
        if len(seen) == 2:
            libafb.evtdelete(handle, "*/tick")
            libafb.jobleave(job, 7)
    libafb.evthandler(job, {"pattern": "*/tick", "callback": on_tick}, "mine")
    libafb.evthandler(job, {"pattern": "*", "callback": lambda *_: None})
    libafb.callsync(job, "ticker", "start")

def main(handle, seen):
    print(libafb.callsync(handle, "data", "types", "a", 1, 2.0, b"x", {}).args)
    print(libafb.jobenter(handle, listen, 0, seen), seen[1])
    try:
        libafb.jobenter(handle, lambda *_: None, 0.05)
    except RuntimeError as problem:
        print(problem)
    return 5

print(libafb.loopstart(binder, main, []))
`,
    { "lib/ticker.mjs": ticker },
  );
  assert.deepEqual(stdout.split("\n"), [
    "('#stringz', 'a', '#i64', 1, '#double', 2.0, '#bytearray', b'x', '#json', {})",
    "7 ('ticker/tick', 'mine', (3, 'm'))",
    "jobenter: no jobleave after 0.05 s",
    "5",
    "",
  ]);
});

test("events that arrive together are handled in different milliseconds", async (t) => {
  const burst = `export default { api: "burst", verbs: { go({ api }) {
    for (const name of ["a", "b", "c", "d"]) api.event(name).broadcast(1);
  } } };`;
  const text = `
import time
binder = libafb.binder({"uid": "clock", "port": 0})
libafb.binding({"uid": "burst", "path": "burst.mjs"})
times = []
def on_event(handle, name, userdata, value):
    times.append(int(time.time() * 1000))
    if len(times) == 4:
        libafb.exit(handle, 0)
def start(handle, userdata):
    libafb.evthandler(handle, {"pattern": "burst/*", "callback": on_event})
    libafb.callsync(handle, "burst", "go")
libafb.loopstart(binder, start)
print(len(set(times)))`;
  assert.equal((await script(t, text, { "burst.mjs": burst })).stdout, "4\n");
});

test("a script imports an API, and exports one", async (t) => {
  const folder = tempFolder(t);
  await startBinder(t, ["-b", projectPath("examples/hello.ts"), "--ws-server", `unix:${folder}/hello`]);
  const { stdout } = await script(
    t,
    `
import subprocess, sys
binder = libafb.binder({"port": 0})
libafb.apiadd({"uid": "remote", "uri": "unix:${folder}/hello"})
verbs = [{"verb": "ping", "callback": lambda request, *_: (0, "pong")}]
libafb.apicreate({"api": "mine", "export": "restricted", "uri": "unix:${folder}/mine", "verbs": verbs})

def main(handle, _):
    print(libafb.callsync(handle, "hello", "ping", 8).status)
    libafb.apiimport({"uid": "again", "uri": "unix:${folder}/mine?as-api=twin"})
    print(libafb.callsync(handle, "twin", "ping").args)
    return 1

libafb.loopstart(binder, main)
`,
  );
  assert.equal(stdout, "0\n('pong',)\n");
});

test("a wrong call raises RuntimeError, which says what was expected", async (t) => {
  const { stdout, stderr } = await script(
    t,
    `
def attempt(call, *args):
    try:
        call(*args)
    except RuntimeError as problem:
        print(problem)

attempt(libafb.apiadd, {"api": "early"})
attempt(libafb.binder, {"port": 0, "timeout": "soon"})
binder = libafb.binder({"port": 0, "rootdri": ".", "acls": {"loop": ["#loop"], "typo": {"loa": 1}}})
attempt(libafb.binder, {})
attempt(libafb.binding, {"uid": "x", "path": "absent.so"})
attempt(libafb.apiadd, {"api": "a b"})
for auth in ["none", "loop", "typo"]:
    attempt(libafb.apiadd, {"api": "a", "verbs": [{"verb": "v", "callback": print, "auth": auth}]})
attempt(libafb.apiadd, {"api": "a", "control": lambda *_: -2})
attempt(libafb.callsync, "binder", "a", "v")
attempt(libafb.callsync, binder, "a", "v", object())
libafb.error(binder, "%d%% of %s, %lld %q %s", "ten", {"a": 1}, 3)
`,
  );
  const reasons = [
    /call libafb\.binder\(\) first/,
    /apitimeout: expected a number/,
    /binder\(\) was called already/,
    /cannot load absent\.so: no such file/,
    /"a b" is no API name/,
    /"acls" have no entry 'none'/,
    /loop -> loop refers to itself/,
    /typo: 'loa' cannot be 1/,
    /API a: its control function returned -2/,
    /expected Handle, found 'binder'/,
    /no JSON form/,
  ];
  const lines = stdout.trimEnd().split("\n");
  assert.equal(lines.length, reasons.length, stdout);
  for (const [index, reason] of reasons.entries()) assert.match(lines[index], reason);
  assert.match(stderr, /unknown key "rootdri"; did you mean "rootdir"/);
  assert.match(stderr, /ten% of \{"a": 1\}, 3 %q %s\n/);
});

test("the script of the guide hears two events", async () => {
  const [, text] = /```python file=ticks\.py\n(.*?)```/s.exec(
    readFileSync(projectPath("docs/c-and-python.md"), "utf8"),
  );
  const { code, stdout } = await run("afb-python", ["-"], { input: text, cwd: projectPath() });
  assert.equal(code, 0);
  assert.match(stdout, /^hello\/tick \d+\n/);
});

test("the example counts", async () => {
  const client = [projectPath("bin/afb-client"), "--json", "127.0.0.1:@p/api", "counter", "add", "2"];
  const args = ["-i", LOOPBACK, "-b", projectPath("examples/hosted/counter.py"), "--exec", ...client];
  assert.equal(JSON.parse((await run("afb-binder", args)).stdout).value, 2);
});
