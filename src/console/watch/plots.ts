// The plots, with their common time range.
import type { Value } from "../../core/binder/types.js";
import type { Suggestion } from "../../core/http/console.js";
import type { Connection } from "../connection.js";
import { button, h, select, setText } from "../dom.js";
import { downloadCsv } from "./csv.js";
import { Plot, type Range } from "./plot.js";
import { type ApiFeed, labelOf, plottable, unitOf, valueAt } from "./values.js";

const MOST_PLOTS = 24;
const HISTORY_POINTS = 2000;
const SPANS = [
  ["10", "10 seconds"],
  ["60", "1 minute"],
  ["600", "10 minutes"],
  ["3600", "1 hour"],
  ["86400", "1 day"],
];

export class Plots {
  readonly element: HTMLElement;
  list: Plot[] = [];
  private readonly grid = h("div", { className: "plots" });
  private readonly pauseButton = button("Pause", () => this.setPaused(this.pausedAt === undefined));
  private pausedAt?: number;
  private zoomed?: Range;
  private added = 0;

  constructor(
    private readonly connection: Connection,
    /** Seconds in view. */
    public span: number,
    private readonly onChange: () => void,
  ) {
    const spans = select(SPANS, String(span), {
      ariaLabel: "Time in view",
      onchange: () => this.setSpan(Number(spans.value)),
    });
    const toolbar = h(
      "div",
      { className: "actions" },
      this.pauseButton,
      spans,
      button("Export CSV", () => downloadCsv(this.list, this.range())),
      h("small", {}, "Drag across a plot to zoom; double-click to zoom out."),
    );
    this.element = h("div", { className: "stack", hidden: true }, toolbar, this.grid);
  }

  find(event: string, path: string[]): Plot | undefined {
    return this.list.find((plot) => plot.event === event && String(plot.path) === String(path));
  }

  /** With too many plots, the oldest makes room. */
  add({ event, path }: Suggestion): void {
    if (this.list.length >= MOST_PLOTS) this.remove(this.list[0]);
    const plot: Plot = new Plot(event, path, this.added++, {
      zoom: (range) => this.zoom(range),
      remove: () => this.remove(plot),
    });
    this.list.push(plot);
    this.grid.append(plot.element);
    this.loadHistory(plot);
    this.onChange();
  }

  remove(plot: Plot): void {
    this.list = this.list.filter((other) => other !== plot);
    plot.destroy();
    this.onChange();
  }

  take(event: string, data: unknown, time: number): void {
    for (const plot of this.list)
      if (plot.event === event) plot.samples.add(time, plottable(valueAt(data, plot.path)));
  }

  /** No line is drawn across a time when nothing could arrive. */
  interrupt(): void {
    for (const { samples } of this.list) samples.add(this.connection.now(), null);
  }

  draw(feeds: Map<string, ApiFeed>): void {
    this.element.hidden = this.list.length === 0;
    const range = this.range();
    for (const plot of this.list) {
      const feed = feeds.get(plot.event);
      plot.describe(labelOf(plot.event, plot.path, feed), unitOf(plot.path, feed));
      plot.draw(range);
    }
  }

  private range(): Range {
    const end = this.pausedAt ?? this.connection.now();
    return this.zoomed ?? [end - this.span, end];
  }

  private setPaused(paused: boolean): void {
    this.pausedAt = paused ? this.connection.now() : undefined;
    this.zoomed = undefined;
    setText(this.pauseButton, paused ? "Resume" : "Pause");
    this.pauseButton.classList.toggle("primary", paused);
    for (const plot of this.list) plot.setPaused(paused);
  }

  private zoom(range: Range | undefined): void {
    if (range && this.pausedAt === undefined) this.setPaused(true);
    this.zoomed = range;
  }

  private setSpan(span: number): void {
    this.span = span;
    this.setPaused(false);
    for (const plot of this.list) this.loadHistory(plot);
    this.onChange();
  }

  /** The store has either name. Without one, or without the right to read it, the plot starts empty. */
  private async loadHistory({ event, path, samples }: Plot): Promise<void> {
    const to = samples.times[0] ?? this.connection.now();
    const args = { event, path, from: this.connection.now() - this.span, to, points: HISTORY_POINTS };
    for (const api of args.from < to ? ["series", "redis"] : []) {
      const { ok, value } = await this.connection.client.invoke(api, "history", args);
      const history = value as Value;
      if (ok && Array.isArray(history?.time))
        return samples.prepend(history.time, history.value.map(plottable));
    }
  }
}
