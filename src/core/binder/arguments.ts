// Checks a verb's argument against its JSON Schema.
import type { Ajv, ErrorObject, ValidateFunction } from "ajv";
import { isObject, type JsonObject, parseJson, parseNumber, preview, setMember } from "../io/json.js";
import { loadDependency } from "../io/package.js";
import { didYouMean } from "../io/suggest.js";
import { VerbError } from "./reply.js";

/** Query parameters that carry a token. */
export const TOKEN_PARAMETERS = ["access_token", "x-afb-token", "token"];

/** Query parameters that speak to the binder rather than to the verb. */
const BINDER_PARAMETERS = [...TOKEN_PARAMETERS, "x-afb-uuid", "uuid", "x-afb-reqid", "reqid"];

const BOOLEANS: Record<string, boolean> = { true: true, 1: true, false: false, 0: false };

const validators = new WeakMap<JsonObject, ValidateFunction>();
const compilers = new Map<string, Ajv>();

/** Gives the argument with its defaults filled in, or throws `invalid-request` naming the member. */
export function checkArguments(schema: JsonObject, given: unknown, textual: boolean): unknown {
  const validate = validatorOf(schema);
  const typed = textual && isObject(given) ? coerceMembers(schema, given) : given;
  // Clients send null for "no argument".
  const args = typed === null && schema.type === "object" ? {} : typed;
  if (validate(args)) return args;
  // The validator knows no bigint, so check a rounded copy and keep the exact numbers.
  const rounded = roundBigIntegers(args);
  if (validate(rounded)) return withDefaultsOf(rounded, args);
  throw new VerbError("invalid-request", explain(validate.errors ?? []));
}

/** Compiled on first use, because an API may declare thousands of verbs. */
function validatorOf(schema: JsonObject): ValidateFunction {
  let validate = validators.get(schema);
  if (!validate) {
    const { $schema, ...rest } = schema;
    const isOlder = String($schema).includes("draft-0") || Array.isArray(schema.items);
    validate = compilerOf(isOlder ? "ajv" : "ajv/dist/2020.js").compile(rest);
    validators.set(schema, validate);
  }
  return validate;
}

function compilerOf(module: string): Ajv {
  let compiler = compilers.get(module);
  if (!compiler) {
    const Compiler = loadDependency<{ default: typeof Ajv }>(module).default;
    const options = {
      strict: false,
      strictNumbers: true,
      useDefaults: true,
      verbose: true,
      logger: false,
    } as const;
    compiler = new Compiler({ ...options, addUsedSchema: false, ownProperties: true });
    compilers.set(module, compiler);
  }
  return compiler;
}

/** Not the validator's own coercion, which reads an empty or missing value as 0. */
function coerceMembers(schema: JsonObject, query: JsonObject): JsonObject {
  const result: JsonObject = {};
  for (const [key, value] of Object.entries(query)) {
    const declared = alternativesOf(schema, schema).flatMap(({ properties }) =>
      isObject(properties) && Object.hasOwn(properties, key) ? [properties[key]] : [],
    );
    if (declared.length === 0 && BINDER_PARAMETERS.includes(key)) continue;
    const member = declared.length > 0 ? { anyOf: declared } : schema.additionalProperties;
    setMember(result, key, coerce(value, member, schema));
  }
  return result;
}

function coerce(value: unknown, schema: unknown, root: JsonObject): unknown {
  const alternatives = alternativesOf(schema, root);
  const types = new Set(alternatives.flatMap(typesOf));
  if (value === null) return types.has("boolean") && !types.has("null") ? true : null;
  if (typeof value !== "string") return value;
  const isListed = alternatives.some(
    (one) => listedValues(one)?.includes(value) ?? typesOf(one).includes("string"),
  );
  if (isListed) return value;
  if (types.has("number") || types.has("integer")) {
    const number = parseNumber(value);
    if (number !== undefined) return number;
  }
  if (types.has("boolean") && Object.hasOwn(BOOLEANS, value)) return BOOLEANS[value];
  if (types.has("null") && value === "null") return null;
  if ((types.has("object") || types.has("array")) && /^\s*[{[]/.test(value)) return parseOrKeep(value);
  const items = alternatives.map((one) => one.items);
  return types.has("array") ? [coerce(value, { anyOf: items }, root)] : value;
}

/** A schema, with those that it combines or refers to. */
function alternativesOf(schema: unknown, root: JsonObject, depth: number = 0): JsonObject[] {
  if (!isObject(schema) || depth > 8) return [];
  const pointer = typeof schema.$ref === "string" && schema.$ref.startsWith("#/") ? schema.$ref.slice(2) : "";
  const target = pointer.split("/").reduce<unknown>((at, key) => (isObject(at) ? at[key] : undefined), root);
  const parts = [target, schema.anyOf, schema.oneOf, schema.allOf].flat();
  return [schema, ...parts.flatMap((part) => alternativesOf(part, root, depth + 1))];
}

function listedValues(schema: JsonObject): unknown[] | undefined {
  return Array.isArray(schema.enum) ? schema.enum : "const" in schema ? [schema.const] : undefined;
}

function typesOf(schema: JsonObject): unknown[] {
  return schema.type ? [schema.type].flat() : (listedValues(schema) ?? []).map((value) => typeof value);
}

function parseOrKeep(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

function roundBigIntegers(value: unknown): unknown {
  if (typeof value === "bigint") return Number(value);
  if (Array.isArray(value)) return value.map(roundBigIntegers);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, roundBigIntegers(item)]));
}

function withDefaultsOf(filled: unknown, exact: unknown): unknown {
  if (Array.isArray(filled) && Array.isArray(exact))
    return filled.map((item, at) => withDefaultsOf(item, exact[at]));
  if (!isObject(filled) || !isObject(exact)) return exact === undefined ? filled : exact;
  return Object.fromEntries(
    Object.entries(filled).map(([key, item]) => [key, withDefaultsOf(item, exact[key])]),
  );
}

function explain(errors: ErrorObject[]): string {
  // The deepest error is the most precise one when alternatives failed.
  const error = errors.reduce((best, next) =>
    next.instancePath.length > best.instancePath.length ? next : best,
  );
  const path = error.instancePath.split("/").slice(1);
  const member = (...last: string[]): string => `"${[...path, ...last].join(".")}"`;
  const { missingProperty, additionalProperty, allowedValues } = error.params;
  if (missingProperty) return `${member(missingProperty)} is required`;
  if (additionalProperty) {
    const known = Object.keys(error.parentSchema?.properties ?? {});
    return `${member(additionalProperty)} is not a known member${didYouMean(additionalProperty, known)}`;
  }
  const expected = allowedValues ? `must be one of ${allowedValues.map(preview).join(", ")}` : error.message;
  return `${path.length > 0 ? member() : "the argument"} ${expected}, found ${preview(error.data)}`;
}
