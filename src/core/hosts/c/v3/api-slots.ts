// The tables of an API and of an event in version 3.
import { openSync } from "node:fs";
import { join } from "node:path";
import { apiHandles, tryToCreate } from "../api.js";
import { serveCommonApiSlots } from "../api-slots.js";
import type { Invocation } from "../engine.js";
import { CEvent, eventHandles } from "../events.js";
import { putObject, takeObject } from "../json-c.js";
import { callerOf, ERRNO, type Pointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import { Systemd } from "../systemd.js";
import type { Table } from "../table.js";
import { readVersion2Verbs } from "../verbs.js";
import { type Tables, V3Api } from "./api.js";
import { type Caller, callLater, callNow, oldCallLater, oldCallNow } from "./calls.js";

const preinitAt = callerOf("int preinit(ptr, ptr)");

const apiAt = (handle: Pointer): V3Api => apiHandles.get(handle) as V3Api;

export function serveApis(tables: Tables, runtime: Runtime): void {
  const table = tables.api;
  serveCommonApiSlots(table, runtime, {
    ...{
      log: 0,
      requireApi: 7,
      alias: 8,
      addVerb: 15,
      removeVerb: 16,
      seal: 19,
      setVerbs: 20,
      addHandler: 21,
    },
    ...{ removeHandler: 22, provideClass: 25, requireClass: 26, delete: 27, settings: 28 },
  });
  serveSystem(table, runtime);
  serveCalls(table, runtime);
  serveCreation(tables, runtime);
  table.serve(
    6,
    "int queue_job(ptr, ptr, ptr, ptr, int)",
    (_api, callback, argument, group, timeoutSeconds) =>
      Math.min(runtime.jobs.post({ delayMs: 0, timeoutSeconds, callback, argument, group }), 0),
  );
  table.serve(9, "int api_event_broadcast(ptr, str, ptr)", (api, name, object) =>
    runtime.send({ op: "broadcast", api: apiAt(api).id, name, data: [takeObject(object)] }),
  );
  table.serve(
    10,
    "ptr event_make(ptr, str)",
    (api, name) => new CEvent(apiAt(api), name, tables.event.address).handle,
  );
}

export function serveEvents(table: Table): void {
  table.serve(0, "int event_broadcast(ptr, ptr)", (event, object) =>
    eventHandles.get(event).broadcast({ data: [takeObject(object)] }),
  );
  table.serve(1, "int event_push(ptr, ptr)", (event, object) =>
    eventHandles.get(event).push(
      () => ({ data: [takeObject(object)] }),
      () => putObject(object),
    ),
  );
  table.serve(2, "void event_unref(ptr)", (event) => eventHandles.get(event).unref());
  table.serve(3, "ptr event_name(ptr)", (event) => eventHandles.get(event).namePointer);
  table.serve(4, "ptr event_addref(ptr)", (event) => eventHandles.get(event).addref());
}

function serveSystem(table: Table, runtime: Runtime): void {
  const systemd = new Systemd(runtime);
  const { rootdir } = runtime.load;
  let rootDescriptor: number | undefined;
  table.serve(1, "ptr get_event_loop(ptr)", () => systemd.loop());
  table.serve(2, "ptr get_user_bus(ptr)", () => systemd.bus("user"));
  table.serve(3, "ptr get_system_bus(ptr)", () => systemd.bus("system"));
  table.serve(4, "int rootdir_get_fd(ptr)", () => {
    rootDescriptor ??= openSync(rootdir, "r");
    return rootDescriptor;
  });
  table.serve(5, "int rootdir_open_locale(ptr, str, int, str)", (_api, file, flags, locale) =>
    openLocalised(rootdir, file, flags, locale ?? ""),
  );
}

function serveCalls(table: Table, runtime: Runtime): void {
  const callerAt = (api: Pointer): Caller => ({ runtime, options: { from: apiAt(api).id } });
  table.serve(
    11,
    "void legacy_call(ptr, str, str, ptr, ptr, ptr)",
    (from, api, verb, object, callback, closure) =>
      oldCallLater(callerAt(from), [api, verb, object], callback, closure, [from, 0]),
  );
  table.serveBlocking(
    12,
    "int legacy_call_sync(ptr, str, str, ptr, ptr)",
    (finish, from, api, verb, object, output) =>
      oldCallNow(callerAt(from), [api, verb, object], output, finish),
  );
  table.serve(
    23,
    "void api_call(ptr, str, str, ptr, ptr, ptr)",
    (from, api, verb, object, callback, closure) =>
      callLater(callerAt(from), [api, verb, object], callback, closure, from),
  );
  table.serveBlocking(
    24,
    "int api_call_sync(ptr, str, str, ptr, ptr, ptr, ptr)",
    (finish, from, api, verb, object, ...outputs) =>
      callNow(callerAt(from), [api, verb, object], outputs, finish),
  );
}

function serveCreation(tables: Tables, runtime: Runtime): void {
  const table = tables.api;
  table.serveBlocking(
    13,
    "ptr api_new_api(ptr, str, str, int, ptr, ptr)",
    (finish, parent, name, info, noconcurrency, preinit, closure) => {
      const declaration = {
        name: name ?? "",
        info: info ?? undefined,
        noconcurrency: noconcurrency !== 0,
        secondary: true,
      };
      const api = tryToCreate(apiAt(parent), () => new V3Api(runtime, declaration, tables));
      if (typeof api === "number") return finish(0);
      const start = (): Invocation | undefined =>
        preinit ? [preinitAt(preinit), closure, api.handle] : undefined;
      api.prepare(start, (result) => finish(result < 0 ? 0 : api.handle));
    },
  );
  table.serve(14, "int api_set_verbs_v2(ptr, ptr)", (api, verbs) =>
    apiAt(api).setVerbs(readVersion2Verbs(verbs)),
  );
  table.serve(17, "int api_set_on_event(ptr, ptr)", (api, callback) => apiAt(api).setOnEvent(callback));
  table.serve(18, "int api_set_on_init(ptr, ptr)", (api, callback) => {
    apiAt(api).onInit = callback;
  });
}

/** Tries `locales/fr-CA/FILE`, `locales/fr/FILE` and so on for each language, and then `FILE`. */
function openLocalised(root: string, file: string, flags: number, locale: string): number {
  if (file.split("/").includes("..")) return ERRNO.EINVAL;
  const languages = locale.split(",").flatMap((item) => /^\s*([\w-]+)/.exec(item)?.[1] ?? []);
  const folders = languages.flatMap((language) => [language, language.replace(/[-_].*/, "")]);
  let result = ERRNO.ENOENT;
  for (const folder of [...folders.map((language) => join("locales", language)), ""]) {
    try {
      return openSync(join(root, folder, file), flags);
    } catch (error) {
      result = (error as NodeJS.ErrnoException).errno ?? result;
    }
  }
  return result;
}
