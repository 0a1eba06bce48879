// The package as users get it. These tests need the npm registry.
import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { projectPath, runProgram, tempFolder } from "../helpers/index.js";

const BINDING = `import { defineBinding } from "afb-toolkit";
export default defineBinding({ api: "mine", verbs: { go: (): number => 42 } });`;

async function sh(cwd, script) {
  const { code, stdout, stderr } = await runProgram("bash", ["-ec", script], { cwd });
  assert.equal(code, 0, `${script}\n${stderr}`);
  return stdout;
}

/** A repository with the files of this checkout, and nothing built or installed. */
async function freshRepository(t) {
  const folder = tempFolder(t);
  const files = (await sh(projectPath(), "git ls-files -co --exclude-standard")).trim().split("\n");
  for (const file of files.filter((name) => existsSync(projectPath(name))))
    cpSync(projectPath(file), join(folder, file));
  await sh(
    folder,
    "git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm copy",
  );
  return folder;
}

async function checkInstall(t, source, flags) {
  const prefix = tempFolder(t, { "package.json": {} });
  await sh(prefix, `npm install --no-audit --no-fund --prefer-offline --prefix . ${flags} ${source}`);
  const isGlobal = flags.includes("-g");
  const path = `PATH=${join(prefix, isGlobal ? "bin" : "node_modules/.bin")}:$PATH`;
  const call = "afb-binder -b mine.ts -i tcp:127.0.0.1:0 --exec afb-client --json localhost:@p/api mine go";
  assert.match(await sh(tempFolder(t, { "mine.ts": BINDING }), `${path} ${call}`), /"value":42/);
  const installed = join(prefix, isGlobal ? "lib" : "", "node_modules/afb-toolkit");
  for (const file of ["dist/index.d.ts", "man/afb-binder.1", "completions/afb-binder"]) {
    assert.ok(existsSync(join(installed, file)), file);
  }
  if (isGlobal) assert.ok(existsSync(join(prefix, "share/man/man7/afb-toolkit.7")), "the man pages");
}

test("it installs from npm pack, locally and globally", async (t) => {
  const folder = await freshRepository(t);
  const archive = join(folder, (await sh(folder, "npm pack --silent")).trim());
  await checkInstall(t, archive, "");
  await checkInstall(t, archive, "-g");
});

test("a checkout runs with no optional package", async (t) => {
  const script = `npm ci --omit=optional --prefer-offline --no-audit --no-fund >&2
    test ! -e node_modules/koffi
    bin/afb-binder -b examples/hello.ts -i tcp:127.0.0.1:0 --exec bin/afb-client localhost:@p/api hello greet`;
  assert.match(await sh(await freshRepository(t), script), /Hello, /);
});

test("it installs from git, locally and globally", async (t) => {
  const url = `git+file://${await freshRepository(t)}`;
  await checkInstall(t, url, "");
  await checkInstall(t, url, "-g");
});
