// The configuration of the binding, which modbus-poll and modbus-sim read too.
import { dirname } from "node:path";
import { readExpanded } from "../../config/expand.js";
import { Section, type Warn } from "../../config/section.js";
import { Failure, failureAt, reasonOf } from "../../io/errors.js";
import { isObject, type JsonObject, preview } from "../../io/json.js";
import { inputName } from "../../io/text.js";
import { type LinkAddress, placeOf, settingsOf } from "../address.js";
import { readDevice, readUri } from "./device.js";
import type { DeviceConfig, ModbusConfig } from "./model.js";
import { Plugins } from "./plugins.js";

export interface ConfigOptions {
  /** Told of unknown keys and doubtful settings. */
  warn?: Warn;
  /** Where to look for plug-ins that are not found from the current folder. */
  folder?: string;
}

export const TOP_KEYS = [
  "metadata",
  "uri",
  "modbus",
  "plugins",
  "onstart",
  "events",
  "legacy_floats",
  "reference",
];
/** The binder adds these to a binding's settings. */
const BINDER_KEYS = ["binding-path", "path", "uid"];
const METADATA_KEYS = ["uid", "api", "version", "info", "author", "date", "require"];

/** Reads a binder's configuration file, its `set` alone, or the binding's settings alone. */
export async function readConfig(
  path: string,
  { warn = () => {} }: ConfigOptions = {},
): Promise<ModbusConfig> {
  const name = inputName(path);
  const document = readExpanded(path, warn);
  try {
    const options = { folder: dirname(path), warn: (text: string) => warn(`${name}: ${text}`) };
    return await parseConfig(findSettings(document), options);
  } catch (error) {
    throw error instanceof Failure ? failureAt(name, undefined, reasonOf(error)) : error;
  }
}

/** Checks the binding's settings, and loads their plug-ins. */
export async function parseConfig(settings: unknown, options: ConfigOptions = {}): Promise<ModbusConfig> {
  const top = new Section(settings, "", options.warn ?? (() => {}));
  top.warnOfUnknownKeys([...TOP_KEYS, ...BINDER_KEYS]);
  if (!top.has("modbus")) top.refuse("modbus", "a device or an array of them");
  for (const key of ["onstart", "events"]) {
    if (top.has(key)) top.warn(`the controller actions of "${key}" are not run`);
  }
  const shared = {
    address: readUri(top),
    legacyFloats: top.flag("legacy_floats"),
    plugins: await Plugins.load(top.children("plugins", "plug-in"), [".", options.folder ?? "."]),
  };
  const devices = top.children("modbus", "device").map((section) => readDevice(section, shared));
  checkNames(devices);
  checkLinks(devices);
  return { metadata: readMetadata(top), devices, settings: top.values };
}

/** The binding's settings, with each device moved to the link that `uriOf` gives. */
export function settingsWithUris(config: ModbusConfig, uriOf: (device: DeviceConfig) => string): JsonObject {
  const { uri: _shared, modbus, ...rest } = config.settings;
  const moved = ([modbus].flat() as JsonObject[]).map((given, index) => {
    const device = config.devices[index];
    return { ...given, uri: uriOf(device), slaveid: device.slaveId };
  });
  return { ...rest, modbus: moved };
}

export function findSettings(document: unknown): JsonObject {
  if (!isObject(document)) throw new Failure(`expected an object, found ${preview(document)}`);
  const entries = [document.binding].flat().filter(isObject);
  const candidates = [
    document,
    ...Object.values(isObject(document.set) ? document.set : document),
    ...entries.map((entry) => entry.config ?? entry),
  ];
  // Under `set`, "modbus" is the name of the binding rather than its list of devices.
  const listsDevices = ({ modbus }: JsonObject): boolean =>
    modbus !== undefined && !(isObject(modbus) && "modbus" in modbus);
  const found = candidates.filter(isObject).filter(listsDevices);
  if (found.length === 1) return found[0];
  throw new Failure(`expected one list of devices under the key "modbus", found ${found.length || "none"}`);
}

function readMetadata(top: Section): ModbusConfig["metadata"] {
  const section = top.child(top.values.metadata ?? {}, "metadata");
  section.warnOfUnknownKeys(METADATA_KEYS);
  const api = section.text("api") || "modbus";
  const { version } = section.values;
  return {
    api,
    uid: section.text("uid") ?? api,
    info: section.text("info"),
    version: typeof version === "number" ? String(version) : section.text("version"),
    author: section.text("author"),
    require: section.texts("require"),
  };
}

function checkNames(devices: DeviceConfig[]): void {
  const taken = new Set<string>();
  for (const { uid, prefix, sensors } of devices) {
    for (const name of [`${prefix}/admin`, ...sensors.map((sensor) => sensor.name)]) {
      if (taken.has(name))
        throw new Failure(`device ${preview(uid)}: the name ${preview(name)} is used twice`);
      taken.add(name);
    }
  }
}

function checkLinks(devices: DeviceConfig[]): void {
  const links = new Map<string, LinkAddress>();
  for (const { uid, address } of devices) {
    const other = links.get(placeOf(address)) ?? address;
    if (settingsOf(other) !== settingsOf(address)) {
      throw new Failure(
        `device ${preview(uid)}: ${address.uri} and ${other.uri} are one link with two settings`,
      );
    }
    links.set(placeOf(address), address);
  }
}
