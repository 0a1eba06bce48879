import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { placeOf } from "../address.js";
import type { DeviceConfig } from "../config/model.js";
import { BROADCAST, DIRECT_UNIT, tableWrittenBy } from "../protocol.js";
import { type Answer, SimulatedSlave, type Surroundings } from "./slave.js";

/** The simulated slaves behind one endpoint. */
export class SimulatedBus {
  readonly slaves = new Map<number, SimulatedSlave>();

  constructor(devices: DeviceConfig[], surroundings: Surroundings) {
    for (const [unit, same] of groupBy(devices, ({ slaveId }) => slaveId)) {
      const other = same.find(({ address }) => placeOf(address) !== placeOf(same[0].address));
      if (other) {
        throw new Failure(
          `${preview(same[0].uid)} and ${preview(other.uid)} are both slave ${unit}, so they cannot share a link`,
        );
      }
      this.slaves.set(unit, new SimulatedSlave(same, surroundings));
    }
  }

  /** A slave that is not there is silent. */
  answer(unit: number, request: Buffer, framing: "tcp" | "rtu"): Answer | undefined {
    const { slaves } = this;
    const isDirect = framing === "tcp" && slaves.size === 1 && (unit === DIRECT_UNIT || unit === BROADCAST);
    if (isDirect) return [...slaves.values()][0].answer(request);
    if (unit !== BROADCAST) return (slaves.get(unit) ?? slaves.get(DIRECT_UNIT))?.answer(request);
    if (tableWrittenBy(request[0])) for (const slave of slaves.values()) slave.answer(request);
    return undefined;
  }
}

export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    group.push(item);
    groups.set(key, group);
  }
  return groups;
}
