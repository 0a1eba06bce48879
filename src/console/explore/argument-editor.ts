// A verb's argument, as a form beside its JSON. The JSON is what is sent; each follows the other.
import type { Value } from "../../core/binder/types.js";
import {
  isObject,
  type JsonObject,
  parseJson,
  parseNumber,
  setMember,
  stringifyJson,
} from "../../core/io/json.js";
import { h, select } from "../dom.js";
import type { VerbInfo } from "./catalogue.js";

interface Field {
  name: string;
  type: unknown;
  input: HTMLInputElement | HTMLSelectElement;
}

export class ArgumentEditor {
  readonly element: HTMLElement;
  private readonly fields: Field[] = [];
  private readonly json: HTMLTextAreaElement;

  constructor(verb: VerbInfo, text: string = stringifyJson(verb.sample, 2)) {
    this.json = h("textarea", { value: text, rows: 6, spellcheck: false, oninput: () => this.readJson() });
    const required = [verb.args?.required].flat();
    const labels = Object.entries(membersOf(verb)).map(([name, schema]) =>
      this.field(name, schema, required.includes(name)),
    );
    this.element = h(
      "div",
      { className: "argument" },
      labels.length > 0 && h("div", { className: "fields" }, ...labels),
      h("label", {}, h("span", {}, "Argument as JSON"), this.json),
    );
    this.readJson();
  }

  /** The argument as JSON on one line. The enclosing form refuses to submit while it is invalid. */
  get text(): string {
    return stringifyJson(this.parse());
  }

  private parse(): unknown {
    return parseJson(this.json.value.trim() || "null");
  }

  private field(name: string, schema: Value, isRequired: boolean): HTMLElement {
    const choices: unknown[] | undefined =
      schema?.enum ?? (schema?.type === "boolean" ? [true, false] : undefined);
    const placeholder = schema?.default === undefined ? "" : stringifyJson(schema.default);
    const input = choices
      ? select([[""], ...choices.map((choice) => [stringifyJson(choice), String(choice)])], "")
      : h("input", { placeholder, spellcheck: false, autocapitalize: "off" });
    const field = { name, type: choices ? "json" : schema?.type, input };
    input.oninput = () => this.readField(field);
    this.fields.push(field);
    const notes = [!choices && [schema?.type ?? []].flat().join(" or "), isRequired && "required"].filter(
      Boolean,
    );
    return h(
      "label",
      {},
      h("span", {}, name, " ", h("small", {}, notes.join(", "))),
      input,
      typeof schema?.description === "string" && h("small", {}, schema.description),
    );
  }

  private readJson(): void {
    let value: unknown;
    try {
      value = this.parse();
    } catch (error) {
      this.json.setCustomValidity(`This is not JSON: ${(error as Error).message}`);
      return;
    }
    this.json.setCustomValidity("");
    for (const { name, type, input } of this.fields) {
      const member = isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
      input.value = member === undefined ? "" : formatField(member, type);
      input.setCustomValidity("");
    }
  }

  private readField({ name, type, input }: Field): void {
    const current = this.json.validity.valid ? this.parse() : undefined;
    const args = isObject(current) ? current : {};
    try {
      setMember(args, name, input.value === "" ? undefined : parseField(input.value, type));
    } catch (error) {
      input.setCustomValidity((error as Error).message);
      return;
    }
    input.setCustomValidity("");
    this.json.setCustomValidity("");
    this.json.value = stringifyJson(args, 2);
  }
}

/** The schemas of the members: declared, or else guessed from the sample. */
function membersOf({ args, sample }: VerbInfo): JsonObject {
  const declared = [args, args?.anyOf, args?.oneOf].flat().find((one: Value) => isObject(one?.properties));
  if (declared) return (declared as Value).properties;
  const typeOf = (value: unknown): unknown => (typeof value === "object" ? undefined : typeof value);
  const members = Object.entries(isObject(sample) ? sample : {});
  return Object.fromEntries(members.map(([name, value]) => [name, { type: typeOf(value) }]));
}

/** A word shows without quotes wherever it reads back as the same word. */
function formatField(value: unknown, type: unknown): string {
  const isWord = typeof value === "string" && /^(?!true$|false$|null$)[a-z*/]/i.test(value);
  return type === "string" || (isWord && type !== "json") ? String(value) : stringifyJson(value);
}

function parseField(text: string, type: unknown): unknown {
  if (type === "string") return text;
  if (type === "number" || type === "integer") {
    const number = parseNumber(text.trim());
    if (number === undefined || number === Infinity || number === -Infinity)
      throw new Error("Enter a number, such as 12.5.");
    return number;
  }
  try {
    return parseJson(text);
  } catch (error) {
    if (/^\s*[{["]/.test(text)) throw error;
    return text;
  }
}
