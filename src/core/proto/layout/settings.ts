// nanopb's options.
import { UsageError } from "../../io/errors.js";
import { OptionWriter } from "../link/options.js";
import { builtInMessage } from "../load.js";
import type { Options } from "../model.js";
import { readEntries } from "../parse/literals.js";
import { emptyOptions } from "../parse/source.js";
import { Mistake, Tokens } from "../parse/tokens.js";

/** The members of `NanoPBOptions` in proto/nanopb.proto that are set. */
export interface Settings {
  max_size?: number;
  max_length?: number;
  max_count?: number;
  fixed_length?: boolean;
  fixed_count?: boolean;
  type?: string;
  fallback_type?: string;
  int_size?: string;
  type_override?: string;
  label_override?: string;
  proto3?: boolean;
  proto3_singular_msgs?: boolean;
  default_has?: boolean;
  initializer?: string;
  submsg_callback?: boolean;
  callback_datatype?: string;
  callback_function?: string;
  packed_struct?: boolean;
  skip_message?: boolean;
  no_unions?: boolean;
  anonymous_oneof?: boolean;
  sort_by_tag?: boolean;
  msgid?: number;
  descriptorsize?: string;
  discard_unused_automatic_types?: boolean;
  discard_deprecated?: boolean;
  long_names?: boolean;
  packed_enum?: boolean;
  enum_to_string?: boolean;
  enum_validate?: boolean;
  enum_intsize?: string;
  mangle_names?: string;
  package?: string;
  include?: string[];
  exclude?: string[];
}

const IN_SOURCE = /^\((?:\w+\.)*nanopb(?:_fileopt|_msgopt|_enumopt)?\)$/;

/** Later ones win, and lists grow. */
export function mergeSettings(base: Settings, more: Settings | undefined): Settings {
  if (!more) return base;
  const merged = Object.assign({}, base, more);
  for (const key of ["include", "exclude"] as const) {
    if (base[key] && more[key]) merged[key] = [...base[key], ...more[key]];
  }
  return merged;
}

/** What `(nanopb)` or one of its siblings sets on a declaration. */
export function settingsInSource(options: Options): Settings | undefined {
  const key = Object.keys(options).find((name) => IN_SOURCE.test(name));
  return key === undefined ? undefined : (options[key] as Settings);
}

/** The number in `IS_16` or `DS_4`; 0 for the automatic choice. */
export function numberIn(constant: string | undefined): number {
  return Number(constant?.slice(3)) || 0;
}

/** What `-s` sets. */
export function globalSettings(texts: string[] = []): Settings {
  return texts.reduce((settings: Settings, text) => {
    try {
      return mergeSettings(settings, parseSettings(text.includes(":") ? text : text.replaceAll("=", ":"), 1));
    } catch (error) {
      throw error instanceof Mistake ? new UsageError(`-s ${text}: ${error.message}`) : error;
    }
  }, {});
}

/** Options in protobuf's text format. */
export function parseSettings(text: string, line: number): Settings {
  const type = builtInMessage("nanopb.proto", "NanoPBOptions");
  const writer = new OptionWriter((name) => {
    throw new Mistake(line, `unknown option [${name}]`);
  });
  return readEntries(new Tokens(text, line), "").reduce((settings: Settings, entry) => {
    const one = emptyOptions();
    writer.assign(one, type, entry, true);
    return mergeSettings(settings, one);
  }, {});
}
