// The message set of a C++ plug-in: one expression that builds every message, signal and diagnostic message.
import { SIGNS } from "../database/json-keys.js";
import { numberOfKey } from "../database/json-message.js";
import { formatId, MAX_STANDARD_ID } from "../frame.js";
import {
  type Database,
  DEFAULT_BUS,
  type Diagnostic,
  holdsBytes,
  isCustomDecoder,
  type Message,
  nameOf,
  publicName,
  type Signal,
} from "../model.js";
import { pgnOf } from "../protocols/j1939-id.js";
import { BROADCAST_ID } from "../protocols/obd-pids.js";
import type { CppDecoders } from "./cpp-decoders.js";
import { compareBytes, cppFloat, cppFunction, cppString, fitsInFloat } from "./cpp-literals.js";
import { spellDecoder } from "./json.js";
import type { Losses } from "./losses.js";

const FLAGS = { fd: 0x02, j1939: 0x08, isotp: 0x10, reversed: 0x80 } as const;
const HIGHEST_STATE = 0xffn;
/** How much of one step of a signal its rounded factor and offset may cost. */
const STEP_TOLERANCE = 1e-3;

export class CppSetWriter {
  constructor(
    private readonly database: Database,
    private readonly decoders: CppDecoders,
    private readonly losses: Losses,
  ) {}

  write(): string[] {
    const { name, messages, diagnostics, format } = this.database;
    const sorted = messages.toSorted((a, b) => (format === "dbc" ? a.id - b.id : compareBytes(a.key, b.key)));
    return [
      `std::shared_ptr<message_set_t> cms = std::make_shared<message_set_t>(message_set_t{0,${cppString(name)},`,
      ...indent(
        list(
          sorted.map((message) => this.writeMessage(message)),
          ",",
        ),
      ),
      ...indent(
        list(
          diagnostics.flatMap((diagnostic) => this.writeDiagnostic(diagnostic)),
          "",
        ),
      ),
      "});",
    ];
  }

  private writeMessage(message: Message): string[] {
    const { bus, name, length, maxFrequency, forceSendChanged } = message;
    if (message.extended && !message.j1939 && message.id <= MAX_STANDARD_ID) {
      this.losses.add(
        "the binding takes an id up to 0x7FF as standard, though these are extended",
        nameOf(message),
      );
    }
    const flags = Object.entries(FLAGS).reduce(
      (sum, [key, flag]) => sum + (message[key as keyof typeof FLAGS] ? flag : 0),
      0,
    );
    const head = [
      cppString(bus || (this.database.format === "dbc" ? DEFAULT_BUS : "")),
      ...[this.spellId(message), cppString(name), length, flags],
      ...[`frequency_clock_t(${cppFloat(maxFrequency)})`, forceSendChanged],
    ];
    const signals = message.signals.toSorted((a, b) => compareBytes(a.key, b.key));
    return [
      `{std::make_shared<message_definition_t>(message_definition_t{${head.join(",")},`,
      ...indent(
        list(
          signals.map((signal) => this.writeSignal(message, signal)),
          "",
        ),
      ),
      "})}",
    ];
  }

  /** The key's own spelling, unless C++ would read it otherwise, as it would a leading zero. */
  private spellId({ key, id, j1939 }: Message): string {
    const number = j1939 ? pgnOf(id) : id;
    const spelt = key.split("#")[0];
    if (
      this.database.format === "json" &&
      numberOfKey(spelt) === number &&
      /^(?:0x[\da-f]+|[1-9]\d*)$/i.test(spelt)
    )
      return spelt;
    return j1939 ? String(number) : `0x${formatId(id)}`;
  }

