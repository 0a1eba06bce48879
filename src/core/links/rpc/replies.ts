// An RPC reply has a number and values. An error text and an info text travel among the values.
import { itemsToJson } from "../../binder/events.js";
import { Reply, statusOfCode, USER_ERROR } from "../../binder/reply.js";
import { RpcType, type RpcValue } from "./packets.js";
import { jsonValue, stringValue, valuesOf } from "./values.js";

/** Ends the four values of an older binding's reply: its data, its error text, its info, and this. */
const LEGACY_TAG = "legacy-tag";

export function valuesOfReply({ code, status, info, data, ok }: Reply): RpcValue[] {
  const hasOwnStatus = status !== statusOfCode(code);
  if (!hasOwnStatus && info === undefined) {
    // A lone string would be read as the explanation.
    return isBinderError(code) && data.length === 1 && typeof data[0] === "string"
      ? [jsonValue(data[0])]
      : valuesOf(data);
  }
  if (!hasOwnStatus && isBinderError(code) && data.length === 0) return [stringValue(info)];
  const isBytes = data.length === 1 && data[0] instanceof Uint8Array;
  const first = isBytes ? valuesOf(data)[0] : { type: RpcType.json, data: itemsToJson(data) };
  return [
    first,
    stringValue(ok && !hasOwnStatus ? undefined : status),
    stringValue(info),
    stringValue(LEGACY_TAG),
  ];
}

/** `items` are the `values`, read. */
export function replyOf(code: number, values: RpcValue[], items: unknown[]): Reply {
  if (values.length === 4 && values[3].type === RpcType.string && items[3] === LEGACY_TAG) {
    const [data, status, info] = items;
    return new Reply({ code, status: textOf(status), info: textOf(info), data: data === null ? [] : [data] });
  }
  const explains = isBinderError(code) && values.length === 1 && values[0].type === RpcType.string;
  if (explains && typeof items[0] === "string") return new Reply({ code, info: items[0] });
  return new Reply({ code, data: items });
}

/** With these codes, a single string is the explanation. */
function isBinderError(code: number): boolean {
  return code < 0 && code > USER_ERROR;
}

function textOf(item: unknown): string | undefined {
  return typeof item === "string" ? item : undefined;
}
