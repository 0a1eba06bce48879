// A whole signals file, once its parents and mappings are merged in.
import { type JsonObject, preview } from "../../io/json.js";
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../frame.js";
import { type AttributeDefinition, type Database, type Diagnostic, newDatabase } from "../model.js";
import { BROADCAST_ID, standardPid } from "../protocols/obd-pids.js";
import { Fields } from "./json-fields.js";
import { DIAGNOSTIC_KEYS, MESSAGE_KEYS, SET_KEYS, UNUSED_SET_KEYS } from "./json-keys.js";
import { readMessage } from "./json-message.js";
import { readDecoder, readStates } from "./json-signal.js";
import type { LoadOptions } from "./options.js";

/** Upstream's limit, which spares the bus. */
const MOST_REQUESTS_A_SECOND = 10;

export function readSignalSet(
  document: JsonObject,
  file: string,
  name: string,
  options: LoadOptions,
): Database {
  const fields = new Fields(document, "the file", file, options.onWarning).warnOfUnknownKeys(SET_KEYS);
  if (fields.get("messages") === undefined && fields.get("diagnostic_messages") === undefined) {
    fields.fail('expected "messages", "diagnostic_messages" or "mappings"');
  }
  const database = newDatabase(fields.text("name") || name, "json");
  const defaults = {
    inverted: fields.flag("bit_numbering_inverted") ?? false,
    bitNumbering: options.bitNumbering,
  };
  database.version = String(fields.scalar(fields.get("version") ?? "", "version"));
  for (const [key, value] of fields.entries("messages")) {
    const own = fields.child(value, `message ${preview(key)}`).warnOfUnknownKeys(MESSAGE_KEYS);
    if (own.flag("enabled") === false) continue;
    const message = readMessage(key, own, defaults);
    database.messages.push(message);
    // Some files have the key by mistake, which the C++ bindings never noticed.
    if (
      message.extended &&
      !message.j1939 &&
      message.id <= MAX_STANDARD_ID &&
      !fields.flag("qualified_names")
    ) {
      own.warn('with "is_extended", standard frames of this id do not match; remove the key if they should');
    }
    if (own.list("handlers").length > 0) own.warn('"handlers" are for OpenXC firmware, and are ignored');
  }
  for (const value of fields.list("diagnostic_messages")) {
    const own = fields.child(value, "diagnostic message").warnOfUnknownKeys(DIAGNOSTIC_KEYS);
    if (own.flag("enabled") !== false) database.diagnostics.push(readDiagnostic(own));
  }
  const unused = UNUSED_SET_KEYS.filter((key) => fields.get(key) !== undefined);
  database.otherKeys = Object.fromEntries(unused.map((key) => [key, fields.get(key)]));
  return { ...database, ...readNetwork(fields) };
}

function readDiagnostic(fields: Fields): Diagnostic {
  const mode = fields.integer("mode", 0xbf, 1) ?? 1;
  const pid = fields.integer("pid", 0xffff) ?? fields.refuse("pid", "an integer");
  const frequency = fields.number("frequency", 0) ?? 0;
  if (frequency > MOST_REQUESTS_A_SECOND) fields.warn(`"frequency" is lowered to ${MOST_REQUESTS_A_SECOND}`);
  return {
    name: fields.text("name") || (mode === 1 && standardPid(pid)?.name) || `mode${mode}.pid${pid}`,
    bus: fields.text("bus") ?? "",
    id: fields.integer("id", MAX_EXTENDED_ID) ?? BROADCAST_ID,
    mode,
    pid,
    frequency: Math.min(frequency, MOST_REQUESTS_A_SECOND),
    decoder: readDecoder(fields),
    callback: fields.text("callback") || undefined,
    place: fields.place,
  };
}

/** What a file that was converted from DBC says beyond its messages. */
function readNetwork(fields: Fields): Partial<Database> {
  const tables = fields.child(fields.get("value_tables") ?? {}, "value_tables");
  return {
    qualifiedNames: fields.flag("qualified_names") ?? false,
    dbcVersion: fields.text("dbc_version") ?? "",
    comment: fields.text("comment"),
    attributes: fields.attributes(),
    attributeDefinitions: fields
      .list("attribute_definitions")
      .map((value) => readDefinition(fields.child(value, "attribute"))),
    valueTables: new Map(Object.keys(tables.object).map((name) => [name, readStates(tables, name)])),
    nodes: fields.entries("nodes").map(([name, value]) => {
      const node = fields.child(value, `node ${preview(name)}`);
      return { name, key: name, comment: node.text("comment"), attributes: node.attributes() };
    }),
  };
}

function readDefinition(fields: Fields): AttributeDefinition {
  const [owner, type] = [fields.text("owner") ?? "", fields.text("type") ?? ""];
  if (!/^(?:BU_|BO_|SG_|EV_|)$/.test(owner)) fields.refuse("owner", "BU_, BO_, SG_, EV_ or nothing");
  if (!/^(?:INT|HEX|FLOAT|STRING|ENUM)$/.test(type)) fields.refuse("type", "INT, HEX, FLOAT, STRING or ENUM");
  const fallback = fields.get("default");
  return {
    name: fields.text("name") ?? fields.refuse("name", "a text"),
    owner,
    type,
    values: fields.list("values").map((value) => fields.scalar(value, "values")),
    default: fallback === undefined ? undefined : fields.scalar(fallback, "default"),
  };
}
