// Opens the shared object of a binding.
import { Failure } from "../../io/errors.js";
import { mirrorCopiedVariables } from "./copies.js";
import { useJsonC } from "./json-c.js";
import { dlerror, dlopen, dlsym, libcFunction, type Pointer } from "./native.js";

const RTLD_NOW = 0x2;
const RTLD_DEEPBIND = 0x8;
const RTLD_GLOBAL = 0x100;

const JSON_C_NAMES = ["libjson-c.so.5", "libjson-c.so.4", "libjson-c.so.3"];

export function openLibrary(path: string): Pointer {
  // Bindings count on the binder for these two, and often do not link them.
  JSON_C_NAMES.some((name) => dlopen(name, RTLD_NOW | RTLD_GLOBAL));
  // Without DEEPBIND, a verb named `login` would be the function of the C library.
  const flags = process.env.AFB_NO_RTLD_DEEPBIND === "1" ? RTLD_NOW : RTLD_NOW | RTLD_DEEPBIND;
  mirrorCopiedVariables();
  const open = (): Pointer | string => dlopen(path, flags) || dlerror();
  let library = open();
  if (String(library).includes("undefined symbol: sd_") && loadSystemd()) library = open();
  if (typeof library === "string") throw new Failure(explain(library.replace(`${path}: `, "")));
  useJsonC(library);
  return library;
}

/** NULL when it is not installed. */
export function loadSystemd(): Pointer {
  return dlopen("libsystemd.so.0", RTLD_NOW | RTLD_GLOBAL);
}

/**
 * Makes `exit` end the process once the binding's own handlers have run and its streams are flushed. Node's
 * handlers would go on to wait for threads that are inside the binding. Call it before `openLibrary`.
 */
export function shortenExit(): (code: number) => never {
  libcFunction("int on_exit(ptr, ptr)")(dlsym(0, "_exit"), 0);
  libcFunction("int __cxa_atexit(ptr, ptr, ptr)")(dlsym(0, "fflush"), 0, 0);
  return libcFunction("void exit(int)") as unknown as (code: number) => never;
}

function explain(reason: string): string {
  const missing = /^(\S+): cannot open shared object file: No such file/.exec(reason)?.[1];
  if (missing) return `it needs the library ${missing}, which is not installed or not on LD_LIBRARY_PATH`;
  const symbol = /undefined symbol: (\S+)/.exec(reason)?.[1];
  if (symbol?.startsWith("json_")) return `it needs the library json-c, for ${symbol}`;
  return symbol ? `it needs the symbol ${symbol}, which none of its libraries has` : reason;
}
