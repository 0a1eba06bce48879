// From the command line to what the generators take.
import { delimiter } from "node:path";
import { UsageError } from "../../core/io/errors.js";
import type { GenerateOptions, Target } from "../../core/proto/generation.js";
import { report, warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";

export interface CommandOptions {
  target: Target;
  "output-dir"?: string;
  c_out?: string;
  check?: boolean;
  depfile?: string;
  frames: GenerateOptions["frames"];
  crc?: GenerateOptions["crc"];
  quiet?: boolean;
  verbose?: boolean;
  "options-file"?: string;
  set: string[];
  extension?: string;
  "header-extension"?: string;
  "source-extension"?: string;
  exclude: string[];
  "generated-include-format"?: string;
  "library-include-format"?: string;
  "c-style"?: boolean;
  "cpp-descriptors"?: boolean;
  "protoc-insertion-points"?: boolean;
}

/** The options that only some targets understand. To ignore one would give other code than was asked for. */
const ONLY_FOR: Record<string, Target[] | undefined> = {
  frames: ["c"],
  "options-file": ["nanopb", "c", "json"],
  set: ["nanopb", "c", "json"],
  "c-style": ["nanopb", "c"],
  "cpp-descriptors": ["nanopb"],
  "protoc-insertion-points": ["nanopb"],
};

export function chooseTarget({ options, given }: Invocation<CommandOptions>): Target {
  const target = options.c_out === undefined ? options.target : "protobuf-c";
  for (const { name, value } of given) {
    if (name === "target" && options.c_out !== undefined && value !== target)
      throw new UsageError(`--c_out means --target protobuf-c, not ${value}`);
    const targets = ONLY_FOR[name];
    if (targets && !targets.includes(target))
      throw new UsageError(`--${name} is for --target ${targets.join(" or ")}, not ${target}`);
  }
  if (options.crc && !options.frames?.length) throw new UsageError("--crc needs --frames");
  return target;
}

export function generateOptions({ options, given }: Invocation<CommandOptions>): GenerateOptions {
  const isOn = (flag: string): boolean =>
    given.findLast(({ name }) => name === flag || name === `no-${flag}`)?.name === flag;
  return {
    optionsFile: options["options-file"],
    settings: options.set,
    errorOnUnmatched: isOn("error-on-unmatched"),
    extension: options.extension,
    headerExtension: options["header-extension"],
    sourceExtension: options["source-extension"],
    exclude: options.exclude,
    generatedIncludeFormat: options["generated-include-format"],
    libraryIncludeFormat: options["library-include-format"],
    stripPath: isOn("strip-path"),
    cStyle: options["c-style"],
    cppDescriptors: options["cpp-descriptors"],
    insertionPoints: options["protoc-insertion-points"],
    timestamp: isOn("timestamp") ? new Date() : undefined,
    frames: options.frames,
    crc: options.crc,
    trace: options.verbose && !options.quiet ? report : undefined,
  };
}

/** In the order of the command line. As for protoc, one value may list several. */
export function includeFolders(given: Invocation["given"]): string[] {
  const values = given.flatMap(({ name, value }) => {
    if (["proto-path", "options-path", "proto_path"].includes(name)) return String(value).replace(/^=/, "");
    if (name !== "protoc-opt") return [];
    const folder = /^(?:-I[= ]?|--proto_path=)(.+)$/s.exec(String(value))?.[1];
    if (!folder && value !== "--experimental_allow_proto3_optional")
      warn(`--protoc-opt ${value} has no effect`);
    return folder ?? [];
  });
  return values.flatMap((value) => value.split(delimiter)).filter(Boolean);
}
