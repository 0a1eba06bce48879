import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { embeddedBinder, PROBE } from "../helpers/binder.js";
import { freePort, jsonLines, run, start, tempFolder, until } from "../helpers/index.js";

const uriOf = ({ port }) => `localhost:${port}/api`;

test("blank lines, comments and a last line without its end are read", async (t) => {
  const uri = uriOf(await embeddedBinder(t, PROBE));
  const input = '\n# note\r\nprobe echo {"n":18446744073709551615}\n\n  probe echo word';
  const head = '{"jtype":"afb-reply","request":{"status":"success","code":0},"response":';
  assert.deepEqual(await run("afb-client", [uri], { input }), {
    code: 0,
    stdout: `ON-REPLY 1:probe/echo: OK\n${head}{"n":18446744073709551615}}\nON-REPLY 2:probe/echo: OK\n${head}"word"}\n`,
    stderr: "",
  });
  assert.equal((await run("afb-client", [uri], { stdio: ["ignore", "pipe", "pipe"] })).code, 0);
});

test("any failure gives 1, bad data is not sent, and a piped ! runs nothing", async (t) => {
  const uri = uriOf(await embeddedBinder(t, PROBE));
  const mark = join(tempFolder(t), "mark");
  assert.equal((await run("afb-client", ["-s", uri], { input: "probe fail\nprobe echo\n" })).code, 1);
  const input = `probe echo {"a":\n!touch ${mark}\nprobe echo 3\n`;
  const { code, stdout, stderr } = await run("afb-client", ["--json", uri], { input });
  assert.equal(code, 1);
  assert.equal(jsonLines(stdout)[0].value, 3);
  assert.match(stderr, /stdin:1: .*\n.*stdin:2: /);
  assert.equal(existsSync(mark), false);
});

test("exit codes for usage and for no binder", async () => {
  const uri = uriOf({ port: await freePort() });
  const results = await Promise.all([[], ["--nope"], [uri, "a", "b"]].map((args) => run("afb-client", args)));
  assert.deepEqual(
    results.map(({ code }) => code),
    [1, 4, 5],
  );
});

test("--each calls a verb for each line, and --timeout ends a wait", async (t) => {
  const uri = uriOf(await embeddedBinder(t, PROBE));
  const { stdout } = await run("afb-client", ["--json", "--each", "probe/echo", uri], {
    input: '1\n{"a":2}\n',
  });
  assert.deepEqual(
    jsonLines(stdout).map(({ name, value }) => [name, value]),
    [
      ["probe/echo", 1],
      ["probe/echo", { a: 2 }],
    ],
  );
  assert.notEqual((await run("afb-client", ["--timeout", "0.3", uri, "probe", "hang"])).code, 0);
});

test("--reconnect subscribes again after a restart, and --count ends the run", async (t) => {
  const port = await freePort();
  const client = start(t, "afb-client", [
    "--json",
    "--reconnect",
    "--count",
    "2",
    uriOf({ port }),
    "probe",
    "subscribe",
  ]);
  for (const data of ["first", "second"]) {
    const binder = await embeddedBinder(t, PROBE, { interface: [`tcp:127.0.0.1:${port}`] });
    await until(() => binder.call("probe", "push", { data }));
    await client.waitFor(new RegExp(data));
    await binder.stop();
  }
  const { code, stdout } = await client.ended;
  assert.equal(code, 0);
  assert.deepEqual(
    jsonLines(stdout).map(({ name, value }) => `${name} ${value}`),
    ["probe/tick first", "probe/tick second"],
  );
});

test("a hang-up gives 2", async (t) => {
  const binder = await embeddedBinder(t, PROBE);
  const client = start(t, "afb-client", ["-k", uriOf(binder), "probe", "echo"]);
  await client.waitFor(/OK/);
  await binder.stop();
  const { code, stdout } = await client.ended;
  assert.equal(code, 2);
  assert.match(stdout, /ON-HANGUP\n$/);
});
