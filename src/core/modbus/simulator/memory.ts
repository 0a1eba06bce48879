// The tables of one simulated slave.
import { isObject } from "../../io/json.js";
import type { Sensor } from "../config/model.js";
import { ModbusError, refusal } from "../errors.js";
import { ADDRESS_COUNT, type Table, type Words } from "../protocol.js";
import type { Range } from "../transfer.js";
import { SensorCodec } from "../values/codec.js";
import { wordsOf } from "../values/order.js";
import type { Wave } from "./waves.js";

const PAGE_ADDRESSES = 128;

export class Memory {
  /** The sensors that answer with an exception until they are given a value. */
  readonly failing = new Set<Sensor>();
  private readonly tables = new Map<Table, Words>();
  private readonly codecs = new Map<Sensor, SensorCodec>();
  /** The sensors that touch each page of addresses, so that a request costs the same on a large device. */
  private readonly pages = new Map<number, Sensor[]>();
  private readonly waves = new Map<Sensor, Wave>();

  add(sensor: Sensor): void {
    this.codecs.set(sensor, new SensorCodec(sensor));
    for (const page of pagesOf(sensor))
      if (!this.pages.get(page)?.push(sensor)) this.pages.set(page, [sensor]);
  }

  /** The sensors that have an address in the range. */
  sensorsIn(range: Range): Sensor[] {
    const near = new Set(pagesOf(range).flatMap((page) => this.pages.get(page) ?? []));
    return [...near].filter(
      ({ address, span }) => address < range.address + range.span && range.address < address + span,
    );
  }

  /** Takes a value as a client would write it, or `{"registers": [...]}`. One value fills a whole array. */
  set(sensor: Sensor, value: unknown): void {
    const codec = this.codecOf(sensor);
    const current = this.wordsIn(sensor);
    if (isObject(value) && "registers" in value) current.set(rawWords(value.registers, sensor));
    else {
      const items = codec.itemsOf(value);
      current.set(
        codec.encode(
          Array.from({ length: sensor.count }, (_, at) => items[at % items.length]),
          current,
        ),
      );
    }
    this.waves.delete(sensor);
    this.failing.delete(sensor);
  }

  play(sensor: Sensor, wave: Wave): void {
    this.waves.set(sensor, wave);
  }

  valueOf(sensor: Sensor): unknown {
    return this.codecOf(sensor).decode(this.wordsIn(sensor));
  }

  /** Moves the waves of these sensors to a time, and gives the content of the range. */
  read(range: Range, sensors: Sensor[], seconds: number): Words {
    for (const sensor of sensors) {
      const wave = this.waves.get(sensor);
      if (wave)
        this.move(
          sensor,
          Array.from({ length: sensor.count }, (_, index) => wave(seconds, index)),
        );
    }
    return this.wordsIn(range);
  }

  /** What a client has written stays. */
  write(range: Range, sensors: Sensor[], words: Words): void {
    this.wordsIn(range).set(words);
    for (const sensor of sensors) this.waves.delete(sensor);
  }

  private move(sensor: Sensor, numbers: number[]): void {
    const codec = this.codecOf(sensor);
    const current = this.wordsIn(sensor);
    const { width, isCompound } = sensor.format;
    if (!numbers.every(Number.isFinite)) return;
    try {
      current.set(
        codec.encode(
          numbers.map((number) => codec.nearest(number)),
          current,
        ),
      );
    } catch (error) {
      if (!(error instanceof ModbusError)) throw error;
      // A plug-in that cannot encode a number gets it in its registers, which suits counters.
      const raw = numbers.flatMap((number) => [...wordsOf(BigInt(Math.floor(number)), width)]);
      if (isCompound) current.set(raw);
    }
  }

  private codecOf(sensor: Sensor): SensorCodec {
    return this.codecs.get(sensor) as SensorCodec;
  }

  private wordsIn({ table, address, span }: Range): Words {
    const words = this.tables.get(table) ?? new Uint16Array(ADDRESS_COUNT);
    this.tables.set(table, words);
    return words.subarray(address, address + span);
  }
}

function pagesOf({ table, address, span }: Range): number[] {
  const pageOf = (one: number): number => Math.floor((table.read * ADDRESS_COUNT + one) / PAGE_ADDRESSES);
  const first = pageOf(address);
  return Array.from({ length: pageOf(address + span - 1) - first + 1 }, (_, index) => first + index);
}

function rawWords(given: unknown, { span, table }: Sensor): number[] {
  const highest = table.bits ? 1 : 0xffff;
  const words = [given]
    .flat()
    .map((word) => (typeof word === "string" && /^0x/i.test(word) ? Number(word) : word));
  const isWord = (word: unknown): word is number =>
    Number.isInteger(word) && Number(word) >= 0 && Number(word) <= highest;
  if (words.length === span && words.every(isWord)) return words;
  throw refusal(`expected ${span} integers from 0 to ${highest} in "registers"`);
}
