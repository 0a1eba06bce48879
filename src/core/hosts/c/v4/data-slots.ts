// The slots of version 4 for data and types.
import { Data, dataHandles } from "../data.js";
import { allocate, callerOf, copyMemory, disposerAt, ERRNO, type Pointer, writePointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import type { Table } from "../table.js";
import { DataType, TYPES, typeHandles, typesByName } from "../types.js";
import { SCALARS } from "../values.js";
import { serveLocks } from "./lock-slots.js";

const TYPE_FLAGS = { shareable: 1, streamable: 2, opaque: 4 };

const converterAt = callerOf("int converter(ptr, ptr, ptr, void *)");
const updaterAt = callerOf("int updater(ptr, ptr, ptr, ptr)");

const dataAt = (handle: Pointer): Data => dataHandles.get(handle);
const typeAt = (handle: Pointer): DataType => typeHandles.get(handle);

export function serveData(table: Table, runtime: Runtime): void {
  serveCreation(table);
  serveAccess(table);
  serveFlags(table);
  serveLocks(table, runtime);
  table.serve(96, "int data_dependency_add(ptr, ptr)", (from, to) =>
    from === to ? ERRNO.EINVAL : dataAt(from).dependOn(dataAt(to)),
  );
  table.serve(97, "int data_dependency_sub(ptr, ptr)", (from, to) => {
    if (from === to) return ERRNO.EINVAL;
    return dataAt(from).stopDependingOn(dataAt(to)) ? 0 : ERRNO.ENOENT;
  });
  table.serve(98, "void data_dependency_drop_all(ptr)", (data) => dataAt(data).dropDependencies());
}

export function serveTypes(table: Table): void {
  const { opaque, stringz, json, json_c, bool, i32, u32, i64, u64, double, bytearray, UUID } = TYPES;
  for (const [index, type] of [opaque, stringz, json, json_c, bool, i32, u32, i64, u64, double].entries()) {
    table.put(76 + index, type.handle);
  }
  table.put(103, bytearray.handle);
  table.put(112, UUID.handle);
  table.serve(46, "int type_lookup(ptr, str)", (output, name) => {
    writePointer(output, typesByName.get(name)?.handle ?? 0);
    return typesByName.has(name) ? 0 : ERRNO.ENOENT;
  });
  table.serve(47, "int type_register(ptr, str, int)", registerType);
  table.serve(48, "ptr type_name(ptr)", (type) => typeAt(type).namePointer);
  table.serve(49, "int type_set_family(ptr, ptr)", (handle, family) => {
    const type = typeAt(handle);
    if (type.name.startsWith("#") || typeAt(family).isA(type)) return ERRNO.EINVAL;
    type.family = typeAt(family);
    return 0;
  });
  table.serve(50, "int type_add_converter(ptr, ptr, ptr, ptr)", addConverter);
  table.serve(51, "int type_add_updater(ptr, ptr, ptr, ptr)", (from, to, callback, closure) => {
    const updater = updaterAt(callback);
    const run = (value: Data, target: Data): number => updater(closure, value.handle, to, target.handle);
    typeAt(from).updaters.push({ to: typeAt(to), run });
  });
}

/** A NULL type stands for the data's own. */
export function convertTo(data: Data, type: Pointer): Data | undefined {
  return data.convert(type ? typeAt(type) : data.type);
}

function serveCreation(table: Table): void {
  table.serve(
    0,
    "int create_data_raw(ptr, ptr, ptr, size_t, ptr, ptr)",
    (output, type, pointer, size, dispose, closure) => {
      const disposer = dispose ? () => disposerAt(dispose)(closure) : undefined;
      const known = typeHandles.find(type);
      writePointer(output, known ? new Data(known, pointer, size, disposer).handle : 0);
      if (known) return;
      disposer?.();
      throw new Error("the type is not valid");
    },
  );
  // A NUL follows the bytes, for a text whose size leaves it out.
  const create = (output: Pointer, type: Pointer, size: number): Pointer => {
    const data = Data.owning(typeAt(type), allocate(Number(size) + 1), size);
    writePointer(output, data.handle);
    return data.pointer;
  };
  table.serve(1, "int create_data_alloc(ptr, ptr, ptr, size_t)", (output, type, pointer, size) =>
    writePointer(pointer, create(output, type, size)),
  );
  table.serve(2, "int create_data_copy(ptr, ptr, ptr, size_t)", (output, type, source, size) => {
    const pointer = create(output, type, size);
    if (source) copyMemory(pointer, source, size);
  });
  table.serve(3, "ptr data_addref(ptr)", (data) => data && dataAt(data).addref().handle);
  table.serve(4, "void data_unref(ptr)", (data) => data && dataAt(data).unref());
}

function serveAccess(table: Table): void {
  const show = (toWrite: boolean) => (handle: Pointer, pointer: Pointer, size: Pointer) => {
    const data = dataHandles.find(handle);
    const shown = toWrite && data?.isConstant ? undefined : data;
    // The headers ignore the result, so a failure must leave NULL, not what was on the binding's stack.
    writePointer(pointer, shown?.pointer ?? 0);
    writePointer(size, shown?.size ?? 0);
    return dataAt(handle) === shown ? 0 : ERRNO.EINVAL;
  };
  table.serve(5, "int data_get_mutable(ptr, ptr, ptr)", show(true));
  table.serve(6, "int data_get_constant(ptr, ptr, ptr)", show(false));
  table.serve(7, "int data_update(ptr, ptr)", (data, value) => update(dataAt(data), dataAt(value)));
  table.serve(8, "int data_convert(ptr, ptr, ptr)", (data, type, output) => {
    let result: Data | undefined;
    try {
      result = convertTo(dataAt(data), type);
    } finally {
      writePointer(output, result?.handle ?? 0);
    }
    return result ? 0 : ERRNO.ENOENT;
  });
  table.serve(9, "ptr data_type(ptr)", (data) => dataAt(data).type.handle);
  table.serve(10, "void data_notify_changed(ptr)", (data) => dataAt(data).forgetConversions());
}

function serveFlags(table: Table): void {
  const setter = (flag: "isVolatile" | "isConstant", value: boolean) => (handle: Pointer) => {
    const data = dataAt(handle);
    data[flag] = value;
    if (data.isVolatile) data.forgetConversions();
  };
  table.serve(11, "int data_is_volatile(ptr)", (data) => Number(dataAt(data).isVolatile));
  table.serve(12, "void data_set_volatile(ptr)", setter("isVolatile", true));
  table.serve(13, "void data_set_not_volatile(ptr)", setter("isVolatile", false));
  table.serve(14, "int data_is_constant(ptr)", (data) => Number(dataAt(data).isConstant));
  table.serve(15, "void data_set_constant(ptr)", setter("isConstant", true));
  table.serve(16, "void data_set_not_constant(ptr)", setter("isConstant", false));
}

function update(target: Data, value: Data): number {
  if (target.isConstant) return ERRNO.EINVAL;
  const updaters = value.type.lineage.flatMap((type) => type.updaters);
  const isUpdated = updaters.some(({ to, run }) => to.isA(target.type) && run(value, target) >= 0);
  if (!isUpdated && !updateScalar(target, value)) return ERRNO.ENOENT;
  target.forgetConversions();
  return 0;
}

function updateScalar(target: Data, value: Data): boolean {
  const size = SCALARS.get(target.type)?.size;
  const converted = size && target.pointer ? value.convert(target.type) : undefined;
  if (!converted) return false;
  copyMemory(target.pointer, converted.pointer, size);
  converted.unref();
  return true;
}

function registerType(output: Pointer, name: string, flags: number): number {
  writePointer(output, 0);
  if (name.startsWith("#")) return ERRNO.ERANGE;
  if (typesByName.has(name)) return ERRNO.EEXIST;
  const { shareable, streamable, opaque } = TYPE_FLAGS;
  writePointer(
    output,
    new DataType(name, (flags & (shareable | streamable)) !== 0 && !(flags & opaque)).handle,
  );
  return 0;
}

function addConverter(from: Pointer, to: Pointer, callback: Pointer, closure: Pointer): void {
  const converter = converterAt(callback);
  const run = (data: Data): Data | undefined => {
    const output = new BigUint64Array(1);
    return converter(closure, data.handle, to, output) < 0 ? undefined : dataAt(Number(output[0]));
  };
  typeAt(from).converters.push({ to: typeAt(to), run });
}
