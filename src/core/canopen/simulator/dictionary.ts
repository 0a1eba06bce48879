// The values of a simulated device, with the checks that a real one makes.
import { BOOLEAN } from "../data-types.js";
import { type Device, type Entry, entriesOf, isWritable } from "../eds/model.js";
import { formatOf, initialValue, parseValue, typeOf } from "../eds/values.js";
import { unsignedOf } from "../formats.js";
import { MAPPING_OFFSET, PDO_DISABLED, PDO_OBJECTS, pdoOfRegister } from "../pdo/layout.js";
import { ABORTS, SdoAbort } from "../sdo/aborts.js";

export class Dictionary {
  readonly entries: Map<number, Entry>;
  private readonly indexes: Set<number>;
  /** Only those that have changed since the last reset. */
  private readonly values = new Map<number, Buffer>();
  private readonly initial = new Map<number, Buffer>();

  constructor(
    device: Device,
    private readonly nodeId: number,
  ) {
    this.entries = entriesOf(device);
    this.indexes = new Set(device.objects.map(({ index }) => index));
  }

  /** The value of a register, whatever its access; zeros when the file gives none. */
  get(register: number): Buffer | undefined {
    const known = this.values.get(register) ?? this.initial.get(register);
    const entry = known ? undefined : this.entries.get(register);
    if (!entry) return known;
    const value = initialValue(entry, this.nodeId) ?? Buffer.alloc(typeOf(entry).size);
    this.initial.set(register, value);
    return value;
  }

  number(register: number): number | undefined {
    const value = this.get(register);
    return value && unsignedOf(value);
  }

  /** A `lasting` value also holds after a reset. */
  set(register: number, data: Buffer, lasting: boolean = false): void {
    this.values.set(register, data);
    if (lasting) this.initial.set(register, data);
  }

  /** Resets the registers below the given one. */
  reset(end: number = Infinity): void {
    for (const register of this.values.keys()) if (register < end) this.values.delete(register);
  }

  read(register: number): Buffer {
    if (this.entry(register).access === "wo") throw new SdoAbort(ABORTS.writeOnly);
    return this.get(register) as Buffer;
  }

  writableSize(register: number): number {
    const entry = this.entry(register);
    if (!isWritable(entry)) throw new SdoAbort(ABORTS.readOnly);
    return typeOf(entry).size;
  }

  /** Throws the abort with which the device refuses a write. */
  checkWrite(register: number, data: Buffer): void {
    const size = this.writableSize(register);
    if (size > 0 && data.length !== size) throw new SdoAbort(ABORTS.length);
    if (pdoOfRegister(register)) this.checkPdoChange(register, unsignedOf(data));
    else this.checkLimits(this.entry(register), data);
  }

  /** Limits that are reversed say nothing. */
  limitsOf(entry: Entry): { low?: number | bigint; high?: number | bigint } {
    const [low, high] = [entry.lowLimit, entry.highLimit].map((text) => {
      const bytes = parseValue(entry, text, this.nodeId);
      return bytes && numericValue(entry, bytes);
    });
    if (entry.dataType === BOOLEAN) return { low: 0, high: 1 };
    return low !== undefined && high !== undefined && low > high ? {} : { low, high };
  }

  private entry(register: number): Entry {
    const entry = this.entries.get(register);
    if (entry) return entry;
    throw new SdoAbort(this.indexes.has(register >> 8) ? ABORTS.noSubIndex : ABORTS.noObject);
  }

  private checkLimits(entry: Entry, data: Buffer): void {
    const value = numericValue(entry, data);
    if (value === undefined) return;
    const { low = value, high = value } = this.limitsOf(entry);
    if (value > high) throw new SdoAbort(ABORTS.tooHigh);
    if (value < low) throw new SdoAbort(ABORTS.tooLow);
  }

  private checkPdoChange(register: number, value: number): void {
    const [index, subIndex] = [register >> 8, register & 0xff];
    const isMapping = (index - PDO_OBJECTS.rpdo) & MAPPING_OFFSET;
    if (isMapping && subIndex === 0) this.checkMapping(register, value);
    else if (isMapping) {
      if (this.number(register - subIndex)) throw new SdoAbort(ABORTS.access);
      this.checkMappable(value);
    } else if (subIndex === 1) {
      const before = this.number(register) ?? 0;
      const staysEnabled = !((before | value) & PDO_DISABLED);
      if (staysEnabled && before !== 0 && (before ^ value) & 0x3fffffff) throw new SdoAbort(ABORTS.range);
    }
  }

  private checkMapping(register: number, count: number): void {
    let bits = 0;
    for (let subIndex = 1; subIndex <= count; subIndex++) {
      const item = this.number(register + subIndex);
      if (item === undefined) throw new SdoAbort(ABORTS.tooHigh);
      bits += item & 0xff;
    }
    if (bits > 64) throw new SdoAbort(ABORTS.pdoTooLong);
  }

  private checkMappable(item: number): void {
    const isPadding = item >>> 16 < 0x20;
    if (!isPadding && !this.entry(item >>> 8).mappable) throw new SdoAbort(ABORTS.notMappable);
  }
}

/** Undefined for a type that is no number. */
export function numericValue(entry: Entry, bytes: Buffer): number | bigint | undefined {
  const value = formatOf(entry).decode(bytes);
  return typeof value === "number" || typeof value === "bigint" ? value : undefined;
}
