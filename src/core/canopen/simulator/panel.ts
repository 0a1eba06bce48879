// The controls of a simulated device, by name and with JSON values: for canopen-sim and for the binding alike.
import { Failure } from "../../io/errors.js";
import { isObject, preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import type { Entry } from "../eds/model.js";
import { formatOf, typeOf } from "../eds/values.js";
import { checkInteger, FORMATS, refuse, toInteger } from "../formats.js";
import { describeSensors } from "../sensors.js";
import { numericValue } from "./dictionary.js";
import type { SimulatedNode } from "./node.js";

const VARY_MS = 200;
const STEPS_OF_A_WAVE = 50;
const FIRST_APPLICATION_REGISTER = 0x200000;

export class Panel {
  private readonly registers = new Map<string, number>();
  private readonly uids = new Map<number, string>();
  /** The inputs that nobody has set. */
  private readonly varying: Set<Entry>;
  private timer?: NodeJS.Timeout;

  /** `aliases` are further names for registers, beside the uids that dcf2afb gives. */
  constructor(
    readonly node: SimulatedNode,
    aliases: Iterable<[string, number]> = [],
  ) {
    for (const { uid, register } of describeSensors(node.device, { all: true })) {
      this.registers.set(uid, Number(register));
      this.uids.set(Number(register), uid);
    }
    for (const [name, register] of aliases) this.registers.set(name, register);
    this.varying = new Set(
      [...node.dictionary.entries.values()].filter((entry) => this.isNumericInput(entry)),
    );
  }

  /** `name` is `power`, `emcy`, a uid or a register. */
  apply(name: string, value: unknown): void {
    if (name === "power") this.switchPower(value);
    else if (name === "emcy") this.sendEmergency(isObject(value) ? value : { code: value });
    else {
      const entry = this.entryOf(name);
      this.node.set(entry.register, encode(entry, value));
      this.varying.delete(entry);
    }
  }

  /** The uid and the present value of a register. */
  describe(register: number): { name: string; value: unknown } {
    const entry = this.entryOf(String(register));
    return {
      name: this.uids.get(register) as string,
      value: formatOf(entry).decode(this.node.get(register) as Buffer),
    };
  }

  /** Moves each numeric input along a wave of its own. */
  vary(): void {
    let step = 0;
    this.timer ??= setInterval(() => {
      step++;
      if (this.node.state === "off") return;
      for (const entry of this.varying)
        this.node.set(entry.register, encode(entry, this.waveOf(entry, step)));
    }, VARY_MS);
  }

  stop(): void {
    clearInterval(this.timer);
    this.node.stop();
  }

  private entryOf(name: string): Entry {
    const entry = this.node.dictionary.entries.get(this.registers.get(name) ?? Number(toInteger(name)));
    if (entry) return entry;
    const hint = didYouMean(name, [...this.registers.keys(), "power", "emcy"]);
    throw new Failure(`${this.node.device.file} has no uid or register ${preview(name)}${hint}`);
  }

  private switchPower(value: unknown): void {
    if (typeof value !== "boolean") refuse("true or false", value);
    if (value) this.node.start();
    else this.node.stop();
  }

  private sendEmergency({ code, register, data = "" }: Record<string, unknown>): void {
    const vendor = FORMATS.get("bytes")?.encode?.(data, 0) as Uint8Array;
    if (vendor.length > 5) refuse("up to five bytes", data);
    const errorRegister = register === undefined ? undefined : Number(checkInteger(register, 8, false));
    this.node.emergency(Number(checkInteger(code, 16, false)), errorRegister, vendor);
  }

  private isNumericInput(entry: Entry): boolean {
    const { register, mappable, access } = entry;
    if (register < FIRST_APPLICATION_REGISTER || !mappable || (access !== "ro" && access !== "rwr"))
      return false;
    return numericValue(entry, this.node.get(register) as Buffer) !== undefined;
  }

  /** It spans up to 100, from 0 or from the limit that is nearest to 0. */
  private waveOf(entry: Entry, step: number): number | bigint {
    const { size, format } = typeOf(entry);
    const limits = this.node.dictionary.limitsOf(entry);
    const [lowest, highest] = [Number(limits.low ?? -Infinity), Number(limits.high ?? Infinity)];
    const low = Math.max(lowest, Math.min(0, highest - 100), format === "uint" ? 0 : -(2 ** (size * 8 - 1)));
    const high = Math.min(highest, low + 100, 2 ** (size * 8 - (format === "uint" ? 0 : 1)) - 1);
    const value =
      low + ((high - low) * (1 + Math.sin((2 * Math.PI * step) / STEPS_OF_A_WAVE + entry.register))) / 2;
    if (!(Math.abs(value) < Number.MAX_SAFE_INTEGER)) return limits.low ?? 0;
    return format === "float" || format === "double" ? Number(value.toFixed(2)) : Math.round(value);
  }
}

function encode(entry: Entry, value: unknown): Buffer {
  return Buffer.from(formatOf(entry).encode?.(value, typeOf(entry).size) as Uint8Array);
}
