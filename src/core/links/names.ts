// The APIs that a link carries: `LOCAL@REMOTE` items, where REMOTE is the name on the wire.
import { isApiName } from "../binder/registry.js";
import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";

export interface ApiItem {
  /** `*` is every API. */
  local: string;
  /** Undefined is no name, and `*` is any. */
  remote: string | undefined;
}

export function parseApiList(list: string): ApiItem[] {
  return list === "" ? [] : list.split(",").map(parseItem);
}

function parseItem(item: string): ApiItem {
  const [local, remote = local, ...more] = item.split("@");
  const isValid = isApiName(local) && (remote === "" || isApiName(remote)) && more.length === 0;
  if (!isValid || (local === "*" && remote !== "*"))
    throw new Failure(`expected an API as NAME, LOCAL@REMOTE or *, found ${preview(item)}`);
  return { local, remote: remote === "" ? undefined : remote };
}

/** The API that serves a call. As everywhere, an exact name comes before one that differs in case. */
export function localNameOf(items: ApiItem[], name: string | undefined): string | undefined {
  for (const item of items) if (item.remote === name && item.local !== "*") return item.local;
  const lower = name?.toLowerCase();
  const item =
    items.find(({ remote }) => remote?.toLowerCase() === lower) ?? items.find(({ remote }) => remote === "*");
  return item?.local === "*" ? name : item?.local;
}
