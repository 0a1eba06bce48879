// The order of a value's bytes in its registers. A is the most significant byte.
import type { Words } from "../protocol.js";

export const ORDERS = ["ABCD", "BADC", "CDAB", "DCBA"] as const;

export type Order = (typeof ORDERS)[number];

/** The order that libmodbus up to 3.1.7 used under each name on a little-endian machine. */
export const LEGACY_FLOAT_ORDERS: Record<Order, Order> = {
  ABCD: "DCBA",
  BADC: "CDAB",
  CDAB: "BADC",
  DCBA: "ABCD",
};

export function swapsBytes(order: Order): boolean {
  return order === "BADC" || order === "DCBA";
}

/** Converts between the registers of one value and the order ABCD; it is the same in both directions. */
export function reorder(words: Words, order: Order): Words {
  if (order === "ABCD") return words;
  const swapped = swapsBytes(order) ? words.map((word) => (word << 8) | (word >> 8)) : words.slice();
  return order === "BADC" ? swapped : swapped.reverse();
}

/** The bits of registers in the order ABCD, as one unsigned number. */
export function patternOf(words: Words): bigint {
  let pattern = 0n;
  for (const word of words) pattern = (pattern << 16n) | BigInt(word);
  return pattern;
}

export function wordsOf(pattern: bigint, width: number): Words {
  const wordAt = (index: number): number => Number((pattern >> BigInt(16 * (width - 1 - index))) & 0xffffn);
  return Uint16Array.from({ length: width }, (_, index) => wordAt(index));
}
