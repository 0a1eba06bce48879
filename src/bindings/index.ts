import type { BuiltinBinding } from "../core/runtime/loader.js";

/** Each built-in binding, with upstream's files for which it stands in. */
const UPSTREAM_FILES: Record<string, string[]> = {
  pipe: [],
  "low-can": ["afb-low-can.so"],
  canbus: ["afb-canbus-binding.so", "canbus-binding.so"],
  "high-can": ["afb-high-can.so"],
  canopen: ["CANopen.so"],
  modbus: ["modbus-binding.so"],
  series: ["redis-binding.so"],
};

/** The bindings that `--binding NAME` loads. Each is imported only when it is asked for. */
export const BUILTIN_BINDINGS: readonly BuiltinBinding[] = Object.entries(UPSTREAM_FILES).map(
  ([name, files]) => ({
    name,
    files,
    load: () => import(`./${name}/index.js`),
  }),
);
