// Builds the configuration from the environment, the files and the command line, in that order.
import { mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import {
  type BinderConfig,
  EXTENSION_SETTINGS,
  normaliseConfig,
  withDefaults,
} from "../../core/config/binder-config.js";
import { BINDER_OPTIONS } from "../../core/config/binder-options.js";
import { readDocument } from "../../core/config/document.js";
import { expand } from "../../core/config/expand.js";
import { merge } from "../../core/config/merge.js";
import { parseBindingSpec, parseSetSpec } from "../../core/config/specs.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import { applyLogSpec, highestLevel, LOG_LEVELS, type LogLevel, levelsUpTo } from "../../core/io/log.js";
import { unknownKeyWarnings } from "../../core/io/suggest.js";
import type { Invocation } from "../cli/spec.js";

type Given = Invocation["given"];

const VARIABLES: Record<string, string> = {
  AFB_TRACEREQ: "tracereq",
  AFB_TRACEEVT: "traceevt",
  AFB_TRACESES: "traceses",
  AFB_TRACEAPI: "traceapi",
  AFB_TRACEGLOB: "traceglob",
  AFB_TRAP_FAULTS: "trap-faults",
  AFB_SET_PORT: "port",
  AFB_HTTPS: "https",
  AFB_HTTPS_CERT: "https-cert",
  AFB_HTTPS_KEY: "https-key",
  AFB_TLS_CERT: "tls-cert",
  AFB_TLS_KEY: "tls-key",
  AFB_TLS_TRUST: "tls-trust",
  AFB_LDPATHS: "ldpaths",
  AFB_WEAK_LDPATHS: "weak-ldpaths",
  AFB_EXTPATHS: "extpaths",
  AFB_SET: "set",
  AFB_LOG: "log",
};

/** Options that steer this run and are no part of the configuration. */
const NOT_STORED = ["config", "dump-config", "dump-final-config", "verbose", "quiet", "log"];

export interface Configuration {
  /** With the files expanded, and the command line as it was given. */
  raw: BinderConfig;
  /** Expands the rest. Paths on the command line start from the work folder, so call it from there. */
  finish(): BinderConfig;
}

export function configure(given: Given, warn: (message: string) => void): Configuration {
  const files = given
    .filter(({ name }) => name === "config")
    .map(({ value }) => readFile(String(value), warn));
  const lowerLayers = [...environmentLayers(warn), ...files];
  const base = lowerLayers.reduce(merge, {});
  const options = layerOf(
    given.filter(({ name }) => !NOT_STORED.includes(name)),
    "the command line",
  );
  const logSteps = [...lowerLayers.flatMap(logStepsOf), ...given];
  const log = describeLevels(logSteps.reduce(applyLogStep, levelsUpTo(1)));
  const complete = (top: JsonObject): BinderConfig => withDefaults({ ...merge(base, top), log });
  const raw = complete(options);
  const place = { source: "the command line", folder: process.cwd(), outer: { ...raw }, warn };
  const finish = (): BinderConfig => complete(normaliseConfig(expandOnce(options, place), place.source));
  return { raw, finish };
}

/** Enters the work folder, creating it if needed. */
export function enterWorkdir(workdir: string): void {
  try {
    mkdirSync(workdir, { recursive: true });
    process.chdir(workdir);
  } catch (error) {
    throw new Failure(`--workdir: cannot enter ${workdir}: ${reasonOf(error)}`);
  }
}

function environmentLayers(warn: (message: string) => void): JsonObject[] {
  return Object.entries(VARIABLES).flatMap(([source, name]) => {
    const value = process.env[source];
    return value ? [expandOnce(layerOf([{ name, value }], source), { source, warn })] : [];
  });
}

function readFile(path: string, warn: (message: string) => void): JsonObject {
  const document = readDocument(path) ?? {};
  const expanded =
    isObject(document) && expandOnce(document, { source: path, folder: resolve(dirname(path)), warn });
  if (!isObject(expanded))
    throw new Failure(`${path}: expected an object of options, found ${preview(document)}`);
  const known = [...BINDER_OPTIONS.map(({ name }) => name), EXTENSION_SETTINGS];
  for (const message of unknownKeyWarnings(expanded, known, path)) warn(message);
  return normaliseConfig(expanded, path);
}

/** A command's arguments and a token are taken as they are: a dollar there is not ours. */
function expandOnce({ exec, token, ...rest }: JsonObject, place: Parameters<typeof expand>[1]): JsonObject {
  const expanded = expand(rest, place) as JsonObject;
  return isObject(expanded) ? merge(expanded, { exec, token }) : expanded;
}

function layerOf(given: Given, source: string): JsonObject {
  const parts = given.map(({ name, value }): JsonObject => {
    if (name === "set") return { set: parseSetSpec(String(value)) };
    const isModule = name === "binding" || name === "extension";
    return { [name]: isModule ? parseBindingSpec(String(value), name) : value };
  });
  return parts.map((part) => normaliseConfig(part, source)).reduce(merge, {});
}

function logStepsOf({ log, verbose, quiet }: JsonObject): Given {
  const times = (name: string, count: unknown): Given =>
    Array(Math.max(0, Math.min(Number(count) | 0, 4))).fill({ name });
  return [
    ...(log ? [{ name: "log", value: log }] : []),
    ...times("verbose", verbose),
    ...times("quiet", quiet),
  ];
}

function applyLogStep(levels: Set<LogLevel>, { name, value }: Given[number]): Set<LogLevel> {
  if (name === "log") return applyLogSpec(levels, String(value));
  if (name === "verbose") return levelsUpTo(highestLevel(levels) + 1);
  return name === "quiet" ? levelsUpTo(highestLevel(levels) - 1) : levels;
}

function describeLevels(levels: Set<LogLevel>): string {
  return LOG_LEVELS.filter((level) => levels.has(level)).join("+");
}
