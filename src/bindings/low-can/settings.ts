// What the binding is told: its databases, the device of each bus, and a user's decoders.
import { existsSync } from "node:fs";
import { findMissingDecoders, loadPlugins, type Plugins } from "../../core/can/codec/plugins.js";
import { findAmbiguities } from "../../core/can/database/check.js";
import { Fields } from "../../core/can/database/json-fields.js";
import { loadDatabase } from "../../core/can/database/load.js";
import { type Database, publicName } from "../../core/can/model.js";
import { compileGlob } from "../../core/io/glob.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import type { Api } from "../../index.js";
import { readDevMapping, SYSTEM_MAPPING } from "./dev-mapping.js";
import { discover } from "./discover.js";

export interface Settings {
  databases: Database[];
  /** The bus to open for a logical one, or undefined when nothing says. */
  deviceOf(bus: string): string | undefined;
  /** The logical bus of every OBD-II request, in place of the one that the database names. */
  diagnosticBus: string | undefined;
  plugins: Plugins;
}

const KEYS = [
  ...["database", "bus", "dev-mapping", "diagnostic_bus", "decoders", "writable", "bit-numbering", "mapping"],
  ...["active_message_set", "default_j1939_ecu", "config", "metadata", "binding-path", "path", "uid"],
];
const MOST_WARNINGS_SHOWN = 20;

export async function readSettings({ name, settings, log }: Api): Promise<Settings> {
  const given = { ...(isObject(settings.config) && settings.config), ...settings };
  const found = given.database === undefined ? discover(String(settings["binding-path"] ?? "")) : undefined;
  const fields = new Fields({ ...found?.config, ...given } as JsonObject, "settings", name, (text) =>
    log.warning(text),
  );
  fields.warnOfUnknownKeys(KEYS);
  const paths = found?.databases ?? textOrTexts(fields, "database");
  if (paths.length === 0)
    fields.fail(`no signal database was found; name one with --set ${name}/database:FILE`);
  const warnings: string[] = [];
  const plugins = await loadPlugins(fields.text("decoders"));
  const databases = paths.map((path) => load(path, fields, warnings));
  const all = [
    ...databases.flatMap((database) => [
      ...findMissingDecoders(database, plugins),
      ...findAmbiguities(database),
    ]),
    ...warnings,
  ];
  for (const text of all.slice(0, MOST_WARNINGS_SHOWN)) log.warning(text);
  if (all.length > MOST_WARNINGS_SHOWN)
    log.warning(`${all.length - MOST_WARNINGS_SHOWN} more; can-config-gen --check shows them all`);
  markWritable(databases, fields);
  return { databases, plugins, deviceOf: readDevices(fields), diagnosticBus: fields.text("diagnostic_bus") };
}

function load(path: string, fields: Fields, warnings: string[]): Database {
  const bitNumbering = fields.text("bit-numbering");
  if (bitNumbering !== undefined && bitNumbering !== "linear" && bitNumbering !== "dbc") {
    return fields.refuse("bit-numbering", '"linear" or "dbc"');
  }
  return loadDatabase(path, {
    bitNumbering,
    mapping: fields.text("mapping"),
    onWarning: (text) => warnings.push(text),
  });
}

/** DBC has no way to say that a signal may be written. */
function markWritable(databases: Database[], fields: Fields): void {
  const given = fields.get("writable") ?? false;
  for (const pattern of typeof given === "boolean" ? (given ? ["*"] : []) : textOrTexts(fields, "writable")) {
    const matches = compileGlob(pattern, { ignoreCase: true });
    const signals = databases.flatMap((database) =>
      database.messages.flatMap((message) =>
        message.signals.filter(({ name }) => matches(name) || matches(publicName(database, message, name))),
      ),
    );
    if (signals.length === 0) fields.warn(`no signal matches ${preview(pattern)} in "writable"`);
    for (const signal of signals) signal.writable = true;
  }
}

function readDevices(fields: Fields): Settings["deviceOf"] {
  const everyBus = fields.text("bus");
  const mapping =
    fields.get("dev-mapping") ?? (everyBus === undefined && existsSync(SYSTEM_MAPPING) ? SYSTEM_MAPPING : {});
  const devices =
    typeof mapping === "string" ? readDevMapping(mapping) : devicesOf(fields.child(mapping, "dev-mapping"));
  // Some files call a bus by the name of its interface.
  return (bus) => devices.get(bus) ?? everyBus ?? (/^(?:v|sl)?can\d+$/.test(bus) ? bus : undefined);
}

function devicesOf(mapping: Fields): Map<string, string | undefined> {
  return new Map(Object.keys(mapping.object).map((bus) => [bus, mapping.text(bus)]));
}

function textOrTexts(fields: Fields, key: string): string[] {
  const value = fields.get(key);
  return typeof value === "string" ? [value] : fields.texts(key);
}
