// Writes a DBC file.
import { rawRange, scale } from "../codec/raw.js";
import { EXTENDED_FLAG, NO_NODE } from "../database/dbc-layout.js";
import type { AttributeDefinition, Attributes, Database, Message, Signal } from "../model.js";
import { fitToDbc } from "./dbc-model.js";
import { type Generated, identifierOf, Losses } from "./losses.js";

const SYMBOLS = [
  ...["NS_DESC_", "CM_", "BA_DEF_", "BA_", "VAL_", "BA_DEF_DEF_", "EV_DATA_", "ENVVAR_DATA_", "VAL_TABLE_"],
  ...["SIG_GROUP_", "SIG_VALTYPE_", "BO_TX_BU_", "BA_DEF_REL_", "BA_REL_", "BA_DEF_DEF_REL_", "SG_MUL_VAL_"],
];
/** The order in which Vector's tools expect the statements that follow the messages. */
const ORDER = [
  ...[
    "BO_TX_BU_",
    "EV_",
    "ENVVAR_DATA_",
    "CM_",
    "BA_DEF_",
    "BA_DEF_REL_",
    "BA_DEF_DEF_",
    "BA_DEF_DEF_REL_",
    "BA_",
  ],
  ...["BA_REL_", "VAL_", "SIG_GROUP_", "SIG_VALTYPE_", "SG_MUL_VAL_"],
];

export function generateDbc(database: Database): Generated {
  const losses = new Losses();
  const text = new DbcWriter(losses).write(fitToDbc(database, losses));
  return { text, warnings: losses.list() };
}

class DbcWriter {
  constructor(private readonly losses: Losses) {}

  write(database: Database): string {
    const annotations = [
      ...this.annotate("", database),
      ...database.attributeDefinitions.flatMap((definition) => this.define(definition)),
      ...database.nodes.flatMap((node) => this.annotate(`BU_ ${node.key} `, node)),
      ...database.messages.flatMap((message) => this.annotateMessage(message)),
      ...database.otherStatements,
    ];
    const rank = (statement: string): number => ORDER.indexOf(statement.split(/\s/, 1)[0]) >>> 0;
    const sections = [
      `VERSION ${this.quote(database.dbcVersion)}`,
      ["NS_ :", ...SYMBOLS].join("\n\t"),
      "BS_:",
      ["BU_:", ...database.nodes.map(({ key }) => key)].join(" "),
      [...database.valueTables]
        .map(([name, labels]) => `VAL_TABLE_ ${identifierOf(name)}${this.listLabels(labels)} ;`)
        .join("\n"),
      ...database.messages.map((message) => this.declareMessage(message)),
      annotations.sort((a, b) => rank(a) - rank(b)).join("\n"),
    ];
    return `${sections.filter(Boolean).join("\n\n")}\n`;
  }

  private declareMessage(message: Message): string {
    const head = `BO_ ${idOf(message)} ${message.key}: ${message.length} ${message.senders[0] ?? NO_NODE}`;
    return [head, ...message.signals.map((signal) => this.declareSignal(signal))].join("\n");
  }

  private declareSignal(signal: Signal): string {
    const { key, start, size, littleEndian, representation, factor, offset, selectedBy, isSelector } = signal;
    const role = `${selectedBy ? `m${selectedBy.ranges[0][0]}` : ""}${isSelector ? "M" : ""}`;
    const layout = `${start}|${size}@${littleEndian ? 1 : 0}${representation === "unsigned" ? "+" : "-"}`;
    const receivers = signal.receivers.join(",") || NO_NODE;
    const scaling = `(${factor},${offset}) [${limitsOf(signal).join("|")}]`;
    return ` SG_ ${key}${role && ` ${role}`} : ${layout} ${scaling} ${this.quote(signal.unit)} ${receivers}`;
  }

  private annotateMessage(message: Message): string[] {
    const id = idOf(message);
    const selectors = message.signals.filter(({ isSelector }) => isSelector);
    const isSimple = ({ selectedBy }: Signal): boolean =>
      !selectedBy || (selectedBy.ranges.length === 1 && selectedBy.ranges[0][0] === selectedBy.ranges[0][1]);
    const isExtended = selectors.length > 1 || !message.signals.every(isSimple);
    return [
      ...(message.senders.length > 1 ? [`BO_TX_BU_ ${id} : ${message.senders.join(",")};`] : []),
      ...this.annotate(`BO_ ${id} `, message),
      ...message.signals.flatMap((signal) => this.annotateSignal(`${id} ${signal.key}`, signal, isExtended)),
    ];
  }

  private annotateSignal(subject: string, signal: Signal, isExtended: boolean): string[] {
    const { labels, representation, size, selectedBy } = signal;
    const ranges = selectedBy?.ranges.map((range) => range.join("-")).join(", ");
    return [
      ...this.annotate(`SG_ ${subject} `, signal),
      labels.size > 0 ? `VAL_ ${subject}${this.listLabels(labels)} ;` : "",
      representation === "float" ? `SIG_VALTYPE_ ${subject} : ${size === 64 ? 2 : 1};` : "",
      selectedBy && isExtended ? `SG_MUL_VAL_ ${subject} ${selectedBy.selector.key} ${ranges};` : "",
    ].filter(Boolean);
  }

  private annotate(
    subject: string,
    { comment, attributes }: { comment?: string; attributes: Attributes },
  ): string[] {
    return [
      ...(comment === undefined ? [] : [`CM_ ${subject}${this.quote(comment, true)};`]),
      ...[...attributes].map(([name, value]) => `BA_ ${this.quote(name)} ${subject}${this.literal(value)};`),
    ];
  }

  private define({ name, owner, type, values, default: fallback }: AttributeDefinition): string[] {
    const listed = values.map((value) => this.literal(value)).join(type === "ENUM" ? "," : " ");
    return [
      `BA_DEF_ ${owner} ${this.quote(name)} ${type} ${listed};`,
      ...(fallback === undefined ? [] : [`BA_DEF_DEF_ ${this.quote(name)} ${this.literal(fallback)};`]),
    ];
  }

  private listLabels(labels: Map<bigint, string>): string {
    return [...labels].map(([raw, label]) => ` ${raw} ${this.quote(label)}`).join("");
  }

  private literal(value: string | number): string {
    return typeof value === "string"
      ? this.quote(value, true)
      : String(Math.max(Math.min(value, Number.MAX_VALUE), -Number.MAX_VALUE));
  }

  /** DBC can escape only a quote, so a backslash at the end would take the closing one. */
  private quote(text: string, mayBreakLines: boolean = false): string {
    const fitted = (mayBreakLines ? text : text.replace(/[\r\n]+/g, " ")).replace(/\\$/, "\\ ");
    if (fitted !== text)
      this.losses.add("DBC needs a space in these texts", JSON.stringify(text.slice(0, 40)));
    return `"${fitted.replaceAll('"', '\\"')}"`;
  }
}

function idOf({ id, extended }: Message): number {
  return extended ? id + EXTENDED_FLAG : id;
}

/** DBC has both limits or neither, so a missing one becomes the end of what the bits hold. */
function limitsOf(signal: Signal): [number, number] {
  const { min, max, representation } = signal;
  if (min === undefined && max === undefined) return [0, 0];
  const ends =
    representation === "float"
      ? [-Infinity, Infinity]
      : rawRange(signal).map((raw) => Number(scale(signal, raw)));
  return [
    min ?? Math.max(Math.min(...ends), -Number.MAX_VALUE),
    max ?? Math.min(Math.max(...ends), Number.MAX_VALUE),
  ];
}
