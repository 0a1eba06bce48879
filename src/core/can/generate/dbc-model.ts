// Cuts a database down to what DBC can say, and notes all that this loses.
import { bitsOf, byteSpan, bytesNeeded } from "../codec/bits.js";
import { FRAME_FORMAT, FRAME_FORMATS, LONG_NAMES } from "../database/dbc-attributes.js";
import { KEYWORDS } from "../database/dbc-statements.js";
import {
  type AttributeDefinition,
  type Attributes,
  type Database,
  holdsBytes,
  type Message,
  type NetworkNode,
  nameOf,
  type Signal,
  selectorsOf,
} from "../model.js";
import { identifierOf, type Losses, UniqueNames } from "./losses.js";

/** Vector's tools cut names here. So do we, when the true name has to go into an attribute anyway. */
const LONGEST_NAME = 32;

/** In the result, each `key` is a distinct DBC name, and the attributes carry long names and frame formats. */
export function fitToDbc(database: Database, losses: Losses): Database {
  noteLostSettings(database, losses);
  const nodes = fitNodes(database);
  const nodeKeys = new Map(nodes.map(({ name, key }) => [name, key]));
  const keyOfNode = (name: string): string => nodeKeys.get(name) ?? identifierOf(name);
  const names = new UniqueNames();
  const hasFormats =
    database.messages.some(({ fd, j1939 }) => fd || j1939) ||
    database.attributeDefinitions.some(({ name }) => name === "ProtocolType");
  const messages = withDistinctIds(database, losses).map((message) => {
    const key = shortName(database.format === "dbc" ? message.key : nameOf(message), names);
    const attributes = withLongName(message.attributes, LONG_NAMES.BO_, nameOf(message), key);
    if (hasFormats) attributes.set(FRAME_FORMAT, frameFormatOf(message));
    return {
      ...message,
      key,
      attributes,
      senders: message.senders.map(keyOfNode),
      signals: fitSignals(message, keyOfNode, losses),
    };
  });
  const fitted = { ...database, nodes, messages };
  return {
    ...fitted,
    attributeDefinitions: [...database.attributeDefinitions, ...missingDefinitions(fitted)],
  };
}

function noteLostSettings(
  { messages, diagnostics, extraSources, otherKeys, unusedSignals }: Database,
  losses: Losses,
): void {
  for (const { name } of diagnostics) losses.add("DBC has no diagnostic messages", name);
  for (const { name } of extraSources) losses.add("DBC has no extra sources", name);
  for (const { name } of unusedSignals) losses.add("signals of no message are left out", name);
  for (const [key, value] of Object.entries(otherKeys)) {
    if (!/^[[\]{},]*$/.test(JSON.stringify(value, (_key, item) => (typeof item === "bigint" ? 0 : item))))
      losses.add("DBC has no place for these keys", key);
  }
  for (const bus of new Set(messages.map((message) => message.bus).filter(Boolean)))
    losses.add("DBC does not name the bus of a message", bus);
  for (const message of messages) {
    if (message.isotp) losses.add("DBC cannot mark ISO-TP, so these messages are left out", nameOf(message));
    if (message.maxFrequency !== 5 || !message.forceSendChanged)
      losses.add("DBC has no rules for events", nameOf(message));
    for (const {
      name,
      decoder,
      encoder,
      writable,
      sendSame,
      maxFrequency,
      forceSendChanged,
      mustEqual,
      labels,
    } of message.signals) {
      const isImplied =
        decoder === undefined ||
        decoder === "decode_state" ||
        (decoder === "decode_noop" && labels.size === 0);
      if (!isImplied || encoder)
        losses.add("DBC has no decoders or encoders, so these become plain numbers", name);
      if (writable) losses.add('DBC has no "writable"', name);
      if (!sendSame || maxFrequency > 0 || forceSendChanged) losses.add("DBC has no rules for events", name);
      if (mustEqual !== undefined) losses.add('DBC has no "value_to_match"', name);
    }
  }
}

/** Of two messages with one id, a reader of DBC uses the later, and a reader of JSON both. */
function withDistinctIds({ messages, format }: Database, losses: Losses): Message[] {
  const byId = new Map<string, Message>();
  for (const message of format === "dbc" ? messages.toReversed() : messages.filter(({ isotp }) => !isotp)) {
    const id = `${message.id} ${message.extended}`;
    if (byId.has(id)) losses.add("DBC has one message for each id, so these are left out", nameOf(message));
    else byId.set(id, message);
  }
  return format === "dbc" ? [...byId.values()].reverse() : [...byId.values()];
}

