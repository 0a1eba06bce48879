// `{"$ref": FILE}` and `$VARIABLE` in a configuration. Each value is expanded exactly once.
import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { Failure, failureAt } from "../io/errors.js";
import { isObject, type JsonObject, preview, stringifyJson } from "../io/json.js";
import { formatSize, MAX_DEPTH, MAX_FILE_BYTES } from "../io/limits.js";
import { readDocument } from "./document.js";

export interface ExpandOptions {
  /** Where the value comes from, for messages. */
  source: string;
  /** Where to look for a `$ref` that is not in the current folder. */
  folder?: string;
  /** An object that `${@key}` falls back on. */
  outer?: JsonObject;
  warn?: (message: string) => void;
}

interface Place extends ExpandOptions {
  /** The enclosing objects, nearest first. */
  scopes: JsonObject[];
  /** The files and the `${@key}` strings being expanded, to report a circle. */
  trail: string[];
  depth: number;
  /** Shared by the whole expansion, since small files that cite each other twice grow exponentially. */
  budget: { bytes: number };
}

const VARIABLE = /\\\$|\$\{([^}$]*)\}|\$\(([^)$]*)\)|\$([A-Za-z_]\w*)/g;
const COST_OF_A_FILE = 4096;

/** Reads a JSON or YAML file and expands it. */
export function readExpanded(path: string, warn?: (message: string) => void): unknown {
  return expand(readDocument(path), { source: path, folder: dirname(path), warn });
}

/** A copy of a value with its references and variables replaced. */
export function expand(value: unknown, options: ExpandOptions): unknown {
  const scopes = options.outer ? [options.outer] : [];
  return expandValue(value, { ...options, scopes, trail: [], depth: 0, budget: { bytes: MAX_FILE_BYTES } });
}

function expandValue(value: unknown, place: Place): unknown {
  if (typeof value === "string") return value.includes("$") ? expandText(value, place) : value;
  if (!Array.isArray(value) && !isObject(value)) return value;
  if (place.depth >= MAX_DEPTH) throw problem(place, `nested deeper than ${MAX_DEPTH} levels`);
  const inner = { ...place, depth: place.depth + 1 };
  if (Array.isArray(value)) return value.map((item) => expandValue(item, inner));
  inner.scopes = [value, ...place.scopes];
  // "#/definitions/x" is a JSON Schema's reference to itself, not a file.
  if (value.$ref !== undefined && !String(value.$ref).startsWith("#")) return follow(value.$ref, inner);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, expandValue(item, inner)]));
}

function follow(reference: unknown, place: Place): unknown {
  const parts = [reference].flat().map((name) => {
    if (typeof name !== "string")
      throw problem(place, `expected a file name in "$ref", found ${preview(name)}`);
    return include(expandText(name, place), place);
  });
  if (parts.length === 1 || !parts.every(isObject)) return parts.length === 1 ? parts[0] : parts.flat();
  return Object.fromEntries(parts.flatMap((part) => Object.entries(part)));
}

function include(name: string, place: Place): unknown {
  const path = [name, resolve(place.folder ?? ".", name)].find((candidate) => existsSync(candidate));
  if (path === undefined) throw problem(place, `cannot read ${name}: no such file`);
  const absolute = resolve(path);
  if (place.trail.includes(absolute)) throw problem(place, `${name} refers to itself through "$ref"`);
  const document = readDocument(path);
  spend(statSync(path).size + COST_OF_A_FILE, place);
  const trail = [...place.trail, absolute];
  return expandValue(document, { ...place, source: path, folder: dirname(path), trail });
}

function expandText(text: string, place: Place): string {
  return text.replace(VARIABLE, (match, braced?: string, bracketed?: string, bare?: string) => {
    const name = braced ?? bracketed ?? bare;
    if (name === undefined) return "$";
    const value = name.startsWith("@") ? valueOfKey(name, place) : process.env[name];
    if (typeof value === "string") return value;
    place.warn?.(`${place.source}: ${match} is not set and becomes empty; write \\$ for a dollar`);
    return "";
  });
}

function valueOfKey(name: string, place: Place): string | undefined {
  const key = name.slice(1);
  const index = place.scopes.findIndex((scope) => Object.hasOwn(scope, key));
  if (index < 0) return undefined;
  const scopes = place.scopes.slice(index);
  const step = `${name} ${scopes.length}`;
  if (place.trail.includes(step)) throw problem(place, `\${${name}} refers to itself`);
  const value = scopes[0][key];
  const trail = [...place.trail, step];
  const text =
    typeof value === "string" ? expandText(value, { ...place, scopes, trail }) : stringifyJson(value);
  spend(text.length + 64, place);
  return text;
}

function spend(bytes: number, place: Place): void {
  place.budget.bytes -= bytes;
  if (place.budget.bytes >= 0) return;
  throw new Failure(`${place.source}: expands to more than the limit of ${formatSize(MAX_FILE_BYTES)}`);
}

function problem(place: Place, message: string): Failure {
  return failureAt(place.source, undefined, message);
}
