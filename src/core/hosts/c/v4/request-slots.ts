// The slots of version 4 for requests and sessions.
import { Cookie, makeContext, offerCookie, setCookie } from "../cookies.js";
import type { Invocation } from "../engine.js";
import { takeItems } from "../items.js";
import { objectOf } from "../json-c.js";
import { LOG_PARAMETERS, type LogArguments, maskOf, writeLog } from "../log.js";
import { allocate, callerOf, ERRNO, free, type Pointer, readPointer, writePointer } from "../native.js";
import { requestHandles } from "../request.js";
import type { Runtime } from "../runtime.js";
import type { Finish, Table } from "../table.js";
import { callLater, callNow } from "./calls.js";
import { convertTo } from "./data-slots.js";
import type { V4Request } from "./request.js";

const initialiserAt = callerOf("int initialiser(ptr, ptr, ptr, ptr)");

const requestAt = (handle: Pointer): V4Request => requestHandles.get(handle) as V4Request;

export function serveRequests(table: Table, runtime: Runtime): void {
  serveFacts(table, runtime);
  serveSessions(table, runtime);
  serveCalls(table, runtime);
  table.serve(23, "ptr req_addref(ptr)", (request) => requestAt(request).addref());
  table.serve(24, "void req_unref(ptr)", (request) => requestAt(request).unref());
  table.serve(33, "int req_subscribe(ptr, ptr)", (request, event) =>
    requestAt(request).changeSubscription("subscribe", event),
  );
  table.serve(34, "int req_unsubscribe(ptr, ptr)", (request, event) =>
    requestAt(request).changeSubscription("unsubscribe", event),
  );
  table.serve(36, "void req_check_permission(ptr, str, ptr, ptr)", (request, permission, callback, closure) =>
    requestAt(request).checkPermission(permission, callback, closure),
  );
  const clear = (_request: Pointer, _which: unknown, output: Pointer): void => writePointer(output, 0);
  table.refuse(105, "int req_interface_by_id(ptr, int, ptr)", clear);
  table.refuse(106, "int req_interface_by_name(ptr, str, ptr)", clear);
}

function serveFacts(table: Table, { engine }: Runtime): void {
  table.serve(22, "int req_logmask(ptr)", (request) => maskOf(requestAt(request).api.log));
  table.serve(25, "ptr req_api(ptr)", (request) => requestAt(request).api.handle);
  table.serve(26, "ptr req_vcbdata(ptr)", (request) => requestAt(request).verb.data);
  table.serve(27, "ptr req_called_api(ptr)", (request) => requestAt(request).calledApi);
  table.serve(28, "ptr req_called_verb(ptr)", (request) => requestAt(request).calledVerb);
  table.serve(29, `void req_vverbose(ptr, ${LOG_PARAMETERS})`, (request, ...args) =>
    writeLog(engine, requestAt(request).api.log, ...(args as LogArguments)),
  );
  table.serve(35, "ptr req_get_client_info(ptr)", (request) => objectOf(requestAt(request).clientInfo));
  table.serve(37, "uint req_parameters(ptr, ptr)", (request, output) => {
    const { params } = requestAt(request);
    writePointer(output, params.array);
    return params.count;
  });
  table.serve(104, "int req_param_convert(ptr, uint, ptr, ptr)", (request, index, type, output) => {
    const { params } = requestAt(request);
    const result = index < params.count ? convertTo(params.items[index], type) : undefined;
    if (result) params.replace(index, result);
    writePointer(output, result?.handle ?? 0);
    if (result) return 0;
    return index < params.count ? ERRNO.ENOENT : ERRNO.EINVAL;
  });
  table.serve(107, "ptr req_get_userdata(ptr)", (request) => requestAt(request).userdata);
  table.serve(108, "void req_set_userdata(ptr, ptr, ptr)", (request, userdata, disposer) =>
    requestAt(request).setUserdata(userdata, disposer),
  );
}

