// A data item of version 4: a type, memory, and a count of references.
import { stringifyJson } from "../../io/json.js";
import { Handles } from "./handles.js";
import { allocateBytes, free, type Pointer } from "./native.js";
import { convertData, type DataType, TYPES } from "./types.js";

export const dataHandles = new Handles<Data>("data");

export class Data {
  readonly handle: Pointer = dataHandles.add(this);
  isConstant = false;
  /** Its conversions are not kept. */
  isVolatile = false;
  /** JSON from the binder. It gets C memory only when the binding asks for that, and then loses this. */
  unwritten?: { value: unknown };
  private references = 1;
  private dependents = 0;
  private dependencies?: Data[];
  /** It and its conversions. They all live while one of them has a reference. */
  private circle?: Data[];

  constructor(
    readonly type: DataType,
    private address: Pointer,
    private length: number,
    private dispose?: () => void,
  ) {}

  /** Data that owns a copy of the bytes. `size` may count the NUL that follows them. */
  static copyOf(type: DataType, bytes: Uint8Array, size: number = bytes.length): Data {
    return Data.owning(type, allocateBytes(bytes), size);
  }

  static owning(type: DataType, pointer: Pointer, size: number): Data {
    return new Data(type, pointer, size, () => free(pointer));
  }

  static ofJson(value: unknown): Data {
    const data = new Data(TYPES.json, 0, 0);
    data.unwritten = { value };
    return data;
  }

  get pointer(): Pointer {
    if (this.unwritten) this.write();
    return this.address;
  }

  get size(): number {
    if (this.unwritten) this.write();
    return this.length;
  }

  addref(): this {
    this.references++;
    return this;
  }

  unref(): void {
    if (this.references === 0) throw new Error("the data has no reference left");
    if (--this.references === 0) this.collect();
  }

  /** A reference to its value in another type; undefined when it has no such form. */
  convert(type: DataType): Data | undefined {
    if (type === this.type) return this.addref();
    const known = this.circle?.find((member) => member.type === type);
    if (known) return known.addref();
    const result = convertData(this, type);
    if (result && !this.isVolatile && !result.circle) {
      this.circle ??= [this];
      this.circle.push(result);
      result.circle = this.circle;
    }
    return result;
  }

  /** The same memory under another type. */
  viewAs(type: DataType, size: number = this.size): Data {
    const view = new Data(type, this.pointer, size);
    view.isConstant = this.isConstant;
    view.dependOn(this);
    return view;
  }

  /** Like `viewAs`, in exchange for a reference. */
  handOverAs(type: DataType): Data {
    const view = this.viewAs(type);
    this.unref();
    return view;
  }

  /** Its value has changed, so its conversions no longer stand for it. */
  forgetConversions(): void {
    const { circle } = this;
    if (!circle) return;
    this.circle = undefined;
    circle.splice(circle.indexOf(this), 1);
    circle[0]?.collect();
  }

  /** Keeps other data alive for as long as this is. */
  dependOn(other: Data): void {
    this.dependencies ??= [];
    this.dependencies.push(other);
    other.dependents++;
  }

  /** Whether it depended on that. */
  stopDependingOn(other: Data): boolean {
    const at = this.dependencies?.indexOf(other) ?? -1;
    if (at < 0) return false;
    this.dependencies?.splice(at, 1);
    if (--other.dependents === 0) other.collect();
    return true;
  }

  dropDependencies(): void {
    while (this.dependencies?.length) this.stopDependingOn(this.dependencies[0]);
  }

  private write(): void {
    const bytes = Buffer.from(stringifyJson(this.unwritten?.value));
    const pointer = allocateBytes(bytes);
    [this.address, this.length, this.unwritten] = [pointer, bytes.length + 1, undefined];
    this.dispose = () => free(pointer);
  }

  private collect(): void {
    const { circle } = this;
    if (!circle) {
      if (this.references === 0 && this.dependents === 0) this.destroy();
      return;
    }
    // Destroying one may free or change others, so each turn looks again.
    while (circle.every((member) => member.references === 0)) {
      const at = circle.findLastIndex((member) => member.dependents === 0);
      if (at < 0) return;
      circle.splice(at, 1)[0].destroy();
    }
  }

  private destroy(): void {
    dataHandles.delete(this.handle);
    this.circle = undefined;
    this.dispose?.();
    this.dropDependencies();
  }
}
