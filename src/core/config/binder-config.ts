// The binder's configuration as one checked object, whose keys are the long option names.
import { Failure } from "../io/errors.js";
import { isObject, type JsonObject, preview, setMember } from "../io/json.js";
import { BINDER_OPTIONS } from "./binder-options.js";
import { convertOption, type OptionSpec } from "./options.js";

/** A binding to load. Without `config`, the entry's own keys are the configuration. */
export interface BindingEntry {
  /** A file or a built-in name, after an optional `public:`, `private:` or `-`. */
  path: string;
  uid?: string;
  config?: unknown;
  [key: string]: unknown;
}

export interface BinderConfig {
  binding?: BindingEntry[];
  ldpaths?: string[];
  "weak-ldpaths"?: string[];
  "auto-api"?: string[];
  "ws-client"?: string[];
  "ws-server"?: string[];
  "rpc-client"?: string[];
  "rpc-server"?: string[];
  "tls-cert"?: string;
  "tls-key"?: string;
  "tls-trust"?: string[];
  extension?: BindingEntry[];
  extpaths?: string[];
  /** Settings by extension name, where the options of extensions go too. */
  "@extconfig"?: Record<string, JsonObject>;
  apitimeout: number;
  demo?: boolean;
  port?: number;
  interface?: string[];
  "no-httpd"?: boolean;
  rootapi: string;
  roothttp?: string;
  alias?: string[];
  rootbase: string;
  "cache-eol": number;
  uploaddir: string;
  https?: boolean;
  "https-cert"?: string;
  "https-key"?: string;
  policy?: string;
  "allow-origin"?: string[];
  "allow-host"?: string[];
  token?: string;
  "random-token"?: boolean;
  cntxtimeout: number;
  "session-max": number;
  "jobs-max": number;
  "ws-maxlen": number;
  "body-max": number;
  "upload-max": number;
  "unsent-max": number;
  "threads-max": number;
  "threads-init": number;
  call?: string[];
  exec?: string[];
  daemon?: boolean;
  name?: string;
  output?: string;
  uuid?: string;
  workdir: string;
  rootdir: string;
  /** Settings by API name; those of `*` go to every API. */
  set?: Record<string, JsonObject>;
  log: string;
  color?: boolean;
  monitoring?: boolean;
  tracereq?: string;
  traceevt?: string;
  traceses?: string;
  traceapi?: string;
  traceglob?: string;
  "trap-faults"?: boolean;
}

export const DEFAULT_PORT = 1234;
export const EXTENSION_SETTINGS = "@extconfig";

/** Gives each known key its proper type, so that layers merge alike however they were written. */
export function normaliseConfig(config: JsonObject, source: string): JsonObject {
  const result: JsonObject = {};
  for (const [key, value] of Object.entries(config)) {
    const option = BINDER_OPTIONS.find(({ name }) => name === key);
    if (key === EXTENSION_SETTINGS)
      result[key] = checkSettings(value ?? {}, `${source}: ${key}`, "extension");
    else if (!option) setMember(result, key, value);
    else if (value !== undefined && value !== null)
      result[key] = normalise(option, value, `${source}: ${key}`);
  }
  const { fail, background, foreground, ...rest } = result;
  if (fail) rest["trap-faults"] = false;
  if (background || foreground) rest.daemon = !foreground;
  return rest;
}

function normalise(option: OptionSpec, value: unknown, label: string): unknown {
  if (option.name === "set") return checkSettings(value, label, "API");
  if (option.name === "binding" || option.name === "extension")
    return [value].flat().map((entry) => bindingEntry(entry, label));
  if (option.value === undefined && option.repeat) return value;
  if (option.repeat || option.rest) return [value].flat().map((item) => convertOption(option, item, label));
  return convertOption(option, value, label);
}

function checkSettings(value: unknown, label: string, owner: string): unknown {
  if (isObject(value) && Object.values(value).every(isObject)) return value;
  throw new Failure(`${label}: expected an object of settings for each ${owner}, found ${preview(value)}`);
}

function bindingEntry(entry: unknown, label: string): BindingEntry {
  if (typeof entry === "string") return { path: entry };
  if (isObject(entry) && typeof entry.path === "string") return entry as BindingEntry;
  throw new Failure(`${label}: expected a path or an object with "path", found ${preview(entry)}`);
}

/** Fills in what was not given. Unless told where to listen, the binder stays on loopback. */
export function withDefaults(config: JsonObject): BinderConfig {
  const defaults = BINDER_OPTIONS.filter((option) => option.default !== undefined);
  const result = {
    ...Object.fromEntries(defaults.map((option) => [option.name, option.default])),
    ...config,
  };
  const { port, interface: interfaces, "no-httpd": noHttp } = result as Partial<BinderConfig>;
  if (port === undefined && !interfaces?.length && !noHttp) {
    Object.assign(result, { port: DEFAULT_PORT, interface: [`tcp:127.0.0.1:${DEFAULT_PORT}`] });
  }
  return result as unknown as BinderConfig;
}
