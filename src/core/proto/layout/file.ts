// Lays out one file: applies options level by level, and names its types.
import { stringifyJson } from "../../io/json.js";
import type { Generation } from "../generation.js";
import type { Declaration, Enum, Field, Message, Oneof, Options, ProtoFile } from "../model.js";
import { allMessages, byNumber } from "../walk.js";
import type { Rules } from "./rules.js";
import { mergeSettings, type Settings, settingsInSource } from "./settings.js";
import { type Flavour, makeSlot } from "./slots.js";
import { type EnumLayout, type FileLayout, isMapEntry, type Member, type Slot, type Union } from "./types.js";

/** The parts of a declaration's C name, under the `mangle_names` and `package` of its file. */
export function nameParts({ fullName, file, name }: Declaration, settings: Settings): string[] {
  if (!settings.mangle_names && !settings.package) return fullName.split(".");
  const packageParts = file.package.split(".").filter(Boolean);
  const inner = fullName.split(".").slice(packageParts.length);
  if (settings.mangle_names === "M_FLATTEN") return [name];
  if (settings.mangle_names === "M_STRIP_PACKAGE") return inner;
  const initials = packageParts.map((part) => part[0]).join("");
  const prefix = settings.mangle_names === "M_PACKAGE_INITIALS" ? initials : settings.package || file.package;
  return [...prefix.split(".").filter(Boolean), ...inner];
}

export class FileLayouter {
  private readonly layout: FileLayout;

  constructor(
    private readonly file: ProtoFile,
    private readonly rules: Rules,
    base: Settings,
    private readonly flavour: Flavour,
    private readonly run: Generation,
  ) {
    const start = file.syntax === "proto3" ? { ...base, proto3: true } : base;
    const settings = this.settle(start, [file.name], file.options);
    if (!/^(?:[A-Za-z_][\w.]*)?$/.test(settings.package ?? "")) {
      run.problems.add(
        file.path,
        undefined,
        `the package option ${JSON.stringify(settings.package)} is not a name`,
      );
    }
    this.layout = {
      file,
      settings,
      enums: [],
      structs: [],
      extensions: [],
      renamed: new Map(),
      rules: rules.all,
    };
  }

  build(): FileLayout {
    const { file, layout } = this;
    for (const type of file.enums) this.addEnum(type, layout.settings);
    for (const message of allMessages(file)) this.addMessage(message);
    for (const scope of [undefined, ...allMessages(file)]) {
      for (const field of (scope ?? file).extensions) this.addExtension(field, scope);
    }
    this.dropUnusedEntries();
    return layout;
  }

  /** nanopb keeps the entry type of an ignored map, unless told otherwise or its value's type is skipped too. */
  private dropUnusedEntries(): void {
    const { file, layout } = this;
    const used = new Set<unknown>(
      layout.structs.flatMap(({ slots }) => slots.map(({ field }) => field.message)),
    );
    const present = new Set(layout.structs.map(({ source }) => source));
    const isSkipped = ({ field: { message } }: Slot): boolean =>
      message?.file === file && !present.has(message);
    const always = this.flavour === "c" || layout.settings.discard_unused_automatic_types;
    layout.structs = layout.structs.filter(
      (struct) => !isMapEntry(struct) || used.has(struct.source) || !(always || struct.slots.some(isSkipped)),
    );
  }

  /** What is inherited, then the matching lines in their order, then the option in the source. */
  private settle(inherited: Settings, parts: string[], written: Options): Settings {
    const name = parts.join(".");
    let settings = inherited;
    for (const rule of this.rules.matching(name)) {
      rule.used = true;
      settings = mergeSettings(settings, rule.settings);
    }
    settings = mergeSettings(settings, settingsInSource(written));
    this.run.options.trace?.(`options for ${name}: ${stringifyJson(settings)}`);
    return settings;
  }

  private name(declaration: Declaration, parent?: Message): string[] {
    const { settings, renamed } = this.layout;
    const parts = nameParts(declaration, settings);
    const usual = [declaration.fullName];
    // With M_FLATTEN, nanopb's own alias has no outer messages but the one around an enum or an extension.
    if (settings.mangle_names === "M_FLATTEN")
      usual.push([this.file.package, parent?.name, declaration.name].filter(Boolean).join("."));
    for (const name of usual.map((dotted) => dotted.replaceAll(".", "_"))) {
      if (name !== parts.join("_")) renamed.set(name, parts.join("_"));
    }
    return parts;
  }

