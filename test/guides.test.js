// Runs the guides: a block marked `file=NAME` is saved, and a block marked `sh test` must succeed.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { projectPath, runProgram, tempFolder } from "./helpers/index.js";

const guides = readdirSync(projectPath("docs")).filter((name) => name.endsWith(".md"));

for (const page of ["README.md", ...guides.map((name) => `docs/${name}`)]) {
  const text = readFileSync(projectPath(page), "utf8");
  const blocks = [...text.matchAll(/^```(?:\w+ file=(\S+)|sh test)\n(.*?)^```$/gms)];
  if (blocks.length === 0) continue;
  test(`the commands of ${page} work`, async (t) => {
    const cwd = tempFolder(t);
    symlinkSync(projectPath("examples"), join(cwd, "examples"));
    const env = { PATH: `${projectPath("bin")}:${process.env.PATH}` };
    for (const [, file, content] of blocks) {
      if (file) writeFileSync(join(cwd, file), content);
      else {
        const { code, stderr } = await runProgram("bash", ["-eo", "pipefail", "-c", content], { cwd, env });
        assert.equal(code, 0, `${content}\n${stderr}`);
      }
    }
  });
}
