// The decoders that a plug-in names, and those that it has to define.
import { isCustomDecoder, type Signal } from "../model.js";
import { cppFunction } from "./cpp-literals.js";
import { spellDecoder } from "./json.js";

const PARAMETERS = "(signal_t& signal, std::shared_ptr<message_t> message, bool* send)";

export class CppDecoders {
  /** The body of each function to define, by its name. */
  private readonly bodies = new Map<string, string[]>();

  /** In files of version 1, a user's decoder takes the scaled value rather than the message. */
  constructor(private readonly takesValues: boolean) {}

  nameFor(signal: Signal, hasStates: boolean): string {
    const { decoder, place } = signal;
    if (isCustomDecoder(decoder))
      return this.takesValues ? this.adapt(cppFunction(decoder, place)) : cppFunction(decoder, place);
    if (decoder === undefined && signal.representation === "float" && signal.size > 16)
      return this.readFloat(signal.size);
    if (decoder === undefined || decoder === "decode_state")
      return hasStates ? "decoder_t::decode_state" : "nullptr";
    return spellDecoder(decoder) ?? "nullptr";
  }

  /** They must come before the message set. */
  declarations(): string[] {
    return [...this.bodies.keys()].map((name) => `openxc_DynamicField ${name}${PARAMETERS};`);
  }

  definitions(): string[] {
    return [...this.bodies].flatMap(([name, body]) => [
      `openxc_DynamicField ${name}${PARAMETERS}`,
      "{",
      ...body.map((line) => `\t${line}`),
      "}",
      "",
    ]);
  }

  private adapt(decoder: string): string {
    const name = `${decoder.replaceAll("::", "_")}_v1_to_v2`;
    this.bodies.set(name, [
      "const float scaled = decoder_t::parse_signal_bitfield(signal, message);",
      "const bool repeated = signal.get_received() && scaled == signal.get_last_value();",
      `const openxc_DynamicField field = ${decoder}(signal, scaled, send);`,
      "*send = *send && (signal.get_send_same() || !repeated);",
      "signal.set_last_value(scaled);",
      "return field;",
    ]);
    return name;
  }

  private readFloat(size: number): string {
    const name = `decode_float${size}`;
    this.bodies.set(name, [
      `const uint${size}_t bits = static_cast<uint${size}_t>(decoder_t::parse_signal_raw_value(signal, message));`,
      `${size === 32 ? "float" : "double"} number;`,
      "__builtin_memcpy(&number, &bits, sizeof number);",
      "const double scaled = number * static_cast<double>(signal.get_factor()) + signal.get_offset();",
      "signal.set_last_value(static_cast<float>(scaled));",
      "return build_DynamicField(scaled);",
    ]);
    return name;
  }
}
