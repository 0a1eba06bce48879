// What the three CAN commands share: the options that say how to read a database, and reading it.
import { findAmbiguities } from "../../core/can/database/check.js";
import { loadDatabase } from "../../core/can/database/load.js";
import type { Database } from "../../core/can/model.js";
import { warn } from "../cli/report.js";
import type { DatabaseOptions } from "./options.js";

const MOST_WARNINGS_SHOWN = 20;

/** Reads a database for use, and says what is doubtful in it. */
export function openDatabase(path: string, options: DatabaseOptions & { quiet?: boolean }): Database {
  const warnings: string[] = [];
  const onWarning = (message: string): void => void warnings.push(message);
  const database = loadDatabase(path, {
    bitNumbering: options["bit-numbering"],
    mapping: options.mapping,
    onWarning,
  });
  const all = options.quiet ? [] : [...warnings, ...findAmbiguities(database)];
  for (const message of all.slice(0, MOST_WARNINGS_SHOWN)) warn(message);
  if (all.length > MOST_WARNINGS_SHOWN)
    warn(`${all.length - MOST_WARNINGS_SHOWN} more; can-config-gen --check shows them all`);
  return database;
}
