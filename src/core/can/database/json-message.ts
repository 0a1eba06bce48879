// One message of a signals file.
import { preview } from "../../io/json.js";
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../frame.js";
import {
  MAX_PAYLOAD_BYTES,
  MAX_SIGNALS_PER_MESSAGE,
  type Message,
  newMessage,
  type Signal,
} from "../model.js";
import { idOfPgn, MAX_PGN, pgnOf } from "../protocols/j1939-id.js";
import type { Fields } from "./json-fields.js";
import { SIGNAL_KEYS } from "./json-keys.js";
import { readSignal, type SignalDefaults } from "./json-signal.js";
import { linkSelections, parseRanges, type Selection } from "./selection.js";

type SetDefaults = Pick<SignalDefaults, "inverted" | "bitNumbering">;

/** The number in a key such as `0x3D9`, `61442` or `60160#1`. */
export function numberOfKey(key: string): number | undefined {
  const digits = /^\s*(0x[\da-f]{1,8}|\d{1,10})\s*(?:#.*)?$/i.exec(key)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export function readMessage(key: string, fields: Fields, defaults: SetDefaults): Message {
  const message = newMessage({
    key,
    name: fields.text("name") ?? "",
    ...readId(key, fields),
    bus: fields.text("bus") ?? "",
    length: fields.integer("length", MAX_PAYLOAD_BYTES) ?? 8,
    fd: fields.flag("is_fd") ?? false,
    isotp: fields.flag("is_isotp") ?? false,
    reversed: fields.flag("byte_frame_is_big_endian") ?? false,
    maxFrequency: fields.number("max_frequency", 0) ?? 5,
    forceSendChanged: fields.flag("force_send_changed") ?? true,
    senders: fields.texts("senders"),
    comment: fields.text("comment"),
    attributes: fields.attributes(),
    place: fields.place,
  });
  addSignals(message, fields, {
    bitNumbering: defaults.bitNumbering,
    inverted:
      fields.flag("continental_bit_position") || (fields.flag("bit_numbering_inverted") ?? defaults.inverted),
    mirrored: fields.flag("bit_position_reversed") ?? false,
    maxFrequency: fields.number("max_signal_frequency", 0) ?? 0,
    forceSendChanged: fields.flag("force_send_changed_signals") ?? false,
  });
  return message;
}

function readId(key: string, fields: Fields): Pick<Message, "id" | "extended" | "j1939"> {
  const number = numberOfKey(key) ?? Number.NaN;
  if (!(number <= MAX_EXTENDED_ID))
    fields.fail(`expected an id of at most 29 bits, such as "0x3D9", as its key`);
  if (fields.flag("is_j1939")) {
    // Some converters write the whole id where the PGN belongs.
    const id = fields.integer("can_id", MAX_EXTENDED_ID) ?? (number > MAX_PGN ? number : idOfPgn(number));
    if (number <= MAX_PGN && pgnOf(id) !== pgnOf(idOfPgn(number)))
      fields.refuse("can_id", `an id of PGN ${number}`);
    return { id, extended: true, j1939: true };
  }
  return {
    id: number,
    extended: (fields.flag("is_extended") ?? false) || number > MAX_STANDARD_ID,
    j1939: false,
  };
}

function addSignals(message: Message, fields: Fields, defaults: SignalDefaults): void {
  const entries = fields.entries("signals");
  if (entries.length > MAX_SIGNALS_PER_MESSAGE)
    fields.fail(`a message has at most ${MAX_SIGNALS_PER_MESSAGE} signals`);
  const sources = new Map<Signal, Fields>();
  for (const [key, value] of entries) {
    const own = fields.child(value, `signal ${preview(key)}`).warnOfUnknownKeys(SIGNAL_KEYS);
    if (own.flag("enabled") !== false) sources.set(readSignal(key, own, defaults), own);
  }
  message.signals = [...sources.keys()];
  const byKey = new Map(message.signals.map((signal) => [signal.key, signal]));
  const selections = new Map<Signal, Selection>();
  for (const [signal, own] of sources) {
    const selection = readMultiplexing(signal, own, byKey);
    if (selection) selections.set(signal, selection);
  }
  const [unlinked] = linkSelections(message, selections);
  sources
    .get(unlinked)
    ?.fail('it is multiplexed, so its message needs one signal with "multiplex": "Multiplexor"');
}

/** Marks a selector, and gives what selects the signal. dbc2json writes `multiplexer` for `multiplex`. */
function readMultiplexing(signal: Signal, fields: Fields, byKey: Map<string, Signal>): Selection | undefined {
  const key = fields.get("multiplex") === undefined ? "multiplexer" : "multiplex";
  const role = String(fields.scalar(fields.get(key) ?? "", key));
  signal.isSelector = /^multiplex[oe]r$/i.test(role);
  const values = fields.text("multiplex_values");
  if (values === undefined && (role === "" || signal.isSelector)) return undefined;
  const ranges = parseRanges(values ?? role);
  if (!ranges && values === undefined) fields.refuse(key, '"Multiplexor" or a number');
  const by = fields.text("multiplexed_by");
  if (by !== undefined && !byKey.has(by))
    fields.refuse("multiplexed_by", "the key of a signal of its message");
  return {
    selector: by === undefined ? undefined : byKey.get(by),
    ranges: ranges ?? fields.refuse("multiplex_values", 'ranges such as "3-5, 9"'),
  };
}
