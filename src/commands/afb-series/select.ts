// Which series a command line names.
import { Failure, UsageError } from "../../core/io/errors.js";
import { compileGlob } from "../../core/io/glob.js";
import { preview } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import { parseFilters } from "../../core/series/filter.js";
import type { SeriesStore } from "../../core/series/types.js";

/** Says what is wrong with the names and filters, before any store is opened. */
export function checkSelection(names: string[], filters: string[], isRequired: boolean): void {
  if (isRequired && names.length + filters.length === 0) {
    throw new UsageError("missing the name of a series; '*' stands for all");
  }
  try {
    if (filters.length > 0) parseFilters(filters);
  } catch (error) {
    throw new UsageError(`--label: ${(error as Error).message}`);
  }
}

/** The keys that the names select, in the order of the names. A name that selects nothing is an error. */
export async function selectKeys(store: SeriesStore, names: string[], filters: string[]): Promise<string[]> {
  const keys = await store.keys(filters.length > 0 ? filters : undefined);
  if (names.length === 0) return keys;
  const selected = names.flatMap((name) => {
    const found = matchName(name, keys);
    if (found.length > 0 || name === "*") return found;
    throw new Failure(`${store.name}: no series matches ${preview(name)}${didYouMean(name, keys)}`);
  });
  return [...new Set(selected)];
}

/** A name selects itself and its leaves. Brackets are first taken for an index, and only then for a set. */
function matchName(name: string, keys: string[]): string[] {
  const own = keys.filter((key) => key === name || key.startsWith(`${name}.`) || key.startsWith(`${name}[`));
  if (own.length > 0) return own;
  const byIndex = matchGlob(name.replaceAll("[", "\\["), keys);
  return byIndex.length > 0 ? byIndex : matchGlob(name, keys);
}

function matchGlob(pattern: string, keys: string[]): string[] {
  const tests = [pattern, `${pattern}.*`, `${pattern}\\[*`].map((glob) => compileGlob(glob));
  return keys.filter((key) => tests.some((matches) => matches(key)));
}
