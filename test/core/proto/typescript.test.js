import assert from "node:assert/strict";
import { test } from "node:test";
import { createCodec, findMessage, generateTypeScript } from "../../../dist/core/proto/index.js";
import { projectPath, runProgram, seededRandom, tempFolder } from "../../helpers/index.js";
import { fixtureSchema, randomValue } from "../../helpers/serial.js";

const WRONG_VALUES = [
  "{ path: [], loose: [], tight: [] }",
  "{ ...least, id: null }",
  "{ ...least, mode: 'ACTIVE' }",
  "{ ...least, stop: true, go: { x: 1 } }",
  "{ ...least, origin: { y: 1 } }",
  "{ ...least, '[two.notes]': 'one' }",
  "{ ...least, other: 1 }",
];

test("the compiler takes every printed value as its generated type, and refuses others", async (t) => {
  const random = seededRandom(3);
  const files = {
    "tsconfig.json": { compilerOptions: { strict: true, noEmit: true, types: [], lib: ["es5"] } },
  };
  for (const name of ["kinds2", "kinds3"]) {
    const schema = fixtureSchema(`${name}.proto`);
    const type = findMessage(schema, "Kinds");
    const codec = createCodec(type);
    const records = Array.from({ length: 20 }, () => {
      return { time: 1, name: type.fullName, value: codec.decode(codec.encode(randomValue(random, type))) };
    });
    files[`${name}.ts`] = generateTypeScript(schema.roots[0]);
    files[`use-${name}.ts`] = `import type { MessageRecord } from "./${name}";
      export const records: MessageRecord[] = ${JSON.stringify(records)};`;
  }
  files["wrong.ts"] = `import type { Kinds } from "./kinds2";
    const least = { id: 1, path: [], loose: [], tight: [] };
    export const unusual: Kinds = { ...least, gain: null, mode: 9, ticks: "9007199254740993" };
    ${WRONG_VALUES.map((value, index) => `// @ts-expect-error\nconst v${index}: Kinds = ${value};`).join("\n")}`;
  const { code, stdout } = await runProgram(projectPath("node_modules/.bin/tsc"), [
    "-p",
    tempFolder(t, files),
  ]);
  assert.equal(stdout, "");
  assert.equal(code, 0);
  assert.match(files["kinds3.ts"], /^export interface class_ \{$/m);
  assert.match(files["kinds3.ts"], /^export interface google_protobuf_Timestamp \{$/m);
});
