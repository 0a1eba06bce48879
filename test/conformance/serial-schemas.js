// Takes a folder with one folder of .proto files for each case.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createCodec, generateTypeScript, loadSchema } from "../../dist/core/proto/index.js";
import { allMessages } from "../../dist/core/proto/walk.js";
import { projectPath, rounds, seededRandom } from "../helpers/index.js";
import { compareWithProtoc } from "../helpers/protoc-codec.js";
import { randomValue } from "../helpers/serial.js";

const root = process.argv[2];
const random = seededRandom(11);
const output = mkdtempSync(join(tmpdir(), "afb-test-"));
process.on("exit", () => rmSync(output, { recursive: true }));

const paths = readdirSync(root, { recursive: true }).filter((path) => path.endsWith(".proto"));
let messageCount = 0;
for (const [index, path] of paths.sort().entries()) {
  const folder = join(root, path.split("/")[0]);
  const schema = loadSchema(join(root, path), { includePaths: [folder] });
  const [file] = schema.roots;
  const protocArguments = [`-I${folder}`, "-I/usr/include", `-I${projectPath("proto")}`, file.name];
  const records = [];
  for (const type of allMessages(file).filter(({ mapEntry }) => !mapEntry)) {
    compareWithProtoc(random, type, protocArguments, rounds(1));
    const codec = createCodec(type);
    records.push({
      time: 0,
      name: type.fullName,
      value: codec.decode(codec.encode(randomValue(random, type))),
    });
    messageCount++;
  }
  const use = `export const printed: MessageRecord[] = ${JSON.stringify(records)};\n`;
  writeFileSync(join(output, `${index}.ts`), generateTypeScript(file) + use);
}
writeFileSync(join(output, "tsconfig.json"), '{"compilerOptions":{"strict":true,"noEmit":true,"types":[]}}');
execFileSync(projectPath("node_modules/.bin/tsc"), ["-p", output], { stdio: "inherit" });
console.log(`${messageCount} messages of ${paths.length} files agree with protoc and with their types`);
process.exitCode = messageCount > 0 ? 0 : 1;
