import { unescape as unescapeLeniently } from "node:querystring";
import { type JsonObject, setMember } from "../io/json.js";

/** Decodes `%XX`, and leaves a stray `%` as it is. */
export function decodeOrKeep(text: string): string {
  return text.includes("%") ? unescapeLeniently(text) : text;
}

/** Adds the fields of a query or a form. Unlike `URLSearchParams`, it tells `b` (null) from `b=` (empty). */
export function parseQuery(query: string, into: JsonObject = {}): JsonObject {
  if (query === "") return into;
  for (const pair of query.replaceAll("+", " ").split("&")) {
    const equals = pair.indexOf("=");
    if (equals >= 0)
      setMember(into, decodeOrKeep(pair.slice(0, equals)), decodeOrKeep(pair.slice(equals + 1)));
    else if (pair !== "") setMember(into, decodeOrKeep(pair), null);
  }
  return into;
}

/** A request's URL as its path, still encoded, and its query. */
export function splitUrl(url: string = "/"): { path: string; query: string } {
  const mark = url.indexOf("?");
  return mark < 0 ? { path: url, query: "" } : { path: url.slice(0, mark), query: url.slice(mark + 1) };
}

/** What follows a prefix of whole segments: empty, or starting with a slash. */
export function belowPrefix(path: string, prefix: string): string | undefined {
  const matches = path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === "/");
  return matches ? path.slice(prefix.length) : undefined;
}

/** A prefix with one slash before it and none after. The root is the empty text. */
export function normalisePrefix(prefix: string): string {
  return `/${prefix}`.replace(/\/+/g, "/").replace(/\/$/, "");
}
