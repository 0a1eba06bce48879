// The layouts of a run. A file is laid out only when something asks for it.
import { compileGlob } from "../../io/glob.js";
import { didYouMean } from "../../io/suggest.js";
import type { Generation } from "../generation.js";
import { outerScope } from "../link/symbols.js";
import type { Enum, Message, ProtoFile } from "../model.js";
import { FileLayouter, layOutEnum, nameParts } from "./file.js";
import { type Rule, RuleFiles } from "./rules.js";
import { globalSettings, type Settings } from "./settings.js";
import type { Flavour } from "./slots.js";
import { type EnumLayout, type FileLayout, messageOf, type Slot, type Struct } from "./types.js";

export class Layout {
  readonly ruleFiles: RuleFiles;
  private readonly base: Settings;
  private readonly files = new Map<ProtoFile, FileLayout>();
  private readonly structs = new Map<unknown, Struct>();
  private readonly enums = new Map<Enum, EnumLayout>();

  constructor(
    readonly run: Generation,
    readonly flavour: Flavour,
  ) {
    this.ruleFiles = new RuleFiles(run);
    this.base = globalSettings(run.options.settings);
  }

  of(file: ProtoFile): FileLayout {
    let layout = this.files.get(file);
    if (!layout) {
      layout = new FileLayouter(
        file,
        this.ruleFiles.rulesFor(file),
        this.base,
        this.flavour,
        this.run,
      ).build();
      this.files.set(file, layout);
      for (const struct of layout.structs) this.structs.set(struct.source, struct);
      for (const type of layout.enums) this.enums.set(type.type, type);
    }
    return layout;
  }

  /** Nothing for a message that an option skips. */
  struct(message: Message): Struct | undefined {
    this.of(message.file);
    return this.structs.get(message);
  }

  /** The struct of a message field. */
  inner(slot: Slot): Struct | undefined {
    const message = messageOf(slot);
    return message && this.struct(message);
  }

  /** An enum in a skipped message has its usual names, in case the user declares it. */
  enum(type: Enum): EnumLayout {
    const { settings } = this.of(type.file);
    return this.enums.get(type) ?? layOutEnum(type, nameParts(type, settings), settings);
  }

  isSkipped(type: Message | Enum): boolean {
    this.of(type.file);
    return !this.structs.has(type) && !this.enums.has(type as Enum);
  }

  nameOf(type: Message | Enum): string {
    const { settings } = this.of(type.file);
    return (
      (this.structs.get(type) ?? this.enums.get(type as Enum))?.name ?? nameParts(type, settings).join("_")
    );
  }

  /** Reports the lines of these files' options that matched nothing. */
  reportUnmatched(files: ProtoFile[]): void {
    const { run } = this;
    const unused = files
      .map((file) => this.of(file))
      .flatMap((layout) => layout.rules.map((rule) => ({ rule, layout })));
    const reported = new Set<Rule>();
    for (const { rule, layout } of unused) {
      if (rule.used || reported.has(rule)) continue;
      reported.add(rule);
      const message = `${rule.pattern} matches nothing${suggestName(rule, layout)}`;
      if (run.options.errorOnUnmatched) run.problems.add(rule.path, rule.line, message);
      else run.warnings.add(`${rule.path}:${rule.line}: ${message}`);
    }
  }
}

/** The usual slips are to leave the package out, and to misspell the field. */
function suggestName({ pattern }: Rule, { structs }: FileLayout): string {
  const slots = structs.flatMap((struct) => struct.slots);
  const meant = slots.find(({ path }) => path.endsWith(`.${pattern}`));
  if (meant) return `; did you mean "${meant.path}"?`;
  const inStruct = compileGlob(outerScope(pattern));
  const owner = structs.find(({ slots: [first] }) => first && inStruct(outerScope(first.path)));
  return didYouMean(pattern, owner?.slots.map(({ field }) => `${outerScope(pattern)}.${field.name}`) ?? []);
}
