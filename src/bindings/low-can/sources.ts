// What a client can subscribe to: signals, whole messages and OBD-II values.
import {
  type Database,
  DEFAULT_BUS,
  type Diagnostic,
  type Message,
  nameOf,
  publicName,
  type Signal,
  valueKeys,
} from "../../core/can/model.js";
import { pgnOf } from "../../core/can/protocols/j1939-id.js";
import { unitOf } from "../../core/can/protocols/obd.js";
import type { Channel } from "./channel.js";

export interface Sample {
  /** For a message, its `Part`s. */
  value: unknown;
  /** What `min` and `max` are compared with: the scaled number behind a label or a boolean too. */
  number: number;
  /** Microseconds since the epoch. */
  timestamp: number;
  payload?: Uint8Array;
}

/** One signal in the sample of a message. */
export interface Part {
  name: string;
  value: unknown;
  unit: string;
}

interface BaseSource {
  database: Database;
  /** Without any prefix of a dialect. */
  name: string;
  unit: string;
  /** The logical bus. */
  bus: string;
  last?: Sample;
  channels: Channel[];
}

export interface SignalSource extends BaseSource {
  kind: "signal";
  signal: Signal;
  /** Its key among the values of its message. */
  key: string;
  parent: MessageSource;
}

export interface MessageSource extends BaseSource {
  kind: "message";
  message: Message;
  /** Its id, or for J1939 its PGN. */
  number: number;
  /** In the order of `message.signals`. */
  signals: SignalSource[];
  lastPayload?: Uint8Array;
}

export interface DiagnosticSource extends BaseSource {
  kind: "diagnostic";
  diagnostic: Diagnostic;
}

export type ValueSource = SignalSource | DiagnosticSource;
export type Source = ValueSource | MessageSource;

export interface Sources {
  messages: MessageSource[];
  diagnostics: DiagnosticSource[];
  /** The signals, and then the diagnostic messages. */
  values: ValueSource[];
}

export function listSources(databases: Database[], diagnosticBus: string | undefined): Sources {
  const messages = databases.flatMap((database) =>
    database.messages.map((message) => messageSource(database, message)),
  );
  const diagnostics = databases.flatMap((database) =>
    database.diagnostics.map((diagnostic): DiagnosticSource => {
      const bus = diagnosticBus ?? (diagnostic.bus || DEFAULT_BUS);
      return {
        kind: "diagnostic",
        database,
        diagnostic,
        name: diagnostic.name,
        unit: unitOf(diagnostic),
        bus,
        channels: [],
      };
    }),
  );
  const signals = messages.flatMap((message) => message.signals).filter(({ signal }) => signal.size > 0);
  return { messages, diagnostics, values: [...signals, ...diagnostics] };
}

function messageSource(database: Database, message: Message): MessageSource {
  const bus = message.bus || DEFAULT_BUS;
  const number = message.j1939 ? pgnOf(message.id) : message.id;
  const parent: MessageSource = {
    kind: "message",
    database,
    message,
    number,
    name: nameOf(message),
    unit: "",
    bus,
    signals: [],
    channels: [],
  };
  parent.signals = valueKeys(message).map((key, index) => {
    const signal = message.signals[index];
    const name = publicName(database, message, key);
    return { kind: "signal", database, signal, key, parent, name, unit: signal.unit, bus, channels: [] };
  });
  return parent;
}
