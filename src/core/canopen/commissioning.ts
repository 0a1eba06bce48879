// The writes that give a node the communication settings of its DCF.
import { type Device, type Entry, entriesOf, isWritable } from "./eds/model.js";
import { initialValue, numberReader, parseValue } from "./eds/values.js";
import { integerBytes } from "./formats.js";
import { MAPPING_OFFSET, PDO_DISABLED, PDO_OBJECTS, pdoName, pdoOfRegister } from "./pdo/layout.js";
import { HEARTBEAT_TIME, registerOf } from "./register.js";

/** One SDO write at a node's boot. */
export interface Setting {
  register: number;
  data: Buffer;
  info?: string;
}

/**
 * The heartbeat time and each PDO for which a ParameterValue differs from the default. Other values are left
 * alone: a DCF saved from a running device also holds its outputs and commands.
 */
export function commissioningSettings(device: Device, nodeId: number): Setting[] {
  const entries = entriesOf(device);
  const changed = [...entries.values()].filter((entry) => isWritable(entry) && isChanged(entry, nodeId));
  const pdos = new Map<number, string>();
  for (const { register } of changed) {
    const pdo = pdoOfRegister(register);
    if (pdo) pdos.set(PDO_OBJECTS[pdo.direction] + pdo.number, pdoName(pdo));
  }
  const settingsOf = (wanted: (register: number) => boolean): Setting[] =>
    changed.filter(({ register }) => wanted(register)).flatMap((entry) => settingOf(entry, nodeId));
  const pdoSettings = [...pdos].flatMap(([index, name]) => {
    const timing = settingsOf((register) => register >> 8 === index && (register & 0xff) > 1);
    const isRemapped = changed.some(({ register }) => register >> 8 === index + MAPPING_OFFSET);
    const mapping = isRemapped ? mappingSettings(entries, index + MAPPING_OFFSET, nodeId) : [];
    return whileDisabled(entries.get(registerOf(index, 1)), [...timing, ...mapping], nodeId).map(
      (setting) => ({
        ...setting,
        info: name,
      }),
    );
  });
  return [...settingsOf((register) => register === HEARTBEAT_TIME), ...pdoSettings];
}

function isChanged(entry: Entry, nodeId: number): boolean {
  const value = parseValue(entry, entry.parameterValue, nodeId);
  return value !== undefined && !parseValue(entry, entry.defaultValue, nodeId)?.equals(value);
}

function settingOf(entry: Entry | undefined, nodeId: number): Setting[] {
  const data = entry && isWritable(entry) && initialValue(entry, nodeId);
  return data ? [{ register: entry.register, data, info: entry.name }] : [];
}

/** A device takes new entries only while their count is 0. */
function mappingSettings(entries: Map<number, Entry>, index: number, nodeId: number): Setting[] {
  const register = registerOf(index);
  const count = Math.min(numberReader(entries, nodeId)(register) ?? 0, 255);
  const items = Array.from({ length: count }, (_, at) => settingOf(entries.get(register + at + 1), nodeId));
  return [{ register, data: Buffer.of(0) }, ...items.flat(), { register, data: Buffer.of(count) }];
}

/** A device takes most changes to a PDO only while its COB-ID has bit 31. */
function whileDisabled(cobIdEntry: Entry | undefined, settings: Setting[], nodeId: number): Setting[] {
  const [cobId] = settingOf(cobIdEntry, nodeId);
  if (cobId?.data.length !== 4) return settings;
  const disabled = integerBytes((cobId.data.readUInt32LE() | PDO_DISABLED) >>> 0, 4);
  return [{ ...cobId, data: disabled }, ...settings, ...(disabled.equals(cobId.data) ? [] : [cobId])];
}
