// Writes a signals file. Every signal gets a `byte_order`, so that its position can be read in one way only.
import { type JsonObject, stringifyJson } from "../../io/json.js";
import { SIGNS } from "../database/json-keys.js";
import { formatId } from "../frame.js";
import {
  type Attributes,
  type Database,
  DEFAULT_BUS,
  type Diagnostic,
  isCustomDecoder,
  type Message,
  type Signal,
} from "../model.js";
import { idOfPgn, pgnOf } from "../protocols/j1939-id.js";
import { type Generated, Losses, UniqueNames } from "./losses.js";

export function generateJson(database: Database): Generated {
  const losses = new Losses();
  return { text: `${stringifyJson(describeDatabase(database, losses), 2)}\n`, warnings: losses.list() };
}

/** The content of the signals file. A member that is undefined has its default. */
export function describeDatabase(database: Database, losses: Losses): JsonObject {
  for (const statement of database.otherStatements)
    losses.add("JSON has no place for these DBC statements", statement.split(/\s/, 1)[0]);
  for (const { name } of database.unusedSignals) losses.add("signals of no message are left out", name);
  const keys = new UniqueNames((count) => `#${count}`);
  const defaultBus = database.format === "dbc" ? DEFAULT_BUS : undefined;
  const messages = database.messages.map((message) => [
    keys.take(keyOf(message, database)),
    describeMessage(message, defaultBus),
  ]);
  return {
    name: database.name,
    version: database.version || (database.format === "dbc" ? "2.0" : "1.0"),
    comment: database.comment,
    extra_sources: listOrNothing(database.extraSources.map(({ name }) => name)),
    ...database.otherKeys,
    qualified_names: database.qualifiedNames || undefined,
    messages: Object.fromEntries(messages),
    diagnostic_messages: listOrNothing(database.diagnostics.map(describeDiagnostic)),
    dbc_version: database.dbcVersion || undefined,
    nodes: objectOrNothing(
      database.nodes.map(({ name, comment, attributes }) => [
        name,
        { comment, attributes: describeAttributes(attributes) },
      ]),
    ),
    attributes: describeAttributes(database.attributes),
    attribute_definitions: listOrNothing(database.attributeDefinitions),
    value_tables: objectOrNothing(
      [...database.valueTables].map(([name, labels]) => [name, describeLabels(labels) ?? {}]),
    ),
  };
}

function keyOf({ key, id, j1939 }: Message, { format }: Database): string {
  if (format === "json") return key;
  return j1939 ? String(pgnOf(id)) : `0x${formatId(id)}`;
}

function describeMessage(message: Message, defaultBus: string | undefined): JsonObject {
  const { id, j1939 } = message;
  const names = new UniqueNames();
  const keys = new Map(message.signals.map((signal) => [signal, names.take(signal.key)]));
  const hasOneSelector = message.signals.filter(({ isSelector }) => isSelector).length === 1;
  const signals = message.signals.map((signal) => [
    keys.get(signal),
    { ...describeSignal(signal), ...describeMultiplexing(signal, keys, hasOneSelector) },
  ]);
  return {
    name: message.name || undefined,
    bus: message.bus || defaultBus,
    length: message.length,
    is_extended: (message.extended && !j1939) || undefined,
    is_fd: message.fd || undefined,
    is_j1939: j1939 || undefined,
    can_id: j1939 && id !== idOfPgn(pgnOf(id)) ? `0x${formatId(id, true)}` : undefined,
    is_isotp: message.isotp || undefined,
    byte_frame_is_big_endian: message.reversed || undefined,
    max_frequency: unless(message.maxFrequency, 5),
    force_send_changed: unless(message.forceSendChanged, true),
    comment: message.comment,
    senders: listOrNothing(message.senders),
    attributes: describeAttributes(message.attributes),
    signals: Object.fromEntries(signals),
  };
}

function describeSignal(signal: Signal): JsonObject {
  const sign = (SIGNS as readonly string[]).indexOf(signal.representation);
  return {
    name: signal.name,
    bit_position: signal.start,
    bit_size: signal.size,
    byte_order: signal.littleEndian ? "little_endian" : "big_endian",
    sign: sign > 0 ? sign : undefined,
    bit_sign_position: signal.signBit,
    is_float: signal.representation === "float" || undefined,
    factor: signal.factor,
    offset: signal.offset,
    min_value: signal.min,
    max_value: signal.max,
    value_to_match: signal.mustEqual,
    unit: signal.unit || undefined,
    states: describeLabels(signal.labels),
    decoder: spellDecoder(signal.decoder),
    encoder: signal.encoder,
    writable: signal.writable || undefined,
    send_same: unless(signal.sendSame, true),
    max_frequency: signal.maxFrequency || undefined,
    force_send_changed: signal.forceSendChanged || undefined,
    comment: signal.comment,
    receivers: listOrNothing(signal.receivers),
    attributes: describeAttributes(signal.attributes),
  };
}

function describeMultiplexing(
  { isSelector, selectedBy }: Signal,
  keys: Map<Signal, string>,
  hasOneSelector: boolean,
): JsonObject {
  if (!selectedBy) return { multiplex: isSelector ? "Multiplexor" : undefined };
  const values = selectedBy.ranges
    .map(([low, high]) => (low === high ? `${low}` : `${low}-${high}`))
    .join(", ");
  if (hasOneSelector && /^\d+$/.test(values)) return { multiplex: values };
  const multiplex = isSelector ? "Multiplexor" : String(selectedBy.ranges[0][0]);
  return { multiplex, multiplexed_by: keys.get(selectedBy.selector), multiplex_values: values };
}

function describeDiagnostic({
  name,
  bus,
  id,
  mode,
  pid,
  frequency,
  decoder,
  callback,
}: Diagnostic): JsonObject {
  return { name, bus: bus || undefined, id, mode, pid, frequency, decoder: spellDecoder(decoder), callback };
}

/** The name of a decoder in JSON and in C++. */
export function spellDecoder(decoder: string | undefined): string | undefined {
  return decoder === undefined || isCustomDecoder(decoder) ? decoder : `decoder_t::${decoder}`;
}

function describeLabels(labels: Map<bigint, string>): JsonObject | undefined {
  const raws = new Map<string, (number | bigint)[]>();
  for (const [raw, label] of labels) {
    if (!raws.has(label)) raws.set(label, []);
    raws.get(label)?.push(Number.isSafeInteger(Number(raw)) ? Number(raw) : raw);
  }
  return objectOrNothing([...raws]);
}

function describeAttributes(attributes: Attributes): JsonObject | undefined {
  return objectOrNothing([...attributes]);
}

function objectOrNothing(entries: [string, unknown][]): JsonObject | undefined {
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function listOrNothing<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

function unless<Value>(value: Value, usual: Value): Value | undefined {
  return value === usual ? undefined : value;
}
