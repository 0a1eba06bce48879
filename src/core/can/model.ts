// A signal database. Every format is read into this model, and every generator and codec reads only it.
import { formatId } from "./frame.js";

export type Attributes = Map<string, string | number>;

/** How the bits of a signal stand for a number. */
export type Representation =
  "unsigned" | "signed" | "float" | "sign-magnitude" | "ones-complement" | "external-sign";

/** A run of bits. Bit n is `(data[n >> 3] >> (n & 7)) & 1`, as in DBC. */
export interface BitField {
  /** The least significant bit of a little-endian field, and the most significant one of a big-endian field. */
  start: number;
  size: number;
  littleEndian: boolean;
}

export interface Signal extends BitField {
  name: string;
  /** What its file calls it: the key in JSON, or the short name in DBC. */
  key: string;
  representation: Representation;
  /** Where the sign is, for `external-sign`. */
  signBit?: number;
  /** Whether its file counted the bits linearly, as the C++ plug-in then does too. */
  linear?: boolean;
  factor: number;
  offset: number;
  min?: number;
  max?: number;
  /** The message's definition applies only to frames in which the signal has this value. */
  mustEqual?: number;
  unit: string;
  /** By raw value. */
  labels: Map<bigint, string>;
  /** Whether it is a multiplexer. */
  isSelector: boolean;
  /** It is present only when that selector is, with a raw value in one of the inclusive ranges. */
  selectedBy?: { selector: Signal; ranges: [number, number][] };
  /** A standard decoder without its prefix, such as `decode_boolean`, or the name of a user's. */
  decoder?: string;
  /** The name of a user's encoder. */
  encoder?: string;
  writable: boolean;
  /** Whether an unchanged value is an event too. */
  sendSame: boolean;
  /** Events a second; 0 is no limit. */
  maxFrequency: number;
  /** Whether a change overrides `maxFrequency`. */
  forceSendChanged: boolean;
  receivers: string[];
  comment?: string;
  attributes: Attributes;
  /** `file:line` of its definition. */
  place: string;
}

export interface Message {
  /** Empty when its file gives none; see `nameOf`. */
  name: string;
  /** What its file calls it: the id as spelt in JSON, or the short name in DBC. */
  key: string;
  /** For J1939 it includes one priority and one source, but frames match by their PGN. */
  id: number;
  extended: boolean;
  /** The logical bus, such as `hs`; empty when its file gives none. */
  bus: string;
  /** In bytes. */
  length: number;
  fd: boolean;
  j1939: boolean;
  isotp: boolean;
  /** Whether the payload is turned round before it is decoded. */
  reversed: boolean;
  /** These two are only passed on to the C++ plug-in. */
  maxFrequency: number;
  forceSendChanged: boolean;
  signals: Signal[];
  senders: string[];
  comment?: string;
  attributes: Attributes;
  place: string;
}

/** A value that an ECU gives only when it is asked. */
export interface Diagnostic {
  name: string;
  bus: string;
  /** The id of the request. */
  id: number;
  mode: number;
  pid: number;
  /** Requests a second; 0 is one request for each subscription. */
  frequency: number;
  decoder?: string;
  callback?: string;
  place: string;
}

export interface NetworkNode {
  name: string;
  key: string;
  comment?: string;
  attributes: Attributes;
}

export interface AttributeDefinition {
  name: string;
  /** What may have it: `BU_`, `BO_`, `SG_`, `EV_`, or empty for the database. */
  owner: string;
  /** `INT`, `HEX`, `FLOAT`, `STRING` or `ENUM`. */
  type: string;
  /** The two bounds of a number, or the names of an enumeration. */
  values: (string | number)[];
  default?: string | number;
}

