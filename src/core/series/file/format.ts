// The format of a store file. A change needs a new version, and a way up from each older one.
import { Failure } from "../../io/errors.js";
import type { StoreOptions } from "../types.js";
import type { Database } from "./database.js";

/** "AFBS", in SQLite's header. */
const APPLICATION_ID = 0x41464253;
const FORMAT_VERSION = 1;

const SCHEMA = `
CREATE TABLE series (
  id INTEGER PRIMARY KEY,
  key TEXT NOT NULL UNIQUE,
  retention INTEGER NOT NULL, -- microseconds, or 0 to keep all
  duplicates TEXT,
  labels TEXT NOT NULL -- a JSON object
);
CREATE TABLE samples (
  series INTEGER NOT NULL,
  time INTEGER NOT NULL, -- microseconds since the epoch
  value NOT NULL, -- a number; anything else as JSON text, with an n after a big integer
  PRIMARY KEY (series, time)
) WITHOUT ROWID;
CREATE TABLE rules (
  destination INTEGER PRIMARY KEY,
  source INTEGER NOT NULL,
  type TEXT NOT NULL,
  bucket INTEGER NOT NULL,
  align INTEGER NOT NULL,
  pending INTEGER -- the time from which samples count for the open bucket
);
CREATE INDEX rules_by_source ON rules (source);
PRAGMA application_id = ${APPLICATION_ID};
PRAGMA user_version = ${FORMAT_VERSION};
`;

/** Checks that the file is a store, or makes an empty one so. Nothing is written to any other file. */
export async function prepareFile(database: Database, { readOnly, sync }: StoreOptions): Promise<void> {
  const isNew = await database.read(() => isBlank(database));
  if (readOnly && isNew) throw new Failure(`${database.name}: the file holds no store yet`);
  if (readOnly) return;
  await database.whenUnlocked(() => {
    database.exec("PRAGMA journal_mode = WAL");
    database.exec(`PRAGMA synchronous = ${sync ? "FULL" : "NORMAL"}; PRAGMA journal_size_limit = 16777216`);
  });
  if (isNew) await database.write(() => isBlank(database) && database.exec(SCHEMA));
}

/** Folds the log into the file, so that a closed store is one file that can be read from any medium. */
export const FOLD_LOG = "PRAGMA wal_checkpoint(PASSIVE); PRAGMA journal_mode = DELETE";

function isBlank(database: Database): boolean {
  const application = database.value<number>("PRAGMA application_id");
  if (application === 0 && database.value("SELECT count(*) FROM sqlite_schema") === 0) return true;
  if (application !== APPLICATION_ID) {
    throw new Failure(`${database.name}: not a time-series store, but another program's database`);
  }
  const version = database.value<number>("PRAGMA user_version");
  if (version === FORMAT_VERSION) return false;
  throw new Failure(
    `${database.name}: the store has format ${version}, and this release reads format ${FORMAT_VERSION}; upgrade afb-toolkit`,
  );
}