  private addEnum(type: Enum, inherited: Settings): void {
    const parts = this.name(type, type.parent);
    this.layout.enums.push(layOutEnum(type, parts, this.settle(inherited, parts, type.options)));
  }

  private addMessage(message: Message): void {
    const parts = this.name(message);
    const settings = this.settle(this.layout.settings, parts, message.options);
    if (settings.skip_message || (settings.discard_deprecated && message.options.deprecated)) return;
    const members = this.membersOf(message, parts, settings);
    const slots = members.flatMap((member) => (member.kind === "union" ? member.slots : member));
    this.layout.structs.push({
      source: message,
      name: parts.join("_"),
      settings,
      members: settings.sort_by_tag === false ? members : byNumber(members),
      slots: byNumber(slots.filter((member) => member.kind === "slot")),
    });
    for (const type of message.enums) this.addEnum(type, settings);
  }

  private membersOf(message: Message, parts: string[], inherited: Settings): Member[] {
    const ofPart = (name: string): Settings => this.settle(inherited, [...parts, name], message.options);
    const oneofs = new Map(message.oneofs.map((oneof) => [oneof, ofPart(oneof.name)]));
    const slots = message.fields.flatMap((field) => {
      const path = [...parts, field.name];
      const settings = this.settle(inherited, path, field.options);
      const ofOneof = field.oneof && oneofs.get(field.oneof);
      if (isIgnored(field, settings) || (ofOneof?.type === "FT_IGNORE" && !ofOneof.no_unions)) return [];
      return this.slot(field, settings, path, parts.join("_"), message.mapEntry);
    });
    const byField = new Map(slots.map((slot) => [slot.field, slot]));
    const members: Member[] = slots.flatMap((slot): Member[] => {
      const { oneof } = slot.field;
      const settings = oneof && oneofs.get(oneof);
      if (!settings || settings.no_unions) return [slot];
      return slot.union ? [] : [makeUnion(oneof, settings, byField)];
    });
    const starts = message.extensionRanges.map(({ from }) => from);
    if (starts.length > 0 && ofPart("extensions").type !== "FT_IGNORE" && this.flavour === "nanopb")
      members.push({ kind: "extensions", number: starts.reduce((a, b) => Math.min(a, b)) });
    return members;
  }

  private addExtension(field: Field, scope: Message | undefined): void {
    const parts = this.name(field, scope);
    const settings = this.settle(this.layout.settings, parts, field.options);
    if (isIgnored(field, settings)) return;
    const name = parts.join("_");
    const slot = this.slot(field, settings, parts, `${name}_extmsg`, false);
    if (slot.rule === "OPTIONAL") slot.rule = "REQUIRED";
    const struct = { source: field, name: slot.structName, settings, members: [slot], slots: [slot] };
    this.layout.extensions.push({ name, slot, struct });
  }

  private slot(
    field: Field,
    settings: Settings,
    path: string[],
    structName: string,
    inMapEntry: boolean,
  ): Slot {
    const { flavour, run } = this;
    return makeSlot(field, settings, {
      flavour,
      path: path.join("."),
      structName,
      inMapEntry,
      problems: run.problems,
    });
  }
}

export function layOutEnum(type: Enum, parts: string[], settings: Settings): EnumLayout {
  const scope = settings.long_names === false ? parts.slice(0, -1) : parts;
  const constants = type.values.map((value) => ({
    name: [...scope, value.name].join("_"),
    longName: [...parts, value.name].join("_"),
    value,
  }));
  return { type, name: parts.join("_"), settings, constants };
}

function isIgnored(field: Field, settings: Settings): boolean {
  return settings.type === "FT_IGNORE" || Boolean(settings.discard_deprecated && field.options.deprecated);
}

function makeUnion(oneof: Oneof, settings: Settings, byField: Map<Field, Slot>): Union {
  const own = oneof.fields.flatMap((field) => byField.get(field) ?? []);
  const sorted = byNumber(own);
  const slots = settings.sort_by_tag === false ? own : sorted;
  const anonymous = settings.anonymous_oneof === true;
  const union: Union = { kind: "union", oneof, number: sorted[0].number, anonymous, slots };
  for (const slot of slots) Object.assign(slot, { union, rule: "ONEOF" });
  return union;
}
