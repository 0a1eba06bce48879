import type { BuiltinBinding } from "../core/runtime/loader.js";

/** The bindings that `--binding NAME` loads. Each is imported only when it is asked for. */
export const BUILTIN_BINDINGS: readonly BuiltinBinding[] = [];
