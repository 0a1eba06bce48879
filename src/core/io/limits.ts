export const MiB = 1024 * 1024;

/** A configuration, schema or database file. */
export const MAX_FILE_BYTES = 64 * MiB;

/** A line of a stream, or a JSON body. */
export const MAX_LINE_BYTES = 16 * MiB;

/** Levels of nesting in any input. */
export const MAX_DEPTH = 200;

/** All the files of one upload. */
export const MAX_UPLOAD_BYTES = 256 * MiB;

/** Output that one client has not read yet. */
export const MAX_UNSENT_BYTES = 16 * MiB;

/** The longest delay that `setTimeout` honours; a longer one fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** A size as the manual writes it. */
export function formatSize(bytes: number): string {
  if (bytes % MiB === 0) return `${bytes / MiB} MiB`;
  return bytes % 1024 === 0 ? `${bytes / 1024} KiB` : `${bytes} bytes`;
}
