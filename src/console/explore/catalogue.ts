// The verbs that the visitor can see.
import type { Value } from "../../core/binder/types.js";
import type { Client } from "../../core/client/client.js";
import { isObject, type JsonObject } from "../../core/io/json.js";

export interface VerbInfo {
  api: string;
  name: string;
  info?: string;
  auth?: string;
  /** The name is a pattern, so the visitor types the verb. */
  glob?: boolean;
  args?: JsonObject;
  sample?: unknown;
}

/** Reports the verbs at once, and again for each API that had to be asked, since that one may be slow. */
export async function readCatalogue(client: Client, report: (verbs: VerbInfo[]) => void): Promise<void> {
  const { ok, value } = await client.invoke("monitor", "describe");
  if (!ok) return;
  const apis = (value as Value[]).toSorted(byName);
  const lists = apis.map(({ name, verbs, open }) => [
    ...verbsOf(name, verbs),
    ...(open ? [anyVerb(name)] : []),
  ]);
  report(lists.flat());
  apis.forEach(async ({ name, open, verbs }, index) => {
    if (!open || verbs.length > 0) return;
    const description = (await client.invoke(name, "info")).value as Value;
    // C bindings list their verbs directly, or in groups.
    const listed = [description, description?.groups].flat().flatMap((part) => part?.verbs ?? []);
    lists[index] = [...verbsOf(name, listed), anyVerb(name)];
    report(lists.flat());
  });
}

/** The binder's own API comes last. */
function byName(a: Value, b: Value): number {
  return Number(a.name === "monitor") - Number(b.name === "monitor") || a.name.localeCompare(b.name);
}

function anyVerb(api: string): VerbInfo {
  return { api, name: "*", info: "Any other verb", glob: true };
}

function verbsOf(api: string, listed: unknown[]): VerbInfo[] {
  const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
  return listed.filter(isObject).map(({ name, verb, info, auth, glob, args, sample }) => ({
    api,
    name: String(verb ?? name),
    info: text(info),
    auth: text(auth),
    glob: glob === true,
    args: isObject(args) ? args : undefined,
    sample,
  }));
}
