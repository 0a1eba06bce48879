// The credentials that a call claims for its original caller: `uid:gid:pid-label`, in hexadecimal.
import type { Caller } from "../binder/call.js";
import type { Credentials } from "../io/native.js";

/** How the C binder writes a caller that the kernel does not know, such as one on TCP. */
const NOBODY = "63:63:0-NoLabel";
const NO_LABEL = "NoLabel";
const CLAIM = /^([\da-f]{1,8}):([\da-f]{1,8}):([\da-f]{1,8})-(.*)$/is;

/** A binder's own call claims nothing, and so has the credentials of the link. */
export function claimOf({ credentials, trusted }: Caller): string | undefined {
  if (!credentials) return trusted ? undefined : NOBODY;
  const { uid, gid, pid, label = NO_LABEL } = credentials;
  return `${uid.toString(16)}:${gid.toString(16)}:${pid.toString(16)}-${label}`;
}

/** Undefined for nobody, and for what cannot be read. */
export function parseClaim(claim: string): Credentials | undefined {
  const match = claim === NOBODY ? null : CLAIM.exec(claim);
  if (!match) return undefined;
  const [uid, gid, pid] = match.slice(1, 4).map((digits) => Number.parseInt(digits, 16));
  return match[4] === NO_LABEL ? { uid, gid, pid } : { uid, gid, pid, label: match[4] };
}