  private writeSignal(message: Message, signal: Signal): string[] {
    const name = publicName(this.database, message, signal.name);
    this.noteLosses(signal, name);
    const states = this.statesOf(signal, name);
    const position = (bit: number): number => (signal.linear ? bit ^ 7 : bit);
    const tolerance = Math.abs(signal.factor) * STEP_TOLERANCE;
    const bound = (value: number | undefined): string =>
      value === undefined ? 'std::nanf("")' : cppFloat(value);
    const sign = Math.max((SIGNS as readonly string[]).indexOf(signal.representation), 0);
    const byteOrder = signal.littleEndian ? "LittleEndian" : "BigEndian";
    const fields = {
      name: cppString(name),
      bit_position: position(signal.start),
      bit_size: signal.size,
      factor: cppFloat(signal.factor, tolerance / 2 ** Math.max(signal.size, 8)),
      offset: cppFloat(signal.offset, tolerance),
      min_value: bound(signal.mustEqual ?? signal.min),
      max_value: bound(signal.mustEqual ?? signal.max),
      frequency: `frequency_clock_t(${cppFloat(signal.maxFrequency)})`,
      send_same: signal.sendSame,
      force_send_changed: signal.forceSendChanged,
      states: `{${states.join(",")}}`,
      writable: signal.writable,
      decoder: this.decoders.nameFor(signal, states.length > 0 && this.isEnumeration(signal)),
      encoder: signal.encoder === undefined ? "nullptr" : cppFunction(signal.encoder, signal.place),
      received: false,
      multiplex: `std::make_pair<bool, int>(${signal.isSelector}, ${Math.min(signal.selectedBy?.ranges[0][0] ?? 0, 2 ** 31 - 1)})`,
      sign: `static_cast<sign_t>(${sign})`,
      bit_sign_position: signal.signBit === undefined ? -1 : position(signal.signBit),
      unit: cppString(signal.unit),
      ...(!signal.linear && { permission: '""', byte_order: byteOrder }),
    };
    const lines = Object.entries(fields).map(
      ([key, value], index, all) => `${value}${index < all.length - 1 ? "," : ""}// ${key}`,
    );
    return ["{std::make_shared<signal_t> (signal_t{", ...indent(lines), "})}"];
  }

  private noteLosses(signal: Signal, name: string): void {
    const { representation, size, factor, offset } = signal;
    const note = (applies: boolean, what: string): void => void (applies && this.losses.add(what, name));
    note(
      signal.selectedBy !== undefined,
      "the binding ignores multiplexing, and decodes these from every frame of their message",
    );
    note(
      !["unsigned", "signed", "float"].includes(representation),
      "canbus-binding takes every sign as two's complement",
    );
    note(representation === "float" && size === 16, "the binding has no floats of 16 bits");
    note(size > 64 && !holdsBytes(signal), "the binding reads at most 64 bits");
    note(
      !fitsInFloat(factor) || !fitsInFloat(offset),
      "the binding's floats cannot hold the factor or offset",
    );
  }

  /** The binding keeps a state's value in 8 bits. */
  private statesOf({ labels }: Signal, name: string): string[] {
    const fitting = [...labels].filter(([raw]) => raw >= 0n && raw <= HIGHEST_STATE);
    if (fitting.length < labels.size)
      this.losses.add("the binding has labels only for the values 0 to 255, so these lose some", name);
    return fitting
      .sort(([, a], [, b]) => compareBytes(a, b))
      .map(([raw, label]) => `{${raw},${cppString(label)}}`);
  }

  /** The state decoder drops values without a label, and DBC also labels a few values of a measurement. */
  private isEnumeration({ size, factor, offset, unit, labels }: Signal): boolean {
    if (!this.database.qualifiedNames) return true;
    return (
      labels.size >= 2 ** size ||
      (size <= 8 && factor === 1 && offset === 0 && !/\p{L}|%/u.test(unit) && labels.size > 1)
    );
  }

  /** The binding would ask for mode 1 instead, and publish that value under this name. */
  private writeDiagnostic({
    name,
    id,
    mode,
    pid,
    frequency,
    decoder,
    callback,
    place,
  }: Diagnostic): string[][] {
    if (mode !== 1 || pid > 0xff) {
      this.losses.add("the binding asks only for mode 1, so these diagnostic messages are left out", name);
      return [];
    }
    if (id !== BROADCAST_ID) this.losses.add("the binding sends every request to 0x7DF, also these", name);
    const fields = [
      ...[pid, cppString(name), 0, 0, "UNIT::INVALID", cppFloat(frequency)],
      isCustomDecoder(decoder)
        ? cppFunction(decoder, place)
        : decoder === "decode_obd2_response"
          ? spellDecoder(decoder)
          : "nullptr",
      ...[callback === undefined ? "nullptr" : cppFunction(callback, place), true, false],
    ];
    return [
      ["{std::make_shared<diagnostic_message_t>(diagnostic_message_t{", `\t${fields.join(", ")}`, "})}"],
    ];
  }
}

/** Items of several lines each, in braces. */
function list(items: string[][], after: string): string[] {
  const lines = items.flatMap((item, index) =>
    index < items.length - 1 ? item.with(-1, `${item.at(-1)},`) : item,
  );
  return ["{", ...indent(lines), `}${after}`];
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `\t${line}`);
}
