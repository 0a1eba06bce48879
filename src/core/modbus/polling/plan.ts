import type { Sensor } from "../config/model.js";
import { type Range, readLimit } from "../transfer.js";

/** Sensors that are read together, in the order of their addresses. */
export interface Block extends Range {
  sensors: Sensor[];
}

export interface MergeRules {
  merge: boolean;
  maxGap: number;
  maxRegisters: number;
}

/** The fewest reads that cover the sensors. One above the limit is a block alone, and `apart` start their own. */
export function planBlocks(
  sensors: readonly Sensor[],
  rules: MergeRules,
  apart: ReadonlySet<Sensor> = new Set(),
): Block[] {
  const sorted = sensors.toSorted(
    (a, b) => a.table.read - b.table.read || a.address - b.address || a.span - b.span,
  );
  const blocks: Block[] = [];
  for (const sensor of sorted) {
    const last = blocks.at(-1);
    if (last && !apart.has(sensor) && canJoin(last, sensor, rules)) join(last, sensor);
    else blocks.push({ table: sensor.table, address: sensor.address, span: sensor.span, sensors: [sensor] });
  }
  return blocks;
}

function canJoin(block: Block, sensor: Sensor, { merge, maxGap, maxRegisters }: MergeRules): boolean {
  if (!merge || sensor.table !== block.table || sensor.address > block.address + block.span + maxGap)
    return false;
  return joinedSpan(block, sensor) <= readLimit(block.table, maxRegisters);
}

function join(block: Block, sensor: Sensor): void {
  block.span = joinedSpan(block, sensor);
  block.sensors.push(sensor);
}

function joinedSpan(block: Block, sensor: Sensor): number {
  return Math.max(block.span, sensor.address + sensor.span - block.address);
}
