// The types of data in version 4, and the search for a conversion between two of them.
import type { Data } from "./data.js";
import { Handles } from "./handles.js";
import { allocateText, type Pointer } from "./native.js";

export interface Converter {
  to: DataType;
  /** New data with one reference, or undefined when this value has no such form. */
  run(from: Data): Data | undefined;
}

export interface Updater {
  to: DataType;
  run(from: Data, target: Data): number;
}

export const typeHandles = new Handles<DataType>("type");
export const typesByName = new Map<string, DataType>();

export class DataType {
  readonly handle: Pointer = typeHandles.add(this);
  readonly namePointer: Pointer;
  readonly converters: Converter[] = [];
  readonly updaters: Updater[] = [];
  /** A wider type, as which data of this one can be read. */
  family?: DataType;

  constructor(
    readonly name: string,
    /** Whether its bytes mean the same in another process. */
    readonly isPortable: boolean = false,
  ) {
    this.namePointer = allocateText(name);
    typesByName.set(name, this);
  }

  /** Itself, then its families. */
  get lineage(): DataType[] {
    return this.family ? [this, ...this.family.lineage] : [this];
  }

  isA(other: DataType): boolean {
    return this === other || (this.family?.isA(other) ?? false);
  }
}

export const TYPES = {
  opaque: new DataType("#opaque"),
  bytearray: new DataType("#bytearray"),
  stringz: new DataType("#stringz"),
  json: new DataType("#json"),
  json_c: new DataType("#json_c"),
  bool: new DataType("#bool"),
  i32: new DataType("#i32"),
  u32: new DataType("#u32"),
  i64: new DataType("#i64"),
  u64: new DataType("#u64"),
  double: new DataType("#double"),
  UUID: new DataType("#UUID"),
};

TYPES.json.family = TYPES.stringz;
TYPES.UUID.family = TYPES.bytearray;

/** Converts in one step if it can, else in two. */
export function convertData(data: Data, to: DataType): Data | undefined {
  return convertInOneStep(data, to) ?? convertInTwoSteps(data, to);
}

function convertInOneStep(data: Data, to: DataType): Data | undefined {
  for (let type: DataType | undefined = data.type; type; type = type.family) {
    if (type === to) return data.viewAs(to);
    for (const converter of type.converters) {
      const result = converter.to.isA(to) ? converter.run(data) : undefined;
      if (result) return result.type === to ? result : result.handOverAs(to);
    }
  }
  return undefined;
}

function convertInTwoSteps(data: Data, to: DataType): Data | undefined {
  const leadsThere = (type: DataType): boolean => type.converters.some((second) => second.to.isA(to));
  for (const first of data.type.lineage.flatMap((type) => type.converters)) {
    // A step back to its own type would quote JSON a second time.
    if (data.type.isA(first.to) || !first.to.lineage.some(leadsThere)) continue;
    const middle = first.run(data);
    const result = middle && convertInOneStep(middle, to);
    // A binding's converter may point into its source.
    if (middle) result?.dependOn(middle);
    middle?.unref();
    if (result) return result;
  }
  return undefined;
}
