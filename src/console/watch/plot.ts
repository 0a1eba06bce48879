// One number over time.
import uPlot from "uplot";
import { button, h, setText } from "../dom.js";
import { formatClock } from "../format.js";
import { Samples } from "./samples.js";

export type Range = [from: number, to: number];

export interface PlotHooks {
  zoom(range: Range | undefined): void;
  remove(): void;
}

const HEIGHT = 170;
const COLOURS = 6;

const pageStyle = getComputedStyle(document.documentElement);
/** A function, so that each drawing follows light and dark. */
const colour = (name: string) => (): string => pageStyle.getPropertyValue(`--${name}`);

export class Plot {
  readonly element: HTMLElement;
  readonly samples = new Samples();
  /** What shows while the view is paused. */
  private frozen?: Samples;
  private drawn = "";
  private readonly title = h("bdi");
  private readonly readout = h("span", { className: "readout" });
  private readonly area = h("div", { className: "plot-area" });
  private readonly chart: uPlot;
  private unit = "";

  constructor(
    readonly event: string,
    readonly path: string[],
    index: number,
    hooks: PlotHooks,
  ) {
    const close = button("×", hooks.remove, { className: "quiet", ariaLabel: "Remove this plot" });
    this.element = h(
      "section",
      { className: "card plot" },
      h("header", {}, h("h2", {}, this.title), this.readout, close),
      this.area,
    );
    this.chart = new uPlot(this.options(colour(`line-${index % COLOURS}`), hooks), [[], []], this.area);
    this.area.ondblclick = () => hooks.zoom(undefined);
  }

  get shown(): Samples {
    return this.frozen ?? this.samples;
  }

  get label(): string {
    return this.title.title;
  }

  describe(label: string, unit: string): void {
    this.title.title = label;
    setText(this.title, label);
    this.unit = unit;
  }

  destroy(): void {
    this.chart.destroy();
    this.element.remove();
  }

  setPaused(paused: boolean): void {
    this.frozen = paused ? new Samples() : undefined;
    this.frozen?.prepend(this.samples.times, this.samples.values);
  }

  draw([min, max]: Range): void {
    const width = this.area.clientWidth;
    const state = [min, max, width, colour("text")()].join();
    if (state === this.drawn) return;
    this.drawn = state;
    this.chart.batch(() => {
      if (width !== this.chart.width) this.chart.setSize({ width, height: HEIGHT });
      this.chart.setData(this.shown.since(min), false);
      this.chart.setScale("x", { min, max });
    });
    this.showReadout(this.chart);
  }

  /** The sample under the pointer, else the last one. */
  private showReadout({ cursor: { idx }, data: [times, values] }: uPlot): void {
    const value = values[idx ?? values.length - 1];
    const text = value === null || value === undefined ? "no value" : `${value} ${this.unit}`.trim();
    setText(
      this.readout,
      typeof idx === "number" && times[idx] ? `${text} at ${formatClock(times[idx])}` : text,
    );
  }

  private options(stroke: () => string, hooks: PlotHooks): uPlot.Options {
    const axis = {
      stroke: colour("muted"),
      grid: { stroke: colour("grid"), width: 1 },
      ticks: { show: false },
      font: "11px system-ui",
    };
    const clock = (chart: uPlot, ticks: number[]): string[] => {
      const isClose = Number(chart.scales.x.max) - Number(chart.scales.x.min) < 8;
      return ticks.map((time) => formatClock(time) + (isClose ? (time % 1).toFixed(3).slice(1) : ""));
    };
    const setSelect = (chart: uPlot): void => {
      const { left, width } = chart.select;
      if (width > 4) hooks.zoom([chart.posToVal(left, "x"), chart.posToVal(left + width, "x")]);
      chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    };
    return {
      width: 300,
      height: HEIGHT,
      padding: [8, 12, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { setScale: false }, sync: { key: "watch" }, bind: { dblclick: () => null } },
      axes: [
        { ...axis, size: 26, space: 90, values: clock },
        { ...axis, size: 58, space: 28, values: (_chart, ticks) => ticks.map(formatTick) },
      ],
      series: [{}, { stroke, width: 1.5, points: { size: 4, fill: stroke, space: 14 } }],
      hooks: { setSelect: [setSelect], setCursor: [(chart) => this.showReadout(chart)] },
    };
  }
}

function formatTick(value: number): string {
  const text = String(Number(value.toPrecision(10)));
  return text.length > 8 ? value.toExponential(2) : text;
}
