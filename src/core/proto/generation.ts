// What every target is given, and what it gives back.
import type { ProtoFile } from "./model.js";
import { ProblemList } from "./problems.js";

export type Target = "nanopb" | "protobuf-c" | "c" | "ts" | "json";
export type Checksum = "crc16" | "modbus" | "crc32";

export interface GenerateOptions {
  /** The name of the .options file, where `%s` is the .proto file's name without its ending. */
  optionsFile?: string;
  /** nanopb options for everything, such as `max_size:32`. */
  settings?: string[];
  /** Whether a pattern that matches nothing is an error rather than a warning. */
  errorOnUnmatched?: boolean;
  /** What stands between a file's name and `.h` or `.c`. */
  extension?: string;
  headerExtension?: string;
  sourceExtension?: string;
  /** Imports for which no `#include` is written. */
  exclude?: string[];
  /** `quote`, `bracket`, or a line with `%s`. */
  generatedIncludeFormat?: string;
  libraryIncludeFormat?: string;
  /** Whether a source file includes its header without the folder. */
  stripPath?: boolean;
  /** Whether names are in snake case. */
  cStyle?: boolean;
  cppDescriptors?: boolean;
  insertionPoints?: boolean;
  /** A time to name in the first comment. */
  timestamp?: Date;
  /** The frame helpers of the c target. */
  frames?: ("vz" | "cobs")[];
  /** The checksum in those frames. */
  crc?: Checksum;
  /** Told which options apply to each name. */
  trace?: (line: string) => void;
}

export interface GeneratedFile {
  /** Relative to the output folder. */
  name: string;
  text: string;
}

/** One run of a target. */
export class Generation {
  readonly problems = new ProblemList();
  readonly warnings = new Set<string>();
  /** The .options files that were read. */
  readonly optionFiles = new Set<string>();

  constructor(
    readonly options: GenerateOptions,
    /** Where .options files are sought, after the current folder. */
    readonly folders: string[],
  ) {}
}

/** The file's name without its ending. */
export function stemOf(file: ProtoFile): string {
  return file.name.replace(/(?<=[^/])\.[^./]*$/, "");
}
