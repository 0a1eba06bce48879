// Decides whether a token is valid and a permission held.
import { createHash, timingSafeEqual } from "node:crypto";
import { compileGlob } from "../io/glob.js";
import type { Caller } from "./call.js";

/** Grants of permissions, which may be globs. Whatever is not granted is denied. */
export interface Policy {
  everyone: string[];
  tokens: Map<string, string[]>;
  /** By Unix user id. */
  users: Map<number, string[]>;
  /** Unix users whose links may speak for other users. */
  trust: Set<number>;
}

export class Authority {
  /** Looked up by digest, so that the time of a look-up says nothing about a token. */
  private readonly grantsByDigest: Map<string, string[]>;

  constructor(
    readonly policy: Policy | undefined,
    /** Set in the afb-daemon dialect; the empty text accepts any token. */
    readonly initialToken: string | undefined,
  ) {
    const tokens = [...(policy?.tokens ?? [])];
    this.grantsByDigest = new Map(tokens.map(([token, grants]) => [digest(token).toString("hex"), grants]));
  }

  get isLegacy(): boolean {
    return this.initialToken !== undefined;
  }

  hasValidToken(caller: Caller): boolean {
    if (caller.trusted) return true;
    const { token, session } = caller;
    if (session.token !== undefined) return isSame(token, session.token);
    if (this.initialToken === "" || isSame(token, this.initialToken)) return true;
    return this.policy ? this.grantsOfToken(token) !== undefined : !this.isLegacy;
  }

  /** Without a policy, every permission is held, as upstream has it. */
  hasPermission(caller: Caller, permission: string): boolean {
    return !this.policy || this.isGranted(caller, permission);
  }

  /** Whether the caller holds a permission by an explicit grant. */
  isGranted(caller: Caller, permission: string): boolean {
    if (caller.trusted) return true;
    if (!this.policy) return false;
    const { token, session, credentials } = caller;
    const grants = [
      ...this.policy.everyone,
      ...(this.grantsOfToken(isSame(token, session.token) ? session.firstToken : token) ?? []),
      ...((credentials && this.policy.users.get(credentials.uid)) ?? []),
    ];
    return grants.some((grant) => compileGlob(grant)(permission));
  }

  /** Every token that the configuration names, so that traces can hide them. */
  knownTokens(): string[] {
    return [this.initialToken ?? "", ...(this.policy?.tokens.keys() ?? [])];
  }

  private grantsOfToken(token: string | undefined): string[] | undefined {
    return token === undefined ? undefined : this.grantsByDigest.get(digest(token).toString("hex"));
  }
}

function digest(token: string): Buffer {
  return createHash("sha256").update(token).digest();
}

function isSame(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && b !== undefined && timingSafeEqual(digest(a), digest(b));
}
