// The DBC attributes that change the model. They leave the lists of attributes, and the writer makes them anew.
import type { Attributes, Database, Message } from "../model.js";

export const LONG_NAMES = {
  BU_: "SystemNodeLongSymbol",
  BO_: "SystemMessageLongSymbol",
  SG_: "SystemSignalLongSymbol",
} as const;
export const FRAME_FORMAT = "VFrameFormat";
export const FRAME_FORMATS = [
  ...["StandardCAN", "ExtendedCAN", "reserved", "J1939PG"],
  ...Array<string>(10).fill("reserved"),
  ...["StandardCAN_FD", "ExtendedCAN_FD"],
];
const MODELLED: string[] = [...Object.values(LONG_NAMES), FRAME_FORMAT];

/** The value of an attribute or its default, with an enumeration's index turned into its name. */
function attributeOf(database: Database, attributes: Attributes, name: string): string | number | undefined {
  const definition = database.attributeDefinitions.find((candidate) => candidate.name === name);
  const value = attributes.get(name) ?? definition?.default;
  return definition?.type === "ENUM" && typeof value === "number"
    ? (definition.values[value] ?? value)
    : value;
}

export function applyAttributes(database: Database): void {
  for (const node of database.nodes) takeLongName(node, LONG_NAMES.BU_);
  const nodeNames = new Map(database.nodes.map(({ key, name }) => [key, name]));
  const longName = (key: string): string => nodeNames.get(key) ?? key;
  const protocol = String(attributeOf(database, database.attributes, "ProtocolType") ?? "");
  for (const message of database.messages) {
    takeLongName(message, LONG_NAMES.BO_);
    takeFrameFormat(database, message, /J1939|ISO ?11783|NMEA ?2000/i.test(protocol));
    message.senders = message.senders.map(longName);
    for (const signal of message.signals) {
      takeLongName(signal, LONG_NAMES.SG_);
      signal.receivers = signal.receivers.map(longName);
    }
  }
  database.attributeDefinitions = database.attributeDefinitions.filter(
    ({ name }) => !MODELLED.includes(name),
  );
}

function takeLongName(subject: { name: string; attributes: Attributes }, attribute: string): void {
  subject.name = String(subject.attributes.get(attribute) || subject.name);
  subject.attributes.delete(attribute);
}

function takeFrameFormat(database: Database, message: Message, isJ1939Network: boolean): void {
  const value = attributeOf(database, message.attributes, FRAME_FORMAT) ?? "";
  const format = typeof value === "number" ? (FRAME_FORMATS[value] ?? "") : value;
  message.attributes.delete(FRAME_FORMAT);
  message.j1939 =
    message.extended && (format === "" ? isJ1939Network : /J1939|NMEA|ISO ?11783/i.test(format));
  message.fd = format.endsWith("_FD") || (!message.j1939 && message.length > 8 && message.length <= 64);
}
