import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { serve } from "../core/canopen/helpers.js";
import { projectPath, run } from "../helpers/index.js";

const DATA = projectPath("../shared/data/canopen");

for (const cwd of [DATA, join(DATA, "upstream-fails")]) {
  for (const { file, args, expected } of JSON.parse(readFileSync(join(cwd, "cases.json"), "utf8"))) {
    test(`${file} ${args.join(" ")} gives ${expected}`, async () => {
      const { code, stdout } = await run("dcf2afb", ["-q", ...args, file], { cwd });
      assert.equal(code, 0);
      assert.equal(stdout, readFileSync(join(cwd, expected), "utf8"));
    });
  }
  for (const file of readdirSync(cwd).filter((name) => /\.(eds|dcf)$/.test(name))) {
    test(`${file} converts, with unique uids`, async () => {
      const { code, stdout } = await run("dcf2afb", ["-qi", file], { cwd });
      assert.equal(code, 0);
      const uids = JSON.parse(stdout).map(({ uid }) => uid);
      assert.ok(uids.length > 0);
      assert.equal(new Set(uids).size, uids.length);
    });
  }
}

// What dcf2afb generates must run: the simulation boots, and each sensor that may be read gives a value.
for (const folder of [DATA, join(DATA, "upstream-fails")]) {
  for (const file of readdirSync(folder).filter((name) => /\.(eds|dcf)$/.test(name))) {
    test(`the binding serves a simulation of ${file}`, async (t) => {
      const { stdout } = await run("dcf2afb", [
        "-q",
        "--config",
        "--simulate",
        "--uid",
        "s",
        join(folder, file),
      ]);
      const { client, at, must } = await serve(t, JSON.parse(stdout).set.canopen);
      const { groups } = await client.call("canopen", "info");
      for (const { verb } of groups[1].verbs.filter(({ usage }) => usage.action.includes("read"))) {
        const { ok, info } = await at(verb, "read");
        assert.ok(ok, info);
      }
      assert.equal(await must("s/state", "read"), "operational");
    });
  }
}
