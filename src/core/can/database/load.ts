// Reads a signal database in whichever format it has.
import { parse } from "node:path";
import { UsageError } from "../../io/errors.js";
import type { JsonObject } from "../../io/json.js";
import { inputName, readText } from "../../io/text.js";
import type { Database } from "../model.js";
import { parseCanoeXml } from "./canoe.js";
import { parseDbc } from "./dbc.js";
import { extractMapped, Includes } from "./includes.js";
import { readSignalSet } from "./json.js";
import { parseJsonSource } from "./json-source.js";
import type { LoadOptions } from "./options.js";

/** Reads a DBC file, a signals file in JSON, or a CANoe XML export. `-` is stdin. */
export function loadDatabase(path: string, options: LoadOptions = {}): Database {
  return parseDatabase(readText(path), inputName(path), options);
}

/** Like `loadDatabase`, for a text. `file` names it in messages, and the files that it names lie beside that. */
export function parseDatabase(text: string, file: string, options: LoadOptions = {}): Database {
  const { name } = parse(file);
  const format = detectFormat(text, file);
  if (options.mapping !== undefined && format !== "xml") {
    throw new UsageError(`a mapping goes with a CANoe XML file, which ${file} is not`);
  }
  if (format === "dbc") return parseDbc(text, file, name, options);
  const includes = new Includes(options);
  const document =
    format === "xml"
      ? readXml(text, file, includes, options)
      : includes.resolve(parseJsonSource(text, file, options), file);
  return { ...readSignalSet(document, file, name, options), extraSources: includes.extraSources };
}

function detectFormat(text: string, file: string): "json" | "xml" | "dbc" {
  const first = /^[ \t]*(?!\/\/)(\S)/m.exec(text)?.[1] ?? "";
  if (first === "<") return "xml";
  if (first === "{") return "json";
  const mayBeJson = /\.jsonc?$/i.test(file) || (["[", "/"].includes(first) && !/\.dbc$/i.test(file));
  return mayBeJson && !/^[ \t]*BO_ /m.test(text) ? "json" : "dbc";
}

function readXml(text: string, file: string, includes: Includes, options: LoadOptions): JsonObject {
  const xml = parseCanoeXml(text, file);
  if (options.mapping === undefined) {
    const messages = Object.fromEntries([...xml].map(([id, message]) => [`0x${id.toString(16)}`, message]));
    return { bit_numbering_inverted: true, qualified_names: true, messages };
  }
  const mapping = includes.include(options.mapping, []);
  return { bit_numbering_inverted: true, ...mapping, messages: extractMapped(xml, mapping, options) };
}
