import { type GeneratedFile, type GenerateOptions, Generation, stemOf, type Target } from "./generation.js";
import type { Schema } from "./model.js";

export interface Generated {
  files: GeneratedFile[];
  warnings: string[];
  /** The user's .proto and .options files that the result depends on. */
  inputs: string[];
}

type Generator = (schema: Schema, run: Generation) => GeneratedFile[];

const GENERATORS: Record<Target, () => Promise<Generator>> = {
  nanopb: async () => (await import("./nanopb/index.js")).generateNanopb,
  "protobuf-c": async () => (await import("./protobuf-c/index.js")).generateProtobufC,
  c: async () => (await import("./c/index.js")).generateC,
  json: async () => (await import("./json.js")).generateJson,
  ts: async () => {
    const { generateTypeScript } = await import("./typescript/index.js");
    return ({ roots }, { options }) =>
      roots.map((file) => ({
        name: `${stemOf(file)}${options.extension ?? ""}.ts`,
        text: generateTypeScript(file),
      }));
  },
};

/** Makes a target's files for the roots of a schema, and writes nothing. Throws a `SchemaError`. */
export async function generate(
  schema: Schema,
  target: Target,
  options: GenerateOptions = {},
): Promise<Generated> {
  const run = new Generation(options, schema.folders);
  const files = (await GENERATORS[target]())(schema, run);
  run.problems.throwIfAny();
  const sources = schema.files.filter(({ builtIn }) => !builtIn).map(({ path }) => path);
  return { files, warnings: [...run.warnings], inputs: [...sources, ...run.optionFiles] };
}
