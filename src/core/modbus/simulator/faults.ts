import { compileGlob } from "../../io/glob.js";

/** A way for the simulator to misbehave. */
export interface Fault {
  /** The milliseconds by which the reply is late. */
  delay?: number;
  /** The exception code to answer with, in place of carrying the request out. */
  exception?: number;
  /** Whether the request is ignored. */
  drop?: boolean;
  /** Whether the reply is damaged: its CRC on RTU, its function code on TCP. */
  corrupt?: boolean;
  /** Patterns of the device prefixes or `PREFIX/SENSOR` names that it concerns; by default all. */
  only?: string[];
  /** It hits every Nth request that it concerns; by default each. */
  every?: number;
  /** It ends after so many hits. */
  times?: number;
}

/** Gives a test of whether the fault hits the next request, which concerns the given names. */
export function faultTrigger({
  only = [],
  every = 1,
  times = Infinity,
}: Fault): (names: string[]) => boolean {
  const patterns = only.map((pattern) => compileGlob(pattern));
  let seen = 0;
  return (names) => {
    if (patterns.length > 0 && !names.some((name) => patterns.some((matches) => matches(name)))) return false;
    seen++;
    return seen % every === 0 && seen / every <= times;
  };
}
