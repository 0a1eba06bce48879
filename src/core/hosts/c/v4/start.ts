// Connects a library to the table of version 4, and runs its first function.
import { Failure } from "../../../io/errors.js";
import { readDeclaration } from "../api.js";
import { dlsym, type Pointer, readPointer, readShort, readTextField, writePointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import { Table } from "../table.js";
import { addPredefinedConverters } from "../values.js";
import { readVerbs } from "../verbs.js";
import { V4Api } from "./api.js";
import { serveApis } from "./api-slots.js";
import { serveData, serveTypes } from "./data-slots.js";
import { serveLoop } from "./loop-slots.js";
import { serveRequests } from "./request-slots.js";

const SLOTS = 114;
const LAST_REVISION = 9;

/** Offsets in the description of a binding. */
const FIELDS = { specification: 8, verbs: 24, control: 32, userdata: 40, needs: 48, flags: 72 };

/** Gives what the binding's first function returned. */
export async function start(runtime: Runtime, library: Pointer): Promise<number> {
  checkSymbols(library);
  const table = await fillTable(runtime);
  const description = dlsym(library, "afbBindingV4");
  const control = controlOf(library, description);
  const declaration = description ? readDeclaration(description, FIELDS.flags) : { name: undefined };
  const api = new V4Api(
    runtime,
    declaration,
    control,
    description && readPointer(description + FIELDS.userdata),
  );
  connect(library, table, api.handle);
  if (description) {
    api.setVerbs(readVerbs(readPointer(description + FIELDS.verbs)));
    api.setSpecification(readTextField(description + FIELDS.specification));
    api.readNeeds(description + FIELDS.needs);
  }
  const result = await new Promise<number>((resolve) => api.prepare(() => api.firstCall(), resolve));
  api.isSealed = true;
  return result;
}

async function fillTable(runtime: Runtime): Promise<Table> {
  const table = new Table(runtime, SLOTS);
  addPredefinedConverters();
  serveData(table, runtime);
  serveTypes(table);
  serveRequests(table, runtime);
  serveApis(table, runtime);
  serveLoop(table, runtime);
  table.serve(75, "int setup_shared_object(ptr, ptr)", (root, plugin) => connect(plugin, table, root));
  await runtime.engine.install(table.blocking);
  table.checkFilled();
  return table;
}

/** It serves the binding's plug-ins too. */
function connect(library: Pointer, table: Table, root: Pointer): void {
  if (!library) throw new Error("the library is NULL");
  checkRevision(library);
  writePointer(dlsym(library, "afbBindingV4r1_itfptr"), table.address);
  writePointer(dlsym(library, "afbBindingV4root"), root);
}

function checkSymbols(library: Pointer): void {
  const missing = ["afbBindingV4r1_itfptr", "afbBindingV4root"].find((name) => !dlsym(library, name));
  if (missing) throw new Failure(`it does not export ${missing}`);
  checkRevision(library);
}

function checkRevision(library: Pointer): void {
  const symbol = dlsym(library, "afbBindingV4_itf_revision");
  const revision = symbol ? readShort(symbol) : 1;
  if (revision <= LAST_REVISION) return;
  throw new Failure(
    `it needs revision ${revision} of the interface; build it with AFB_BINDING_X4R1_ITF_REVISION ${LAST_REVISION}`,
  );
}

function controlOf(library: Pointer, description: Pointer): Pointer {
  const entry = dlsym(library, "afbBindingV4entry");
  const described = description && readPointer(description + FIELDS.control);
  if (entry && described && entry !== described) {
    throw new Failure("it has both afbBindingV4entry and another function as mainctl");
  }
  return entry || described;
}
