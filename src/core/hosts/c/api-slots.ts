// The slots for APIs that versions 3 and 4 both have, each at its own place.
import { apiHandles, type CApi } from "./api.js";
import { LOG_PARAMETERS, type LogArguments, writeLog } from "./log.js";
import { ERRNO, type Pointer, writePointer } from "./native.js";
import type { Runtime } from "./runtime.js";
import type { Table } from "./table.js";
import { readVerbs } from "./verbs.js";

type VerbSlot = "addVerb" | "removeVerb" | "setVerbs" | "seal";
type OrderSlot = "requireApi" | "provideClass" | "requireClass";
type OtherSlot = "log" | "settings" | "addHandler" | "removeHandler" | "delete" | "alias";

const apiAt = (handle: Pointer): CApi => apiHandles.get(handle);

export function serveCommonApiSlots(
  table: Table,
  runtime: Runtime,
  at: Record<VerbSlot | OrderSlot | OtherSlot, number>,
): void {
  serveVerbs(table, at);
  serveOrder(table, at);
  table.serve(at.log, `void api_vverbose(ptr, ${LOG_PARAMETERS})`, (api, ...args) =>
    writeLog(runtime.engine, apiHandles.find(api)?.log ?? runtime.log, ...(args as LogArguments)),
  );
  table.serve(at.settings, "ptr api_settings(ptr)", (api) => apiAt(api).settingsPointer);
  table.serve(
    at.addHandler,
    "int api_event_handler_add(ptr, str, ptr, ptr)",
    (api, pattern, callback, closure) => apiAt(api).addHandler(pattern, callback, closure),
  );
  table.serve(at.removeHandler, "int api_event_handler_del(ptr, str, ptr)", (api, pattern, output) => {
    const handler = apiAt(api).removeHandler(pattern);
    return handler ? writePointer(output, handler.closure) : ERRNO.ENOENT;
  });
  table.serve(at.delete, "int api_delete(ptr)", (api) => apiAt(api).delete());
  table.serve(at.alias, "int alias_api(ptr, str, str)", (api, name, alias) =>
    apiAt(api).addAlias(name ?? apiAt(api).name, alias),
  );
}

function serveVerbs(table: Table, at: Record<VerbSlot, number>): void {
  table.serve(
    at.addVerb,
    "int api_add_verb(ptr, str, str, ptr, ptr, ptr, uint, int)",
    (api, name, info, callback, data, auth, session, glob) =>
      apiAt(api).addVerb({ name, info: info ?? undefined, callback, data, auth, session, glob: glob !== 0 }),
  );
  table.serve(at.removeVerb, "int api_del_verb(ptr, str, ptr)", (api, name, output) => {
    const verb = apiAt(api).verbs.get(name);
    return apiAt(api).removeVerb(name) || writePointer(output, verb?.data ?? 0);
  });
  table.serve(at.setVerbs, "int api_set_verbs(ptr, ptr)", (api, verbs) =>
    apiAt(api).setVerbs(readVerbs(verbs)),
  );
  table.serve(at.seal, "void api_seal(ptr)", (api) => {
    apiAt(api).isSealed = true;
  });
}

function serveOrder(table: Table, at: Record<OrderSlot, number>): void {
  table.serveBlocking(at.requireApi, "int api_require_api(ptr, str, int)", (finish, api, names, started) =>
    apiAt(api).require(names, started !== 0, finish),
  );
  table.serve(at.provideClass, "int api_class_provide(ptr, str)", (api, names) =>
    apiAt(api).addNeeds("provideClass", names),
  );
  table.serve(at.requireClass, "int api_class_require(ptr, str)", (api, names) =>
    apiAt(api).addNeeds("requireClass", names),
  );
}
