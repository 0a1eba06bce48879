// The `onstart` and `events` lists.
import type { Api } from "../../../core/binder/types.js";
import type { Section } from "../../../core/config/section.js";
import type { Plugins } from "./plugins.js";

export interface Action {
  /** In `events`, the pattern of the event's name. */
  uid: string;
  run(api: Api, eventData?: unknown): unknown;
}

export function readAction(section: Section, plugins: Plugins): Action {
  section.warnOfUnknownKeys(["uid", "info", "action", "args"]);
  const uid = section.name("uid");
  const { args } = section.values;
  const [, scheme, owner, name] = /^(api|plugin):\/\/([^#]+)#(.+)$/.exec(section.name("action")) ?? [];
  if (scheme === "api") return { uid, run: (api, data) => api.call(owner, name, args ?? data) };
  const run = plugins.functions.get(`${owner}#${name}`);
  if (!run) return section.refuse("action", "api://API#VERB, or plugin://UID#FUNCTION of a loaded plug-in");
  return { uid, run: (api, data) => run(api, args, data) };
}
