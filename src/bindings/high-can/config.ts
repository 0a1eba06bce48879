// Reads high.json: ViWi's resources, their elements, and the low-level signals that their properties follow.
import { createHash } from "node:crypto";
import { Fields } from "../../core/can/database/json-fields.js";
import { parseJsonSource } from "../../core/can/database/json-source.js";
import { type JsonObject, preview, setMember } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import { readText } from "../../core/io/text.js";

/** What a bound property holds until its signal is first seen. */
const INITIAL_VALUES = { string: "nul", boolean: false, double: 0, int: 0 };
export const REQUIRED_PROPERTIES = ["id", "uri", "name"];
const BOUND = /^\$\{\s*([^,{}]*[^,{}\s])\s*(?:,\s*(-?\d+(?:\.\d+)?)\s*)?\}$/;

export type PropertyType = keyof typeof INITIAL_VALUES;

export interface Element {
  uri: string;
  name: string;
  properties: JsonObject;
}

/** A property that follows a signal. */
export interface Link {
  element: Element;
  property: string;
  type: PropertyType;
  signal: string;
  /** In hertz; 0 is every change. */
  frequency: number;
}

export interface Resources {
  elements: Element[];
  links: Link[];
}

export function readResources(path: string, onWarning: (message: string) => void): Resources {
  const file = new Fields(parseJsonSource(readText(path), path, { onWarning }), "the file", path, onWarning);
  file.warnOfUnknownKeys(["definitions", "resources"]);
  const definitions = new Map(
    file.list("definitions").map((value) => readDefinition(file.child(value, "definition"))),
  );
  const resources: Resources = { elements: [], links: [] };
  const counts = new Map<string, number>();
  for (const value of file.list("resources")) {
    const resource = file.child(value, "resource").warnOfUnknownKeys(["name", "values"]);
    const name = resourceName(resource);
    const types =
      definitions.get(name) ??
      resource.fail(`${name} has no definition${didYouMean(name, definitions.keys())}`);
    for (const item of resource.list("values"))
      addElement(resources, name, resource.child(item, `element of ${name}`), types, counts);
  }
  if (resources.elements.length === 0) file.fail('expected "resources" with "values"');
  return resources;
}

function resourceName(fields: Fields): string {
  return (fields.text("name") || fields.refuse("name", 'a path such as "/car/doors/"')).replace(/\/?$/, "/");
}

function readDefinition(fields: Fields): [string, Map<string, PropertyType>] {
  fields.warnOfUnknownKeys(["name", "properties"]);
  const types = new Map(
    fields.entries("properties").map(([key, value]): [string, PropertyType] => {
      const property = fields
        .child(value, `property ${preview(key)}`)
        .warnOfUnknownKeys(["type", "description"]);
      const type = property.text("type") ?? "";
      return Object.hasOwn(INITIAL_VALUES, type)
        ? [key, type as PropertyType]
        : property.refuse("type", "string, boolean, double or int");
    }),
  );
  const missing = REQUIRED_PROPERTIES.find((key) => !types.has(key));
  if (missing) fields.fail(`the property "${missing}" is required`);
  return [resourceName(fields), types];
}

function addElement(
  resources: Resources,
  resource: string,
  fields: Fields,
  types: Map<string, PropertyType>,
  counts: Map<string, number>,
): void {
  const name = fields.text("name") ?? fields.refuse("name", "a text");
  const count = (counts.get(resource + name) ?? 0) + 1;
  counts.set(resource + name, count);
  const id = idOf(`${resource}${name} ${count}`);
  const element: Element = { uri: resource + id, name, properties: { id, uri: resource + id } };
  fields.warnOfUnknownKeys([...types.keys()]);
  for (const [property, type] of types) {
    const value = Object.hasOwn(fields.object, property) ? fields.get(property) : undefined;
    if (value === undefined || property === "id" || property === "uri") continue;
    const isBound = typeof value === "string" && value.startsWith("${");
    if (isBound) resources.links.push({ element, property, type, ...readBinding(fields, property) });
    const initial = isBound ? INITIAL_VALUES[type] : convert(value, type);
    setMember(
      element.properties,
      property,
      initial ?? fields.refuse(property, `a value of the type ${type}`),
    );
  }
  resources.elements.push(element);
}

function readBinding(fields: Fields, property: string): Pick<Link, "signal" | "frequency"> {
  const [, signal, period = "-1"] = BOUND.exec(fields.text(property) ?? "") ?? [];
  if (!signal) fields.refuse(property, `"\${SIGNAL,MILLISECONDS}"`);
  return { signal, frequency: Number(period) > 0 ? 1000 / Number(period) : 0 };
}

/** The same on every run, so that a client may keep a URI. */
function idOf(text: string): string {
  return createHash("sha256")
    .update(text)
    .digest("hex")
    .slice(0, 24)
    .replace(/.{6}(?!$)/g, "$&-");
}

/** A value in the type of its property, or null when it has none of that type. */
export function convert(value: unknown, type: PropertyType): unknown {
  if (typeof value === "object" || value === undefined) return null;
  if (type === "string") return String(value);
  const number = typeof value === "string" && value.trim() === "" ? Number.NaN : Number(value);
  if (!Number.isFinite(number)) return null;
  if (type === "boolean") return number !== 0;
  return type === "int" ? Math.trunc(number) : number;
}