function fitNodes({ nodes }: Database): NetworkNode[] {
  const names = new UniqueNames();
  return nodes.map((node) => {
    const key = shortName(node.key, names);
    return { ...node, key, attributes: withLongName(node.attributes, LONG_NAMES.BU_, node.name, key) };
  });
}

function fitSignals(message: Message, keyOfNode: (name: string) => string, losses: Losses): Signal[] {
  const names = new UniqueNames();
  const fitted = new Map<Signal, Signal>();
  for (const signal of message.signals) {
    const obstacle = [signal, ...selectorsOf(signal)]
      .map((other) => obstacleOf(message, other))
      .find(Boolean);
    if (obstacle) {
      losses.add(`${obstacle}, so these signals are left out`, signal.name);
      continue;
    }
    const key = shortName(signal.key, names);
    const attributes = withLongName(signal.attributes, LONG_NAMES.SG_, signal.name, key);
    fitted.set(signal, {
      ...signal,
      ...placeBits(message, signal),
      key,
      attributes,
      receivers: signal.receivers.map(keyOfNode),
    });
  }
  for (const signal of fitted.values()) {
    const selector = signal.selectedBy && fitted.get(signal.selectedBy.selector);
    if (selector && signal.selectedBy) signal.selectedBy = { ...signal.selectedBy, selector };
  }
  return [...fitted.values()];
}

/** Why DBC would give a wrong value for a signal. */
function obstacleOf(message: Message, signal: Signal): string | undefined {
  if (signal.size === 0) return "DBC needs at least one bit";
  if (!["unsigned", "signed", "float"].includes(signal.representation))
    return "DBC has only two's complement";
  return message.reversed && bytesNeeded(signal) > message.length
    ? "they lie outside a reversed frame"
    : undefined;
}

/** Turning a frame round turns each field's byte order round too. */
function placeBits(
  { reversed, length }: Message,
  signal: Signal,
): Pick<Signal, "start" | "size" | "littleEndian"> {
  const [from, to] = byteSpan(signal);
  const field = holdsBytes(signal)
    ? { start: from * 8 + 7, size: (to - from) * 8, littleEndian: false }
    : signal;
  const { start, size, littleEndian } = field;
  if (!reversed) return { start, size, littleEndian };
  const { byte, shift, width } = bitsOf(field).reverse()[0];
  return {
    start: (length - 1 - byte) * 8 + shift + (littleEndian ? width - 1 : 0),
    size,
    littleEndian: !littleEndian,
  };
}

function shortName(name: string, names: UniqueNames): string {
  const identifier = identifierOf(name);
  if (KEYWORDS.has(identifier)) return names.take(`_${identifier}`);
  return names.take(
    identifier.length > LONGEST_NAME && identifier !== name
      ? identifier.slice(0, LONGEST_NAME - 5)
      : identifier,
  );
}

function withLongName(attributes: Attributes, attribute: string, name: string, key: string): Attributes {
  return name === key ? new Map(attributes) : new Map(attributes).set(attribute, name);
}

function frameFormatOf({ extended, fd, j1939 }: Message): number {
  return FRAME_FORMATS.indexOf(
    j1939 ? "J1939PG" : `${extended ? "Extended" : "Standard"}CAN${fd ? "_FD" : ""}`,
  );
}

/** Other tools refuse an attribute that has no definition. */
function missingDefinitions(database: Database): AttributeDefinition[] {
  const defined = new Set(database.attributeDefinitions.map(({ name }) => name));
  const owners: [string, { attributes: Attributes }[]][] = [
    ["", [database]],
    ["BU_", database.nodes],
    ["BO_", database.messages],
    ["SG_", database.messages.flatMap(({ signals }) => signals)],
  ];
  return owners.flatMap(([owner, subjects]) =>
    subjects
      .flatMap(({ attributes }) => [...attributes])
      .flatMap(([name, value]): AttributeDefinition[] => {
        if (defined.has(name)) return [];
        defined.add(name);
        if (name === FRAME_FORMAT)
          return [{ name, owner, type: "ENUM", values: FRAME_FORMATS, default: FRAME_FORMATS[0] }];
        return [
          typeof value === "string"
            ? { name, owner, type: "STRING", values: [], default: "" }
            : { name, owner, type: "FLOAT", values: [0, 0] },
        ];
      }),
  );
}
