// What a PDO carries and when, as its communication and mapping objects say.
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../../can/frame.js";
import { registerOf } from "../register.js";

/** Seen from the device: it receives an RPDO and transmits a TPDO. */
export type PdoDirection = "rpdo" | "tpdo";

export const PDO_DIRECTIONS = ["tpdo", "rpdo"] as const;
export const PDO_OBJECTS = { rpdo: 0x1400, tpdo: 0x1800 };
export const MAPPING_OFFSET = 0x200;
export const MAX_PDOS = 512;
export const MAX_PDO_ENTRIES = 64;
export const PDO_DISABLED = 0x80000000;
const LAST_SYNCHRONOUS_TYPE = 240;
const EVENT_DRIVEN = 255;

const EXTENDED_BIT = 0x20000000;
const FIRST_REAL_INDEX = 0x20;

export interface MappedValue {
  register: number;
  /** Its first bit in the frame. */
  offset: number;
  bits: number;
}

export interface PdoId {
  direction: PdoDirection;
  /** From 0. */
  number: number;
}

export interface PdoLayout extends PdoId {
  id: number;
  extended: boolean;
  /** False when its COB-ID disables it, or its mapping is empty or impossible. */
  enabled: boolean;
  transmission: number;
  /** Without the padding. */
  values: MappedValue[];
  /** In bytes. */
  length: number;
}

/** Yields each register that it needs and takes its value, so that a file and a device are read alike. */
export type LayoutReader = Generator<number, PdoLayout | undefined, number | undefined>;

/** Gives undefined when a part of the description is missing. */
export function* layoutReader(direction: PdoDirection, number: number): LayoutReader {
  const index = PDO_OBJECTS[direction] + number;
  const cobId = yield registerOf(index, 1);
  if (cobId === undefined) return undefined;
  if (cobId & PDO_DISABLED) return layoutOf(direction, number, cobId, EVENT_DRIVEN, []);
  const transmission = (yield registerOf(index, 2)) ?? EVENT_DRIVEN;
  const count = yield registerOf(index + MAPPING_OFFSET);
  if (count === undefined) return undefined;
  const mapping: number[] = [];
  // A higher count marks a multiplexed PDO, which has no fixed content.
  for (let subIndex = 1; subIndex <= count && count <= MAX_PDO_ENTRIES; subIndex++) {
    const item = yield registerOf(index + MAPPING_OFFSET, subIndex);
    if (item === undefined) return undefined;
    mapping.push(item);
  }
  return layoutOf(direction, number, cobId, transmission, mapping);
}

/** Reads a layout from values that are at hand. */
export function readLayout(
  direction: PdoDirection,
  number: number,
  read: (register: number) => number | undefined,
): PdoLayout | undefined {
  const reader = layoutReader(direction, number);
  for (let step = reader.next(); ; step = reader.next(read(step.value))) if (step.done) return step.value;
}

export function readLayouts(read: (register: number) => number | undefined): PdoLayout[] {
  return PDO_DIRECTIONS.flatMap((direction) =>
    Array.from({ length: MAX_PDOS }, (_, number) => readLayout(direction, number, read) ?? []).flat(),
  );
}

function layoutOf(
  direction: PdoDirection,
  number: number,
  cobId: number,
  transmission: number,
  mapping: number[],
): PdoLayout {
  const values: MappedValue[] = [];
  let offset = 0;
  for (const item of mapping) {
    const bits = item & 0xff;
    if (item >>> 16 >= FIRST_REAL_INDEX && bits > 0) values.push({ register: item >>> 8, offset, bits });
    offset += bits;
  }
  const { id, extended } = canIdOf(cobId);
  // Id 0 is that of NMT: a device that was never set up reports it.
  const enabled = !(cobId & PDO_DISABLED) && id !== 0 && values.length > 0 && offset <= 64;
  return { direction, number, id, extended, enabled, transmission, values, length: Math.ceil(offset / 8) };
}

export function canIdOf(cobId: number): { id: number; extended: boolean } {
  const extended = (cobId & EXTENDED_BIT) !== 0;
  return { id: cobId & (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID), extended };
}

/** One number for an id and its length, as a key. */
export function frameKey({ id, extended }: { id: number; extended?: boolean }): number {
  return extended ? id | EXTENDED_BIT : id;
}

/** The PDO that a register of the communication or mapping objects belongs to. */
export function pdoOfRegister(register: number): PdoId | undefined {
  const index = register >> 8;
  if (index < PDO_OBJECTS.rpdo || index >= PDO_OBJECTS.tpdo + 2 * MAPPING_OFFSET) return undefined;
  return { direction: index < PDO_OBJECTS.tpdo ? "rpdo" : "tpdo", number: index % MAPPING_OFFSET };
}

/** As manuals write it: `TPDO1`. */
export function pdoName({ direction, number }: PdoId): string {
  return `${direction.toUpperCase()}${number + 1}`;
}

export function isSynchronous({ transmission }: PdoLayout): boolean {
  return transmission <= LAST_SYNCHRONOUS_TYPE;
}

export function isOnRequestOnly({ transmission }: PdoLayout): boolean {
  return transmission === 252 || transmission === 253;
}
