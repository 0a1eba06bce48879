// Checks written options against the messages that declare them, and stores their values.
import { didYouMean } from "../../io/suggest.js";
import type { EnumValue, Field, Message, Options, OptionValue } from "../model.js";
import type { Assignment, Literal } from "../parse/literals.js";
import { emptyOptions } from "../parse/source.js";
import { Mistake } from "../parse/tokens.js";
import { convertLiteral, show } from "./values.js";

/** Finds the extension that a name in parentheses means. Nothing means that the option is to be skipped. */
export type ExtensionFinder = (name: string, line: number) => Field | undefined;

export class OptionWriter {
  constructor(private readonly findExtension: ExtensionFinder) {}

  /** Sets one option in `target`, whose members `type` declares. */
  assign(target: Options, type: Message, { path, value, line }: Assignment, textFormat: boolean): void {
    const label = path.join(".");
    let [options, owner] = [target, type];
    for (const [index, part] of path.entries()) {
      const field = this.findField(owner, part, line);
      if (!field || (field.type === "message" && !field.message)) return;
      const key = field.extendee ? `(${field.fullName})` : field.name;
      if (index === path.length - 1) this.store(options, key, field, value, label, textFormat);
      else if (!field.message || field.label === "repeated") {
        throw new Mistake(line, `${label}: ${part} is not a single message, so nothing can follow it`);
      } else {
        options[key] ??= emptyOptions();
        [options, owner] = [options[key] as Options, field.message];
      }
    }
  }

  private findField(owner: Message, part: string, line: number): Field | undefined {
    // The content of an Any has a type that need not be loaded.
    if (part.includes("/")) return undefined;
    if (part.startsWith("(")) {
      const extension = this.findExtension(part.slice(1, -1), line);
      if (!extension?.extendee) return undefined;
      if (extension.extendee.fullName === owner.fullName) return extension;
      throw new Mistake(line, `${part} belongs to ${extension.extendee.name}, not to ${owner.name}`);
    }
    const field = owner.fields.find(({ name }) => name === part);
    if (field && part !== "uninterpreted_option") return field;
    const names = owner.fields.map(({ name }) => name).filter((name) => name !== part);
    throw new Mistake(line, `unknown option ${part}${didYouMean(part, names)}`);
  }

  private store(
    options: Options,
    key: string,
    field: Field,
    value: Literal,
    label: string,
    text: boolean,
  ): void {
    if (field.label === "repeated") {
      options[key] ??= [];
      for (const item of value.kind === "list" ? value.items : [value]) {
        (options[key] as OptionValue[]).push(this.convert(field, item, label, text));
      }
    } else if (key in options) throw new Mistake(value.line, `the option ${label} is set twice`);
    else options[key] = this.convert(field, value, label, text);
  }

  private convert(field: Field, literal: Literal, label: string, textFormat: boolean): OptionValue {
    if (field.message) {
      if (literal.kind !== "message")
        throw new Mistake(literal.line, `${label}: expected { name: value }, found ${show(literal)}`);
      const options = emptyOptions();
      for (const entry of literal.entries) this.assign(options, field.message, entry, true);
      return options;
    }
    const value = convertLiteral(literal, field, label, textFormat);
    if (field.enum) return (value as EnumValue).name;
    return field.type === "string" ? value.toString() : (value as OptionValue);
  }
}