export interface Database {
  name: string;
  format: "json" | "dbc";
  /** The `version` of a JSON file, which selects the signature of C++ decoders. */
  version: string;
  /** The free text of DBC's `VERSION`. */
  dbcVersion: string;
  /** Whether a signal's public name starts with that of its message, as it must for DBC. */
  qualifiedNames: boolean;
  messages: Message[];
  diagnostics: Diagnostic[];
  /** C++ files for the plug-in. */
  extraSources: { name: string; path: string }[];
  nodes: NetworkNode[];
  comment?: string;
  attributes: Attributes;
  attributeDefinitions: AttributeDefinition[];
  valueTables: Map<string, Map<bigint, string>>;
  /** Signals of a DBC file that are in no message. */
  unusedSignals: Signal[];
  /** DBC statements that decoding has no use for, such as signal groups, as they were written. */
  otherStatements: string[];
  /** Keys of a JSON file that decoding has no use for, such as `buses`. */
  otherKeys: Record<string, unknown>;
}

export const STANDARD_DECODERS = [
  "noop",
  "boolean",
  "state",
  "ignore",
  "bytes",
  "ascii",
  "obd2_response",
].map((name) => `decode_${name}`);
export const DEFAULT_BUS = "hs";
/** The most that a classic ISO-TP transfer carries. */
export const MAX_PAYLOAD_BYTES = 4095;
export const MAX_SIGNALS_PER_MESSAGE = 10_000;

export function newDatabase(name: string, format: Database["format"]): Database {
  return {
    name,
    format,
    version: "",
    dbcVersion: "",
    qualifiedNames: format === "dbc",
    messages: [],
    diagnostics: [],
    extraSources: [],
    nodes: [],
    attributes: new Map(),
    attributeDefinitions: [],
    valueTables: new Map(),
    unusedSignals: [],
    otherStatements: [],
    otherKeys: {},
  };
}

export function newMessage(
  fields: Pick<Message, "name" | "key" | "id" | "place"> & Partial<Message>,
): Message {
  return {
    extended: false,
    bus: "",
    length: 8,
    fd: false,
    j1939: false,
    isotp: false,
    reversed: false,
    maxFrequency: 5,
    forceSendChanged: true,
    signals: [],
    senders: [],
    attributes: new Map(),
    ...fields,
  };
}

export function newSignal(
  fields: BitField & Pick<Signal, "name" | "key" | "place"> & Partial<Signal>,
): Signal {
  return {
    representation: "unsigned",
    factor: 1,
    offset: 0,
    unit: "",
    labels: new Map(),
    isSelector: false,
    writable: false,
    sendSame: true,
    maxFrequency: 0,
    forceSendChanged: false,
    receivers: [],
    attributes: new Map(),
    ...fields,
  };
}

/** The name of a message in records: its own, or else its id. */
export function nameOf(message: Message): string {
  return message.name || (/^(0x|\d)/i.test(message.key) ? message.key : `0x${formatId(message.id)}`);
}

/** The name of a signal among those of all messages. */
export function publicName(database: Database, message: Message, name: string): string {
  return database.qualifiedNames ? `${nameOf(message)}.${name}` : name;
}

/** The key of each signal in a record's value. A repeated name gets `#2`, so that no value hides another. */
export function valueKeys({ signals }: Message): string[] {
  const counts = new Map<string, number>();
  return signals.map(({ name }) => {
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    return count === 1 ? name : `${name}#${count}`;
  });
}

/** The selectors on which a signal depends, nearest first. */
export function selectorsOf(signal: Signal): Signal[] {
  const selectors: Signal[] = [];
  for (let next = signal.selectedBy; next; next = next.selector.selectedBy) selectors.push(next.selector);
  return selectors;
}

/** The signals of a message, each after its selectors. */
export function inSelectionOrder({ signals }: Message): Signal[] {
  const depths = new Map(signals.map((signal) => [signal, selectorsOf(signal).length]));
  return signals.toSorted((a, b) => (depths.get(a) ?? 0) - (depths.get(b) ?? 0));
}

export function isCustomDecoder(decoder: string | undefined): decoder is string {
  return decoder !== undefined && !STANDARD_DECODERS.includes(decoder);
}

/** Whether a signal's value is bytes rather than a number. */
export function holdsBytes({ decoder }: Signal): boolean {
  return decoder === "decode_bytes" || decoder === "decode_ascii";
}
