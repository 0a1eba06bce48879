import type { Plot, Range } from "./plot.js";

/** Saves the samples in view, one a row, since each plot has its own times. */
export function downloadCsv(plots: Plot[], [from, to]: Range): void {
  const rows = plots.flatMap(({ label, shown: { times, values } }) =>
    times.flatMap((time, index) =>
      time >= from && time <= to ? [{ time, label, value: values[index] }] : [],
    ),
  );
  const lines = rows
    .sort((a, b) => a.time - b.time)
    .map(
      ({ time, label, value }) => `${new Date(time * 1000).toISOString()},${quote(label)},${value ?? ""}\r\n`,
    );
  const href = URL.createObjectURL(new Blob(["time,name,value\r\n", ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "plots.csv" }).click();
  URL.revokeObjectURL(href);
}

/** The apostrophe keeps a spreadsheet from running a name as a formula. */
function quote(text: string): string {
  return `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}
