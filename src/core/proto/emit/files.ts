// The names of generated files, and the lines that include them.
import { basename } from "node:path";
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { type GenerateOptions, stemOf } from "../generation.js";
import type { ProtoFile } from "../model.js";

const FORMATS = new Map([
  ["quote", '#include "%s"'],
  ["bracket", "#include <%s>"],
]);

export function includeLine(name: string, format: string = "quote"): string {
  if (/["<>\p{Cc}]/u.test(name)) throw new Failure(`C cannot include a file named ${preview(name)}`);
  return (FORMATS.get(format) ?? format).replaceAll("%s", () => name);
}

export class FileNames {
  constructor(
    private readonly options: GenerateOptions,
    private readonly extension: string,
  ) {}

  header(file: ProtoFile): string {
    return this.name(file, this.options.headerExtension ?? ".h");
  }

  source(file: ProtoFile): string {
    return this.name(file, this.options.sourceExtension ?? ".c");
  }

  /** The header, as its own source file names it. */
  ownHeader(file: ProtoFile): string {
    return this.options.stripPath ? basename(this.header(file)) : this.header(file);
  }

  /** Includes a generated header, or one that an option names. */
  include(name: string): string {
    const system = /^<(.*)>$/.exec(name)?.[1];
    return system ? includeLine(system, "bracket") : includeLine(name, this.options.generatedIncludeFormat);
  }

  private name(file: ProtoFile, ending: string): string {
    return stemOf(file) + (this.options.extension ?? this.extension) + ending;
  }
}
