import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { startBinder } from "../helpers/binder.js";
import { projectPath, runProgram } from "../helpers/index.js";

test("mandoc finds nothing to say of the man pages", async () => {
  const cwd = projectPath("man");
  const pages = readdirSync(cwd).flatMap((name) => /^(.*)\.md$/.exec(name)?.[1] ?? []);
  assert.ok(pages.includes("afb-toolkit.7"));
  assert.deepEqual(await runProgram("mandoc", ["-Tlint", ...pages], { cwd }), {
    code: 0,
    stdout: "",
    stderr: "",
  });
});

test("the README's calls work against the demonstration", async (t) => {
  const [, block] = /^```sh demo\n(.*?)^```$/ms.exec(readFileSync(projectPath("README.md"), "utf8"));
  const { port } = await startBinder(t, ["--demo"]);
  const script = block.replaceAll("localhost:1234", `localhost:${port}`);
  const { code, stdout, stderr } = await runProgram("bash", ["-ec", script], { cwd: projectPath() });
  assert.equal(code, 0, stderr);
  assert.equal(stdout.match(/Hello, Ada!/g).length, 2);
  assert.equal(stdout.match(/"name":"modbus\/voltage","value":2\d\d/g).length, 3);
});
