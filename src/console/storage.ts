// What survives a reload. A browser may refuse to store, and the console then works without.
import { parseJson, stringifyJson } from "../core/io/json.js";

type Area = "localStorage" | "sessionStorage";

/** The format's version is part of each key. */
const PREFIX = "afb-console/1/";

export function load<Stored>(area: Area, key: string): Stored | undefined {
  try {
    return (parseJson(window[area].getItem(PREFIX + key) ?? "null") as Stored) ?? undefined;
  } catch {
    return undefined;
  }
}

export function save(area: Area, key: string, value: unknown): void {
  try {
    window[area].setItem(PREFIX + key, stringifyJson(value));
  } catch {
    // Full or forbidden.
  }
}
