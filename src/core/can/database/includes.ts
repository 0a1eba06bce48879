// Merges the `parents` and `mappings` of a signals file into it.
import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { Failure } from "../../io/errors.js";
import { type JsonObject, preview, setMember } from "../../io/json.js";
import { readText } from "../../io/text.js";
import type { Database } from "../model.js";
import { parseCanoeXml } from "./canoe.js";
import { Fields } from "./json-fields.js";
import { MAPPING_KEYS } from "./json-keys.js";
import { numberOfKey } from "./json-message.js";
import { merge, parseJsonSource, placeOf, withPlace } from "./json-source.js";
import type { LoadOptions } from "./options.js";

/** Files that cite each other twice grow exponentially. */
const MOST_FILES = 200;

export class Includes {
  /** The C++ files that any of the merged files names. */
  readonly extraSources: Database["extraSources"] = [];
  /** The first spelling of each id, so that `0x3d9` and `0x3D9` of two files merge. */
  private readonly spellings = new Map<string, string>();
  private count = 0;

  constructor(private readonly options: LoadOptions) {}

  /** Gives the document over its parents and its mappings. `trail` holds the files that include it. */
  resolve(document: JsonObject, path: string, trail: string[] = []): JsonObject {
    const fields = new Fields(document, "the file", path, this.options.onWarning);
    const inner = [...trail, resolve(path)];
    const parents = fields.texts("parents").map((name) => this.include(locate(name, path), inner));
    const mappings = fields
      .list("mappings")
      .map((entry) => this.readMapping(fields.child(entry, "mapping"), path, inner));
    for (const name of fields.texts("extra_sources")) {
      const source = { name, path: locate(name, path) };
      if (!this.extraSources.some((other) => other.path === source.path)) this.extraSources.push(source);
    }
    const layers = [...parents, ...mappings, document];
    return layers.length === 1
      ? document
      : layers.map((layer) => this.respell(layer)).reduce((under, over) => merge(under, over));
  }

  include(path: string, trail: string[]): JsonObject {
    if (trail.includes(resolve(path))) throw new Failure(`${path} includes itself`);
    if (++this.count > MOST_FILES)
      throw new Failure(`${path}: a database includes at most ${MOST_FILES} files`);
    return this.resolve(parseJsonSource(readText(path), path, this.options), path, trail);
  }

  private readMapping(entry: Fields, from: string, trail: string[]): JsonObject {
    if (entry.warnOfUnknownKeys(MAPPING_KEYS).flag("enabled") === false) return {};
    const path = locate(entry.text("mapping") ?? entry.refuse("mapping", "a file"), from);
    const xml = entry.text("database");
    let mapping = this.include(path, trail);
    if (xml !== undefined) {
      const xmlPath = locate(xml, from);
      mapping = {
        ...mapping,
        messages: extractMapped(parseCanoeXml(readText(xmlPath), xmlPath), mapping, this.options),
      };
    }
    const fields = entry.child(mapping, "the file");
    const inverted = entry.flag("bit_numbering_inverted") ?? fields.flag("bit_numbering_inverted");
    const defaults = {
      bus: entry.text("bus"),
      bit_numbering_inverted: inverted ?? (xml !== undefined || undefined),
    };
    const complete = (value: unknown, under: JsonObject): JsonObject =>
      merge(under, fields.child(value, "message").object);
    const given = Object.fromEntries(Object.entries(defaults).filter(([, value]) => value !== undefined));
    return {
      messages: Object.fromEntries(
        fields.entries("messages").map(([key, value]) => [key, complete(value, given)]),
      ),
      diagnostic_messages: fields
        .list("diagnostic_messages")
        .map((value) => complete(value, { bus: defaults.bus })),
      commands: fields.list("commands"),
    };
  }

  private respell(document: JsonObject): JsonObject {
    const messages: JsonObject = {};
    for (const [key, message] of new Fields(document, "the file", "").entries("messages")) {
      const identity = `${numberOfKey(key) ?? key}#${key.split("#")[1] ?? ""}`;
      const spelling = this.spellings.get(identity) ?? key;
      this.spellings.set(identity, spelling);
      setMember(messages, Object.hasOwn(messages, spelling) ? key : spelling, message);
    }
    return withPlace({ ...document, messages }, placeOf(document));
  }
}

/** The messages and signals that a mapping names, with what the XML says of them beneath. */
export function extractMapped(
  xml: Map<number, JsonObject>,
  mapping: JsonObject,
  options: LoadOptions,
): JsonObject {
  const fields = new Fields(mapping, "the mapping", "", options.onWarning);
  const entries = fields.entries("messages").map(([key, value]) => {
    const own = fields.child(value, `message ${preview(key)}`);
    const known = xml.get(numberOfKey(key) ?? -1) ?? { signals: {} };
    const signals = own.entries("signals").map(([name, signal]) => {
      const found = Object.hasOwn(known.signals as JsonObject, name)
        ? (known.signals as JsonObject)[name]
        : undefined;
      const mapped = own.child(signal, `signal ${preview(name)}`);
      if (!found && mapped.get("bit_size") === undefined)
        mapped.fail(`the XML has no such signal in message ${key}`);
      return [name, found ?? {}];
    });
    return [key, merge({ ...known, signals: Object.fromEntries(signals) }, own.object)];
  });
  return Object.fromEntries(entries);
}

/** A name is relative to the file that holds it; OpenXC also looks in the current folder. */
function locate(name: string, from: string): string {
  const beside = isAbsolute(name) ? name : join(dirname(from), name);
  return existsSync(beside) || !existsSync(name) ? beside : name;
}
