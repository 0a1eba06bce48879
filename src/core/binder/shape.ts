// The shape of a binding's default export.
import { isObject } from "../io/json.js";
import type { Log } from "../io/log.js";
import { unknownKeyWarnings } from "../io/suggest.js";
import type { ApiDefinition, Binding } from "./types.js";

const BINDING_KEYS = [
  ...["api", "apis", "setup", "info", "version", "aliases", "verbs", "otherwise", "private", "noconcurrency"],
  ...["requireApi", "requireClass", "provideClass", "feeds", "preinit", "init", "exit", "specification"],
];

export function isBinding(value: unknown): value is Binding {
  return (
    isObject(value) &&
    (value.api !== undefined || Array.isArray(value.apis) || typeof value.setup === "function")
  );
}

/** The APIs that a binding declares outright. Warns of each key that has no meaning. */
export function declaredApis(binding: Binding, path: string, log: Log): ApiDefinition[] {
  const declared = [
    ...(binding.api === undefined ? [] : [binding as ApiDefinition]),
    ...(binding.apis ?? []),
  ];
  for (const definition of declared) {
    for (const text of unknownKeyWarnings(definition, BINDING_KEYS, path)) log.warning(text);
  }
  return declared;
}
