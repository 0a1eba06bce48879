// The table of last values. Rows are kept between frames, so that focus and selection stay.
import { stringifyJson } from "../../core/io/json.js";
import { button, card, h, hint, setText, table } from "../dom.js";
import { formatDuration, shorten } from "../format.js";
import type { Plots } from "./plots.js";
import { type ApiFeed, type Leaf, labelOf, leavesOf, plottable, type Reading, unitOf } from "./values.js";

/** An event, with whatever is known of it. */
export interface Line {
  event: string;
  feed?: ApiFeed;
  reading?: Reading;
  /** Why its subscription failed. */
  problem?: string;
}

interface Row {
  element: HTMLElement;
  cells: HTMLElement[];
  plot: HTMLButtonElement;
}

const MOST_ROWS = 1000;

export class ValueTable {
  readonly element: HTMLElement;
  private readonly body = h("tbody");
  private readonly table = table(["Name", "Value#", "Unit", "Age#", ""], this.body);
  private readonly note = hint("");
  private rows = new Map<string, Row>();

  constructor(
    private readonly plots: Plots,
    private readonly onRemove: (event: string) => void,
  ) {
    this.element = card("Live values", [], this.table, this.note);
  }

  draw(lines: Line[], now: number): void {
    const rows = new Map<string, Row>();
    for (const line of lines) {
      if (rows.size >= MOST_ROWS) break;
      for (const leaf of leavesOf(line.problem ? undefined : line.reading?.data, line.feed)) {
        const key = JSON.stringify([line.event, leaf.path]);
        const row = this.rows.get(key) ?? this.createRow(line.event, leaf.path);
        this.update(row, line, leaf, now);
        const place = this.body.children[rows.size] ?? null;
        if (place !== row.element) this.body.insertBefore(row.element, place);
        rows.set(key, row);
      }
    }
    for (const [key, { element }] of this.rows) if (!rows.has(key)) element.remove();
    this.rows = rows;
    this.table.hidden = rows.size === 0;
    this.note.hidden = rows.size > 0 && rows.size < MOST_ROWS;
    const howToStart =
      "Choose values from the list. Events that you subscribe to in Explore appear here too.";
    setText(this.note, rows.size === 0 ? howToStart : `Only the first ${MOST_ROWS} values show.`);
  }

  private createRow(event: string, path: string[]): Row {
    const cells = ["name", "number value", "muted", "number muted"].map((className) =>
      h("td", { className }),
    );
    const plot = button("Plot", () => {
      const existing = this.plots.find(event, path);
      if (existing) this.plots.remove(existing);
      else this.plots.add({ event, path });
    });
    const remove = button("×", () => this.onRemove(event), {
      className: "quiet",
      ariaLabel: `Stop watching ${event}`,
    });
    return { element: h("tr", {}, ...cells, h("td", { className: "controls" }, plot, remove)), cells, plot };
  }

  private update(
    { cells, plot }: Row,
    { event, feed, reading, problem }: Line,
    { path, value }: Leaf,
    now: number,
  ): void {
    const isNumber = plottable(value) !== null;
    const text = reading
      ? shorten(typeof value === "string" ? value : stringifyJson(value), 200)
      : "waiting…";
    const age = reading && (now - reading.time < 1 ? "now" : formatDuration(Math.floor(now - reading.time)));
    const texts = [
      labelOf(event, path, feed),
      problem ?? text,
      isNumber ? unitOf(path, feed) : "",
      age ?? "",
    ];
    for (const [index, cell] of cells.entries()) setText(cell, texts[index]);
    cells[1].classList.toggle("bad", problem !== undefined || path.at(-1) === "error");
    plot.hidden = !isNumber;
    plot.ariaPressed = String(this.plots.find(event, path) !== undefined);
  }
}
