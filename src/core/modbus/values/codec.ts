import { preview } from "../../io/json.js";
import type { Sensor } from "../config/model.js";
import { refusal } from "../errors.js";
import type { Words } from "../protocol.js";
import type { Converter } from "./format.js";
import { reorder } from "./order.js";

/** Converts between all the registers of a sensor and its value, which is an array when `count` is above 1. */
export class SensorCodec {
  private readonly converters: Converter[];

  constructor(private readonly sensor: Sensor) {
    this.converters = Array.from({ length: sensor.count }, () => sensor.format.converter());
  }

  /** Undefined when the format has nothing to report yet. */
  decode(words: Words): unknown {
    const values = this.converters.map((converter, index) => converter.decode(this.part(words, index)));
    if (values.length === 1) return values[0];
    return values.some((value) => value !== undefined) ? values.map((value) => value ?? null) : undefined;
  }

  /** The values that the data of a write stands for. One value alone is the first of an array. */
  itemsOf(data: unknown): unknown[] {
    const { count, format } = this.sensor;
    if (!Array.isArray(data) || (format.isCompound && count === 1)) return [data];
    if (data.length === count) return data;
    throw refusal(`expected ${count} value${count === 1 ? "" : "s"}, found ${data.length}: ${preview(data)}`);
  }

  /** `current` is what the registers hold now, which a bit field leaves in place around itself. */
  encode(items: unknown[], current?: Words): Words {
    const { format, order } = this.sensor;
    const words = new Uint16Array(items.length * format.width);
    for (const [index, item] of items.entries()) {
      const encoded = this.converters[index].encode?.(item, this.part(current ?? words, index));
      if (!encoded) throw refusal(`the format ${format.name} cannot be written`);
      words.set(reorder(encoded, order), index * format.width);
    }
    return words;
  }

  /** The nearest value to a number that `encode` takes. */
  nearest(value: number): unknown {
    return this.converters[0].nearest?.(value) ?? value;
  }

  private part(words: Words, index: number): Words {
    const { format, order } = this.sensor;
    return reorder(words.subarray(index * format.width, (index + 1) * format.width), order);
  }
}
