// Checks what a guest says about an API.
import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";
import { didYouMean } from "../io/suggest.js";
import type { ApiMessage, Needs } from "./protocol.js";

const NEEDS = ["requireApi", "requireClass", "provideClass"] as const;
const LISTS = [...NEEDS, "aliases", "levels"] as const;
const KEYS = [
  ...[
    "op",
    "id",
    "api",
    "info",
    "version",
    "private",
    "secondary",
    "preinit",
    "feeds",
    "otherwise",
    "checksLoa",
  ],
  ...LISTS,
];

/** An unknown key is an error, since a misspelt `private` would leave the API open. */
export function checkDeclaration(message: ApiMessage): void {
  const unknown = Object.keys(message).find((key) => !KEYS.includes(key));
  if (unknown) throw new Failure(`unknown key ${preview(unknown)}${didYouMean(unknown, KEYS)}`);
  for (const key of LISTS) checkNames(message[key], key);
}

/** The lists that order the start, as far as the message has them. */
export function needsOf(message: Needs): Needs {
  const needs: Needs = {};
  for (const key of NEEDS) {
    checkNames(message[key], key);
    if (message[key]) needs[key] = message[key];
  }
  return needs;
}

function checkNames(names: unknown, key: string): void {
  if (names === undefined || (Array.isArray(names) && names.every((name) => typeof name === "string")))
    return;
  throw new Failure(`"${key}": expected a list of names, found ${preview(names)}`);
}
