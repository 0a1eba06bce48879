// What an EDS or DCF file says of a device.

export type Access = "ro" | "wo" | "rw" | "rwr" | "rww" | "const";

/** A variable, or one sub-index of an array or record. Values stay text: they may depend on the node id. */
export interface Entry {
  /** `index << 8 | sub-index`. */
  register: number;
  name: string;
  /** The code of CiA 301, such as 7 for UNSIGNED32. */
  dataType: number;
  access?: Access;
  /** Whether a PDO may carry it. */
  mappable: boolean;
  defaultValue?: string;
  /** What a DCF sets for this one node. */
  parameterValue?: string;
  lowLimit?: string;
  highLimit?: string;
  unit?: string;
  /** The file that holds a domain's content. */
  uploadFile?: string;
  /** Whether it has a section such as `[1018sub1]`. */
  hasSubSection?: boolean;
  line: number;
}

export interface DictionaryObject {
  index: number;
  /** The index in hexadecimal digits, as the object list spells it. */
  spelling: string;
  /** `listed` by an object list, `unlisted` though it has a section, or `implied` by CompactPDO. */
  origin: "listed" | "unlisted" | "implied";
  entries: Entry[];
}

export interface Device {
  /** The file's name in messages. */
  file: string;
  productName?: string;
  /** From `[DeviceComissioning]`, as are the next two. */
  nodeId?: number;
  nodeName?: string;
  /** In kbit/s. */
  baudrate?: number;
  /** In rising order of index. */
  objects: DictionaryObject[];
}

/** Every entry, by register. */
export function entriesOf(device: Device): Map<number, Entry> {
  const entries = new Map<number, Entry>();
  for (const object of device.objects) for (const entry of object.entries) entries.set(entry.register, entry);
  return entries;
}

export function isWritable({ access }: Entry): boolean {
  return access !== "ro" && access !== "const";
}
