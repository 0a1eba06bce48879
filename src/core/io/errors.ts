/** A problem that the user can act on. Commands print its message as one line, with no stack trace. */
export class Failure extends Error {
  override name = "Failure";
}

/** The command line is wrong. Commands end with exit code 2. */
export class UsageError extends Failure {
  override name = "UsageError";
}

/** A failure at a place in a file: `file:line: message`. */
export function failureAt(file: string, line: number | undefined, message: string): Failure {
  return new Failure(`${file}${line === undefined ? "" : `:${line}`}: ${message}`);
}

const SYSTEM_ERRORS: Record<string, string> = {
  EACCES: "permission denied",
  EADDRINUSE: "the address is already in use",
  EADDRNOTAVAIL: "the address is not one of this machine",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "connection reset",
  EISDIR: "it is a folder",
  ENOENT: "no such file or folder",
  ENOSPC: "no space left on the device",
  ENOTDIR: "not a folder",
  ENOTFOUND: "unknown host",
  EROFS: "read-only file system",
  ETIMEDOUT: "timed out",
};

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/** The cause of an error in plain words. The caller names the file or address concerned. */
export function reasonOf(error: unknown): string {
  const known = SYSTEM_ERRORS[errorCode(error) ?? ""];
  if (known) return known;
  if (error instanceof Error) return error.message || error.name;
  try {
    return String(error);
  } catch {
    return "an unprintable value was thrown";
  }
}

/** What to print for an error that nobody handled: one line, or the stack under `AFB_DEBUG=1`. */
export function describeError(error: unknown): string {
  if (isDebugging() && error instanceof Error && error.stack) return error.stack;
  const path = (error as { path?: unknown } | null | undefined)?.path;
  const reason = reasonOf(error);
  return typeof path === "string" && errorCode(error) ? `${path}: ${reason}` : reason;
}

/** Whether the user asked for stack traces. */
export function isDebugging(): boolean {
  return process.env.AFB_DEBUG === "1";
}
