// Ties multiplexed signals to their selectors.
import { MAX_DEPTH } from "../../io/limits.js";
import { type Message, type Signal, selectorsOf } from "../model.js";

/** What a file says about when a signal is present. Without a selector, it means the message's only one. */
export interface Selection {
  selector?: Signal;
  ranges: [number, number][];
}

/** Sets `selectedBy`. Gives the signals whose selector cannot be told, which would decode to wrong values. */
export function linkSelections(message: Message, selections: Map<Signal, Selection>): Signal[] {
  const selectors = message.signals.filter((signal) => signal.isSelector);
  const roots = selectors.filter((signal) => !selections.has(signal));
  const unlinked = new Set<Signal>();
  for (const signal of message.signals) {
    const selection = selections.get(signal);
    if (!selection) continue;
    const selector = selection.selector ?? (roots.length === 1 ? roots[0] : undefined);
    const above = selector ? [selector, ...selectorsOf(selector)] : [];
    if (!selector || above.includes(signal) || above.length > MAX_DEPTH) unlinked.add(signal);
    else {
      selector.isSelector = true;
      signal.selectedBy = { selector, ranges: selection.ranges };
    }
  }
  return message.signals.filter((signal) => {
    const above = selectorsOf(signal);
    return above.length > MAX_DEPTH || [signal, ...above].some((other) => unlinked.has(other));
  });
}

/** Reads `3-5, 9`. Gives undefined for any other text. */
export function parseRanges(text: string): [number, number][] | undefined {
  const matches = text.split(",").map((part) => /^\s*(\d{1,20})(?:\s*-\s*(\d{1,20}))?\s*$/.exec(part));
  if (!matches.every((match) => match !== null)) return undefined;
  return matches.map(([, low, high = low]) => [Number(low), Number(high)]);
}
