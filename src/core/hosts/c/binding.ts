// Loads a C binding, and passes the binder's messages to its APIs.
import { Failure } from "../../io/errors.js";
import type { Guest } from "../guest/guest.js";
import type { CallMessage, LoadMessage } from "../protocol.js";
import { openLibrary } from "./library.js";
import { dlsym } from "./native.js";
import { Runtime } from "./runtime.js";

/** False when the library is no binding. */
export async function loadBinding(guest: Guest, message: LoadMessage, file: string): Promise<boolean> {
  const library = openLibrary(file);
  const version = [4, 3].find(
    (one) => dlsym(library, `afbBindingV${one}`) || dlsym(library, `afbBindingV${one}entry`),
  );
  if (version === undefined) return false;
  const { start } = await (version === 4 ? import("./v4/start.js") : import("./v3/start.js"));
  const runtime = new Runtime(guest, message);
  serve(runtime);
  const result = await start(runtime, library);
  if (result < 0) throw new Failure(`its pre-init returned ${result}`);
  return true;
}

function serve(runtime: Runtime): void {
  const { guest, apis, queuedRequests } = runtime;
  guest.serve({
    init: ({ id, api }) => runHook(runtime, id, api, "init"),
    exit: ({ id, api }) => runHook(runtime, id, api, "exit"),
    call: (message) => handleCall(runtime, message),
    abort: ({ request, status }) => queuedRequests.get(request)?.abort(status),
    event: (message) => apis.get(message.api)?.handleEvent(message),
    levels: ({ api }) => apis.get(api)?.refreshLogMask(),
  });
}

function handleCall({ apis, guest }: Runtime, message: CallMessage): void {
  const api = apis.get(message.api);
  const verb = api?.verbs.get(message.verb ?? "");
  if (api && verb) api.createRequest(verb, message).enter();
  else guest.link.send({ op: "reply", id: message.id, status: api ? "unknown-verb" : "unknown-api" });
}

function runHook({ apis, engine, guest }: Runtime, id: number, name: string, step: "init" | "exit"): void {
  const hasFailed = (result: number): boolean => result < 0 && step === "init";
  engine.enter({
    kind: "own",
    what: `the ${step} of ${name}`,
    start: () => apis.get(name)?.hook(step),
    done: (result) => guest.answer(id, hasFailed(result) ? new Failure(`it returned ${result}`) : undefined),
  });
}
