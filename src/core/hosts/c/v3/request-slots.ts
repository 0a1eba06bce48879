// The table of a request in version 3. The slots named `legacy` serve bindings built with older headers.
import { makeContext } from "../cookies.js";
import { objectOf } from "../json-c.js";
import { formatText, LOG_PARAMETERS, type LogArguments, writeLog } from "../log.js";
import { allocateText, koffi, type Pointer } from "../native.js";
import { requestHandles } from "../request.js";
import type { Runtime } from "../runtime.js";
import type { Finish, Table } from "../table.js";
import { type Caller, callLater, callNow, oldCallLater, oldCallNow } from "./calls.js";
import type { V3Request } from "./request.js";

/** The older subcalls pass events on, and act on behalf of the client. */
const OLD_SUBCALL_FLAGS = 2 | 4;

koffi.struct("afb_arg", { name: "ptr", value: "ptr", path: "ptr" });

const requestAt = (handle: Pointer): V3Request => requestHandles.get(handle) as V3Request;

export function serveRequests(table: Table, runtime: Runtime): void {
  serveReplies(table, runtime);
  serveSessions(table);
  serveClients(table);
  serveSubcalls(table, runtime);
  table.serve(0, "ptr req_json(ptr)", (request) => requestAt(request).json);
  table.serve(1, "afb_arg req_get(ptr, ptr)", (request, name) => requestAt(request).argument(name));
  table.serve(8, "ptr req_addref(ptr)", (request) => requestAt(request).addref());
  table.serve(9, "void req_unref(ptr)", (request) => requestAt(request).unref());
  table.serve(16, `void req_vverbose(ptr, ${LOG_PARAMETERS})`, (request, ...args) =>
    writeLog(runtime.engine, requestAt(request).api.log, ...(args as LogArguments)),
  );
  // Its counterpart is in the interface of version 2.
  table.refuse(17, "ptr legacy_store_req(ptr)");
}

function serveReplies(table: Table, { engine }: Runtime): void {
  table.serve(2, "void legacy_success(ptr, ptr, str)", (request, object, info) =>
    requestAt(request).replyWith(object, null, info),
  );
  table.serve(3, "void legacy_fail(ptr, str, str)", (request, error, info) =>
    requestAt(request).replyWith(0, error ?? "failed", info),
  );
  table.serve(4, "void legacy_vsuccess(ptr, ptr, str, ptr)", (request, object, format, list) =>
    requestAt(request).replyWith(object, null, formatText(engine, format, list)),
  );
  table.serve(5, "void legacy_vfail(ptr, str, str, ptr)", (request, error, format, list) =>
    requestAt(request).replyWith(0, error ?? "failed", formatText(engine, format, list)),
  );
  table.serve(26, "void req_reply(ptr, ptr, str, str)", (request, object, error, info) =>
    requestAt(request).replyWith(object, error, info),
  );
  table.serve(27, "void req_vreply(ptr, ptr, str, str, ptr)", (request, object, error, format, list) =>
    requestAt(request).replyWith(object, error, formatText(engine, format, list)),
  );
}

function serveSessions(table: Table): void {
  table.serve(6, "ptr legacy_context_get(ptr)", (request) => requestAt(request).cookie?.value);
  table.serve(7, "void legacy_context_set(ptr, ptr, ptr)", (request, value, dispose) =>
    makeContext(requestAt(request), [1, 0, dispose, value], () => {}),
  );
  table.serveBlocking(
    21,
    "ptr req_context_make(ptr, int, ptr, ptr, ptr)",
    (finish, request, replace, create, dispose, closure) =>
      makeContext(requestAt(request), [replace, create, dispose, closure], finish),
  );
  table.serve(10, "void req_session_close(ptr)", (request) => requestAt(request).closeSession());
  table.serve(11, "int req_session_set_LOA(ptr, uint)", (request, loa) => requestAt(request).setLoa(loa));
  table.serve(32, "uint req_session_get_LOA(ptr)", (request) => requestAt(request).session.loa);
}

function serveClients(table: Table): void {
  for (const [op, index, oldIndex] of [
    ["subscribe", 22, 12],
    ["unsubscribe", 23, 13],
  ] as const) {
    const change = (request: Pointer, event: Pointer): number =>
      requestAt(request).changeSubscription(op, event);
    table.serve(index, `int req_${op}(ptr, ptr)`, change);
    // The older event is a structure of two pointers, passed by value.
    table.serve(oldIndex, `int legacy_${op}(ptr, ptr, ptr)`, (request, _table, event) =>
      change(request, event),
    );
  }
  // Its result is no `int` here, so that a failure gives 0 and not a true value.
  table.serve(19, "uint req_has_permission(ptr, str)", (request, permission) =>
    Number(requestAt(request).hasPermission(permission)),
  );
  table.serve(31, "void req_check_permission(ptr, str, ptr, ptr)", (request, permission, callback, closure) =>
    requestAt(request).checkPermission(permission, callback, closure),
  );
  table.serve(20, "ptr req_get_application_id(ptr)", (request) =>
    allocateText(requestAt(request).applicationId),
  );
  table.serve(25, "int req_get_uid(ptr)", (request) => requestAt(request).credentials?.uid ?? -1);
  table.serve(28, "ptr req_get_client_info(ptr)", (request) => objectOf(requestAt(request).clientInfo));
}

function serveSubcalls(table: Table, runtime: Runtime): void {
  const waiting = (request: Pointer, flags: number): Caller => ({
    runtime,
    options: requestAt(request).subcallOptions(flags),
  });
  const holding = (request: Pointer, flags: number): Caller => {
    requestAt(request).addref();
    return { ...waiting(request, flags), done: () => requestAt(request).unref() };
  };
  table.serve(
    29,
    "void req_subcall(ptr, str, str, ptr, int, ptr, ptr)",
    (request, api, verb, object, flags, callback, closure) =>
      callLater(holding(request, flags), [api, verb, object], callback, closure, request),
  );
  table.serveBlocking(
    30,
    "int req_subcallsync(ptr, str, str, ptr, int, ptr, ptr, ptr)",
    (finish: Finish, request, api, verb, object, flags, ...outputs) =>
      callNow(waiting(request, flags), [api, verb, object], outputs, finish),
  );
  for (const [index, name] of [
    [14, "legacy_subcall"],
    [18, "legacy_subcall_req"],
    [24, "legacy_subcall_request"],
  ] as const) {
    table.serve(
      index,
      `void ${name}(ptr, str, str, ptr, ptr, ptr)`,
      (request, api, verb, object, callback, closure) => {
        const subject: [Pointer, Pointer] = index === 18 ? [table.address, request] : [request, 0];
        oldCallLater(holding(request, OLD_SUBCALL_FLAGS), [api, verb, object], callback, closure, subject);
      },
    );
  }
  table.serveBlocking(
    15,
    "int legacy_subcallsync(ptr, str, str, ptr, ptr)",
    (finish, request, api, verb, object, output) =>
      oldCallNow(waiting(request, OLD_SUBCALL_FLAGS), [api, verb, object], output, finish),
  );
}
