import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, LOOPBACK, PROBE, startBinder } from "../helpers/binder.js";
import { http } from "../helpers/http.js";
import { freePort, projectPath, run, start, tempFolder, until } from "../helpers/index.js";

const binder = (args, options) => run("afb-binder", ["--interface", LOOPBACK, ...args], options);

async function finalConfig(args, options) {
  const { code, stdout, stderr } = await run("afb-binder", [...args, "-z"], options);
  assert.equal(code, 0, stderr);
  return { ...JSON.parse(stdout), stderr };
}

test("files, variables and options merge, and each value is expanded once", async (t) => {
  const cwd = tempFolder(t, {
    "a.yaml": "port: 010\nprot: 1\nset:\n  x: {$ref: x.json}\n  y: {none: ~, price: '\\$HOME', who: $WHO}\n",
    "x.json": '\uFEFF{"big": 9007199254740991, /* a comment */ "k": 1,}',
  });
  const config = await finalConfig(["-C", "a.yaml", "--set", "x/k:2", "--log", "-warning"], {
    cwd,
    env: { WHO: "me" },
  });
  assert.equal(config.port, 10);
  assert.deepEqual(config.set, {
    x: { big: 9007199254740991, k: 2 },
    y: { none: null, price: "$HOME", who: "me" },
  });
  assert.equal(config.log, "error");
  assert.match(config.stderr, /a\.yaml.*prot.*port/);
});

test("a bad configuration stops the binder with one line that names the cause", async (t) => {
  const cwd = tempFolder(t, {
    "ref.json": { set: { $ref: "absent.json" } },
    "bad.json": '{\n"port": }',
    "b.ts": "let = ;",
  });
  const cases = [
    [["-C", "ref.json"], /ref\.json.*absent\.json/],
    [["-C", "bad.json"], /bad\.json:2/],
    [["-b", `${PROBE}:absent.json`], /absent\.json/],
    [["-b", "b.ts"], /b\.ts:1/],
    [["--set", "junk"], /--set: expected/],
    [["-b", PROBE, "--call", "probe/fail:null"], /probe\/fail failed/],
  ];
  await Promise.all(
    cases.map(async ([args, message]) => {
      const { code, stderr } = await binder(args, { cwd });
      assert.equal(code, 1, stderr);
      assert.match(stderr, message);
      assert.equal(stderr.trim().split("\n").length, 1, stderr);
    }),
  );
  assert.equal((await binder(["--no-such-option"])).code, 64);
});

test("--exec runs after --call, searches PATH, keeps dollars and gives its exit code", async () => {
  const call = ["-b", PROBE, "--call", 'probe/log:{"text":"called"}'];
  const [ran, missing] = await Promise.all([
    binder([...call, "--token", "abc", "--exec", "sh", "-c", "echo $0 @p @t @@ >&2; exit 7", "zero"]),
    binder(["--exec", "no-such-program"]),
  ]);
  assert.equal(ran.code, 7);
  assert.match(ran.stderr, /called.*\nzero \d+ abc @\n/);
  assert.equal(missing.code, 127);
});

test("settings for a misspelt API, or for a built-in binding that is not loaded, get a warning", async () => {
  const sets = ["porbe", "modbus", "probe", "probe.ts", "created-later"].map((name) => `--set=${name}/a:1`);
  const { stderr } = await run("afb-binder", ["--no-httpd", "-b", PROBE, ...sets, "--exec", "true"]);
  assert.deepEqual(stderr.match(/no API takes.*/g), [
    'no API takes the settings of "porbe"; did you mean "probe"?',
    'no API takes the settings of "modbus"; add --binding modbus',
  ]);
});

test("--exec passes signals on", async (t) => {
  const script =
    'process.on("SIGTERM", () => process.exit(9)); console.log("up"); setInterval(() => {}, 1e3)';
  const running = start(t, "afb-binder", ["--no-httpd", "--exec", process.execPath, "-e", script]);
  await running.waitFor(/up/);
  assert.equal((await running.stop()).code, 9);
});

test("--no-httpd holds even with --interface", async (t) => {
  const port = await freePort();
  const args = ["--no-httpd", "-i", `tcp:127.0.0.1:${port}`, "--exec", "sh", "-c", "echo up; exec cat"];
  await start(t, "afb-binder", args).waitFor(/up/);
  await assert.rejects(http({ port }, "/"), { code: "ECONNREFUSED" });
});

test("--daemon prints its process id into a pipe, and --output takes the log", async (t) => {
  const port = await freePort();
  const log = join(tempFolder(t), "log");
  const args = [
    "-i",
    `tcp:127.0.0.1:${port}`,
    "-b",
    PROBE,
    "--daemon",
    "--output",
    log,
    "--name",
    "plant-binder",
  ];
  const { code, stdout } = await run("afb-binder", args);
  const pid = Number(/\d+/.exec(stdout)[0]);
  t.after(() => process.kill(pid));
  assert.equal(code, 0);
  await http({ port }, "/api/probe/log?text=in-the-file");
  await until(() => readFileSync(log, "utf8").includes("in-the-file"));
  assert.match(readFileSync(`/proc/${pid}/cmdline`, "utf8"), /^plant-binder/);
});

test("a later throw is logged, and ends the binder only under --fail", async (t) => {
  const source =
    'module.exports = { api: "a", verbs: { go() { setTimeout(() => { throw new Error("boom"); }); } } };';
  const path = join(tempFolder(t, { "a.cjs": source }), "a.cjs");
  const [lenient, strict] = await Promise.all([
    startBinder(t, ["-b", path]),
    startBinder(t, ["-b", path, "--fail"]),
  ]);
  for (const one of [lenient, strict]) await http(one, "/api/a/go");
  await lenient.waitFor(/boom/);
  assert.equal((await http(lenient, "/api/monitor/apis")).status, 200);
  assert.equal((await strict.ended).code, 1);
  assert.equal((await lenient.stop()).code, 0);
});

test("--ldpaths loads TypeScript from any folder, and export prefixes hide APIs", async (t) => {
  const cwd = tempFolder(t, {
    "open/deep/a.ts": `import { defineBinding } from "afb-toolkit"; import { word } from "../word.js";
      export default defineBinding({ api: "a", verbs: { go: (request): unknown => request.subcall("b", word) } });`,
    "open/word.ts": 'export const word: string = "go";',
    "closed/b.mjs": 'export default { api: "b", verbs: { go: ({ api }) => api.settings.answer } };',
    "closed/broken.js": "throw new Error('broken')",
  });
  const args = ["--ldpaths", "open", "--weak-ldpaths", "private:closed", "--set", "b/answer:42"];
  const client = await clientOf(t, await startBinder(t, args, { cwd }));
  assert.equal(await client.call("a", "go"), 42);
  await assert.rejects(client.call("b", "go"), { status: "unknown-api" });
});

test("afb-daemon and afb-client-demo take the older command lines", async () => {
  const client = [projectPath("bin/afb-client-demo"), "ws://localhost:@p/api?token=@t", "auth", "connect"];
  const { code, stdout } = await run("afb-daemon", [
    "-i",
    LOOPBACK,
    "-t",
    "123456",
    "--no-ldpaths",
    "-e",
    ...client,
  ]);
  assert.equal(code, 0);
  assert.match(stdout, /ON-REPLY 1:auth\/connect:.*"token":"[0-9a-f-]{36}"/s);
});
