// The verbs and rules that a C binding declares.
import type { Rule } from "../../binder/types.js";
import { MAX_DEPTH } from "../../io/limits.js";
import type { VerbOptions } from "../protocol.js";
import { type Pointer, readInt, readPointer, readShort, readTextField } from "./native.js";

export interface CVerb {
  name: string;
  info?: string;
  callback: Pointer;
  /** What `vcbdata` gives. */
  data: Pointer;
  auth: Pointer;
  /** The flags of `SESSION`. */
  session: number;
  glob: boolean;
  /** It comes from an array of verbs, and one that is added by name takes its place. */
  isStatic?: boolean;
  /** Its callback takes the request of version 2, which is two pointers. */
  isVersion2?: boolean;
}

export const SESSION = { loa: 3, check: 4, refresh: 8, close: 16 };

const VERB_BYTES = 48;
const OLD_VERB_BYTES = 40;

/** Reads an array of verbs of version 3 or 4, which a NULL name ends. */
export function readVerbs(array: Pointer): CVerb[] {
  return readArray(array, VERB_BYTES, (at) => ({
    data: readPointer(at + 32),
    session: readShort(at + 40),
    glob: (readShort(at + 42) & 1) === 1,
  }));
}

export function readVersion2Verbs(array: Pointer): CVerb[] {
  return readArray(array, OLD_VERB_BYTES, (at) => ({
    data: 0,
    session: readInt(at + 32),
    glob: false,
    isVersion2: true,
  }));
}

export function optionsOfVerb({ info, auth, session, glob }: CVerb): VerbOptions {
  const loa = session & SESSION.loa;
  const rules: Rule[] = [
    ...(loa > 0 ? [{ loa }] : []),
    ...(session & SESSION.check ? [{ token: true } as const] : []),
    ...(auth ? [readRule(auth, 0)] : []),
  ];
  return {
    info,
    glob,
    auth: rules.length > 1 ? { and: rules } : rules[0],
    close: (session & SESSION.close) !== 0 || undefined,
    refresh: (session & SESSION.refresh) !== 0 || undefined,
  };
}

function readArray(
  array: Pointer,
  size: number,
  readRest: (at: Pointer) => Pick<CVerb, "data" | "session" | "glob">,
): CVerb[] {
  const verbs: CVerb[] = [];
  for (let at = array; array && readPointer(at); at += size) {
    const [name = "", info] = [readTextField(at), readTextField(at + 24)];
    const [callback, auth] = [readPointer(at + 8), readPointer(at + 16)];
    verbs.push({ name, info, callback, auth, isStatic: true, ...readRest(at) });
  }
  return verbs;
}

/** A rule that cannot be read refuses the verb's declaration, and so never leaves it open. */
function readRule(at: Pointer, depth: number): Rule {
  if (!at || depth > MAX_DEPTH / 4) throw new Error("a rule is NULL, or is nested without end");
  const part = (offset: number): Rule => readRule(readPointer(at + offset), depth + 1);
  const readers: (() => Rule)[] = [
    () => false,
    () => ({ token: true }),
    () => ({ loa: readInt(at + 8) >>> 0 }),
    () => ({ permission: readTextField(at + 8) ?? "" }),
    () => ({ or: [part(8), part(16)] }),
    () => ({ and: [part(8), part(16)] }),
    () => ({ not: part(8) }),
    () => true,
  ];
  const type = readInt(at);
  if (!readers[type]) throw new Error(`a rule has the unknown type ${type}`);
  return readers[type]();
}
