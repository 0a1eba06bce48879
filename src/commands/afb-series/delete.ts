import { report } from "../cli/report.js";
import { rangeOption, withStore } from "./options.js";
import { checkSelection, selectKeys } from "./select.js";
import type { SeriesCommandOptions } from "./spec.js";

export async function run(options: SeriesCommandOptions, names: string[]): Promise<number> {
  checkSelection(names, options.label, true);
  const range = rangeOption(options);
  await withStore(options, { mustExist: true }, async (store) => {
    const keys = await selectKeys(store, names, options.label);
    if (range.from === undefined && range.to === undefined) {
      report(`deleted ${await store.delete(keys)} series`);
      return;
    }
    let count = 0;
    for (const key of keys) count += await store.deleteRange(key, range);
    report(`deleted ${count} sample${count === 1 ? "" : "s"} of ${keys.length} series`);
  });
  return 0;
}
