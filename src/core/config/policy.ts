// The file of --policy.
import type { Policy } from "../binder/authority.js";
import { Failure } from "../io/errors.js";
import { isObject, preview } from "../io/json.js";
import { unknownKeyWarnings } from "../io/suggest.js";
import { readText } from "../io/text.js";
import { readDocument } from "./document.js";

const KEYS = ["everyone", "tokens", "users", "trust"];

export function readPolicy(file: string): Policy {
  const document = readDocument(file) ?? {};
  if (!isObject(document)) throw new Failure(`${file}: expected an object with ${KEYS.join(", ")}`);
  const [unknown] = unknownKeyWarnings(document, KEYS, file);
  if (unknown) throw new Failure(unknown);
  const tokens = grantsByName(document.tokens, `${file}: tokens`);
  if (tokens.some(([token]) => token === "")) throw new Failure(`${file}: tokens: a token cannot be empty`);
  const users = grantsByName(document.users, `${file}: users`);
  return {
    everyone: permissions(document.everyone, `${file}: everyone`),
    tokens: new Map(tokens),
    users: new Map(users.map(([user, grants]) => [userId(user, file), grants])),
    trust: new Set([document.trust ?? []].flat().map((user) => userId(String(user), file))),
  };
}

function grantsByName(value: unknown, where: string): [string, string[]][] {
  if (value === undefined || value === null) return [];
  // The value is not shown, since it may hold tokens.
  if (!isObject(value)) throw new Failure(`${where}: expected an object that maps each to its permissions`);
  return Object.entries(value).map(([name, grants]) => [name, permissions(grants, where)]);
}

function permissions(value: unknown, where: string): string[] {
  const list = [value ?? []].flat();
  if (list.every((item) => typeof item === "string")) return list;
  throw new Failure(`${where}: expected a list of permissions, found ${preview(value)}`);
}

function userId(user: string, file: string): number {
  if (/^\d+$/.test(user)) return Number(user);
  const accounts = readText("/etc/passwd").split("\n");
  const account = accounts.map((line) => line.split(":")).find(([name]) => name === user);
  if (!account) throw new Failure(`${file}: no Unix user is named ${preview(user)}; a numeric id works too`);
  return Number(account[2]);
}
