// Connects a library to the tables of version 3, and runs its first function.
import { Failure } from "../../../io/errors.js";
import { readDeclaration } from "../api.js";
import type { Invocation } from "../engine.js";
import { hasJsonC } from "../json-c.js";
import { dlsym, type Pointer, readPointer, writePointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import { Table } from "../table.js";
import { readVerbs } from "../verbs.js";
import { hookAt, type Tables, V3Api } from "./api.js";
import { serveApis, serveEvents } from "./api-slots.js";
import { serveRequests } from "./request-slots.js";

/** Offsets in the description of a binding. */
const FIELDS = { verbs: 24, preinit: 32, init: 40, onEvent: 48, userdata: 56, needs: 64, flags: 88 };

/** Gives what the binding's first function returned. */
export async function start(runtime: Runtime, library: Pointer): Promise<number> {
  const root = dlsym(library, "afbBindingV3root");
  if (!root) throw new Failure("it does not export afbBindingV3root");
  if (!hasJsonC()) throw new Failure("it needs the library json-c, which is not installed");
  const description = dlsym(library, "afbBindingV3");
  const preinit = preinitOf(library, description);
  const tables = await fillTables(runtime);
  const api = new V3Api(
    runtime,
    description ? readDeclaration(description, FIELDS.flags) : { name: undefined },
    tables,
  );
  writePointer(root, api.handle);
  if (description) describe(api, description);
  const first = (): Invocation | undefined => (preinit ? [hookAt(preinit), api.handle] : undefined);
  const result = await new Promise<number>((resolve) => api.prepare(first, resolve));
  api.isSealed = true;
  return result;
}

async function fillTables(runtime: Runtime): Promise<Tables> {
  const tables = {
    api: new Table(runtime, 29),
    request: new Table(runtime, 33),
    event: new Table(runtime, 5),
  };
  serveApis(tables, runtime);
  serveRequests(tables.request, runtime);
  serveEvents(tables.event);
  await runtime.engine.install([...tables.api.blocking, ...tables.request.blocking]);
  for (const table of Object.values(tables)) table.checkFilled();
  return tables;
}

function describe(api: V3Api, description: Pointer): void {
  api.setVerbs(readVerbs(readPointer(description + FIELDS.verbs)));
  api.onInit = readPointer(description + FIELDS.init);
  api.setOnEvent(readPointer(description + FIELDS.onEvent));
  api.setUserdata(readPointer(description + FIELDS.userdata));
  api.readNeeds(description + FIELDS.needs);
}

function preinitOf(library: Pointer, description: Pointer): Pointer {
  const entry = dlsym(library, "afbBindingV3entry");
  const described = description && readPointer(description + FIELDS.preinit);
  if (entry && described && entry !== described) {
    throw new Failure("it has both afbBindingV3entry and another function as preinit");
  }
  return entry || described;
}
