// The slots of version 4 for APIs and events.
import { apiHandles, tryToCreate } from "../api.js";
import { serveCommonApiSlots } from "../api-slots.js";
import { CEvent, eventHandles } from "../events.js";
import { readDataArray, takeItems } from "../items.js";
import { maskOf } from "../log.js";
import { type Pointer, writePointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import type { Table } from "../table.js";
import { V4Api } from "./api.js";
import { callLater, callNow } from "./calls.js";

const apiAt = (handle: Pointer): V4Api => apiHandles.get(handle) as V4Api;

export function serveApis(table: Table, runtime: Runtime): void {
  serveCommonApiSlots(table, runtime, {
    ...{ log: 53, settings: 57, addHandler: 60, removeHandler: 61, addVerb: 64, removeVerb: 65, seal: 66 },
    ...{ setVerbs: 67, requireApi: 68, provideClass: 69, requireClass: 70, delete: 71, alias: 74 },
  });
  serveEvents(table, runtime);
  serveCalls(table, runtime);
  serveCreation(table, runtime);
  table.serve(52, "int api_logmask(ptr)", (api) => maskOf(apiHandles.find(api)?.log ?? runtime.log));
  table.serve(54, "ptr api_name(ptr)", (api) => apiAt(api).namePointer);
  table.serve(55, "ptr api_get_userdata(ptr)", (api) => apiAt(api).userdata);
  table.serve(56, "ptr api_set_userdata(ptr, ptr)", (api, userdata) => {
    const earlier = apiAt(api).userdata;
    apiAt(api).userdata = userdata;
    return earlier;
  });
  table.serve(110, "int api_unshare_session(ptr)", (api) =>
    runtime.send({ op: "unshare", api: apiAt(api).id }),
  );
  table.serve(113, "int api_set_specification(ptr, str)", (api, text) => apiAt(api).setSpecification(text));
}

function serveEvents(table: Table, runtime: Runtime): void {
  table.serve(41, "ptr event_addref(ptr)", (event) => eventHandles.get(event).addref());
  table.serve(42, "void event_unref(ptr)", (event) => event && eventHandles.get(event).unref());
  table.serve(43, "ptr event_name(ptr)", (event) => eventHandles.get(event).namePointer);
  table.serve(44, "int event_push(ptr, uint, ptr)", (event, count, array) => {
    const discard = (): void => {
      for (const data of readDataArray(count, array)) data?.unref();
    };
    return eventHandles.get(event).push(() => takeItems(runtime, count, array), discard);
  });
  table.serve(45, "int event_broadcast(ptr, uint, ptr)", (event, count, array) =>
    eventHandles.get(event).broadcast(takeItems(runtime, count, array)),
  );
  table.serve(58, "int api_event_broadcast(ptr, str, uint, ptr)", (api, name, count, array) =>
    runtime.send({ op: "broadcast", api: apiAt(api).id, name, ...takeItems(runtime, count, array) }),
  );
  table.serve(59, "int api_new_event(ptr, str, ptr)", (api, name, output) => {
    writePointer(output, 0);
    writePointer(output, new CEvent(apiAt(api), name).handle);
  });
}

function serveCalls(table: Table, runtime: Runtime): void {
  table.serve(
    62,
    "void api_call(ptr, str, str, uint, ptr, ptr, ptr)",
    (subject, api, verb, count, array, pointer, closure) =>
      callLater(runtime, { from: apiAt(subject).id }, [api, verb, count, array], {
        pointer,
        closure,
        subject,
      }),
  );
  table.serveBlocking(
    63,
    "int api_call_sync(ptr, str, str, uint, ptr, ptr, ptr, ptr)",
    (finish, from, api, verb, count, array, status, room, replies) =>
      callNow(runtime, { from: apiAt(from).id }, [api, verb, count, array], [status, room, replies], finish),
  );
}

function serveCreation(table: Table, runtime: Runtime): void {
  table.serveBlocking(
    72,
    "int create_api(ptr, ptr, str, str, int, ptr, ptr)",
    (finish, root, output, name, info, noconcurrency, control, userdata) => {
      const declaration = {
        name: name ?? "",
        info: info ?? undefined,
        noconcurrency: noconcurrency !== 0,
        secondary: true,
      };
      const api = tryToCreate(apiAt(root), () => new V4Api(runtime, declaration, control, userdata));
      // Its own pre-init may already look at the output.
      writePointer(output, typeof api === "number" ? 0 : api.handle);
      if (typeof api === "number") return finish(api);
      api.prepare(
        () => api.firstCall(),
        (result) => {
          if (result < 0) writePointer(output, 0);
          finish(Math.min(result, 0));
        },
      );
    },
  );
}