function serveSessions(table: Table, runtime: Runtime): void {
  table.serve(30, "void req_session_close(ptr)", (request) => requestAt(request).closeSession());
  table.serve(31, "int req_session_set_LOA(ptr, uint)", (request, loa) => requestAt(request).setLoa(loa));
  table.serve(95, "uint req_session_get_LOA(ptr)", (request) => requestAt(request).session.loa);
  table.serveBlocking(
    32,
    "ptr req_cookie(ptr, int, ptr, ptr, ptr)",
    (finish, request, replace, create, dispose, closure) =>
      makeContext(requestAt(request), [replace, create, dispose, closure], finish),
  );
  table.serve(99, "int req_cookie_set(ptr, ptr, ptr, ptr)", (request, value, dispose, closure) =>
    setCookie(requestAt(request), new Cookie(runtime, value, dispose, closure)),
  );
  table.serve(100, "int req_cookie_get(ptr, ptr)", (request, output) => {
    const { cookie } = requestAt(request);
    writePointer(output, cookie?.value ?? 0);
    return cookie ? 0 : ERRNO.ENOENT;
  });
  table.serveBlocking(
    101,
    "int req_cookie_getinit(ptr, ptr, ptr, ptr)",
    (finish, request, output, init, closure) =>
      getOrInitialise(requestAt(request), output, init, closure, finish),
  );
  table.serve(102, "int req_cookie_drop(ptr)", (request) =>
    requestAt(request).cookie ? setCookie(requestAt(request), undefined) : ERRNO.ENOENT,
  );
}

function serveCalls(table: Table, runtime: Runtime): void {
  table.serve(38, "void req_reply(ptr, int, uint, ptr)", (request, code, count, array) =>
    requestAt(request).reply(() => {
      const { data, types } = takeItems(runtime, count, array);
      // Several items are no explanation of one of the binder's errors, so the code loses its name.
      return { code: code || undefined, status: code < 0 && count > 1 ? "error" : undefined, data, types };
    }),
  );
  table.serve(
    39,
    "void req_subcall(ptr, str, str, uint, ptr, int, ptr, ptr)",
    (handle, api, verb, count, array, flags, pointer, closure) => {
      const request = requestAt(handle);
      const callback = { pointer, closure, subject: request.addref(), done: () => request.unref() };
      callLater(runtime, request.subcallOptions(flags), [api, verb, count, array], callback);
    },
  );
  table.serveBlocking(
    40,
    "int req_subcall_sync(ptr, str, str, uint, ptr, int, ptr, ptr, ptr)",
    (finish, request, api, verb, count, array, flags, status, room, replies) =>
      callNow(
        runtime,
        requestAt(request).subcallOptions(flags),
        [api, verb, count, array],
        [status, room, replies],
        finish,
      ),
  );
}

/** Finishes with 1 when it made the cookie. With no `init`, the closure is the value. */
function getOrInitialise(
  request: V4Request,
  output: Pointer,
  init: Pointer,
  closure: Pointer,
  finish: Finish,
): void {
  const { runtime } = request.api;
  const end = (cookie: Cookie | number, made?: Cookie): void => {
    writePointer(output, cookie instanceof Cookie ? cookie.value : 0);
    finish(cookie instanceof Cookie ? Number(cookie === made) : cookie);
  };
  const keep = (made: Cookie): void => end(offerCookie(request, made, false), made);
  const { cookie } = request;
  if (cookie) end(cookie);
  else if (!init) keep(new Cookie(runtime, closure, 0, 0));
  else {
    // The value, the function that frees it, and the argument of that.
    const fields = allocate(24);
    const start = (): Invocation => [initialiserAt(init), closure, fields, fields + 8, fields + 16];
    const done = (result: number): void => {
      const made = new Cookie(
        runtime,
        readPointer(fields),
        readPointer(fields + 8),
        readPointer(fields + 16),
      );
      free(fields);
      if (result < 0) end(result);
      else keep(made);
    };
    runtime.engine.enter({ kind: "own", what: "the creation of a context", start, done });
  }
}
