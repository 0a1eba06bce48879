import type { Items, ReplyMessage } from "../../protocol.js";
import type { Data } from "../data.js";
import { dataOfItems } from "../items.js";
import {
  allocatePointers,
  free,
  POINTER_BYTES,
  type Pointer,
  readInt,
  writeInt,
  writePointer,
} from "../native.js";

/** The items of a message as an array of data, which the binding borrows. */
export class DataList {
  readonly items: Data[];
  private memory: Pointer = 0;

  constructor(items: Items) {
    this.items = dataOfItems(items);
  }

  get count(): number {
    return this.items.length;
  }

  get array(): Pointer {
    this.memory ||= allocatePointers(this.items.map(({ handle }) => handle));
    return this.memory;
  }

  /** Takes the reference of the new data, and gives up that of the old. */
  replace(index: number, data: Data): void {
    const earlier = this.items[index];
    this.items[index] = data;
    if (this.memory) writePointer(this.memory + index * POINTER_BYTES, data.handle);
    earlier.unref();
  }

  release(): void {
    for (const data of this.items) data.unref();
    if (this.memory) free(this.memory);
  }
}

/** Version 4 has no text beside its code, so that of a failure with no data becomes its one item. */
export function itemsOfReply(reply: ReplyMessage): Items {
  const { code = 0, info, data } = reply;
  return code < 0 && info !== undefined && !data?.length ? { data: [info], types: ["stringz"] } : reply;
}

/** Fills the outputs of a synchronous call. `count` holds the room in `array`, and the binding owns the data. */
export function storeReply(reply: ReplyMessage, status: Pointer, count: Pointer, array: Pointer): void {
  const { data = [], types } = itemsOfReply(reply);
  const room = count && array ? readInt(count) >>> 0 : 0;
  const stored = dataOfItems({ data: data.slice(0, room), types });
  for (const [index, { handle }] of stored.entries()) writePointer(array + index * POINTER_BYTES, handle);
  writeInt(count, stored.length);
  writeInt(status, reply.code ?? 0);
}
