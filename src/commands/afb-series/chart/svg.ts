// A chart as one SVG document, with no script and no outside resource.
import { printable } from "../../../core/io/terminal.js";
import { type Panel, type Plot, type Point, timeLabel } from "./plot.js";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const TITLE_HEIGHT = 36;
const AXIS_HEIGHT = 32;
const RIGHT_MARGIN = 16;
const CHARACTER_WIDTH = 8;
const LINE_HEIGHT = 14;
const TIME_LABEL_WIDTH = 260;

interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** `height` is that of each panel. */
export function drawSvg(plot: Plot, width: number, height: number): string {
  const longest = plot.panels
    .flatMap(({ ticks }) => ticks)
    .reduce((most, { label }) => Math.max(most, label.length), 0);
  const left = (longest + 2) * CHARACTER_WIDTH;
  const boxes = plot.panels.map((_, at) => ({
    left,
    top: TITLE_HEIGHT + at * (height + TITLE_HEIGHT),
    width: Math.max(width - left - RIGHT_MARGIN, 1),
    height,
  }));
  const total = plot.panels.length * (height + TITLE_HEIGHT) + AXIS_HEIGHT;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${total}" viewBox="0 0 ${width} ${total}"` +
      ' role="img" font-family="sans-serif" font-size="12" fill="#333">',
    `<title>${escapeXml(plot.panels.map(({ title }) => title).join(", "))}</title>`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...plot.panels.flatMap((panel, at) => drawPanel(panel, boxes[at], COLOURS[at % COLOURS.length])),
    ...drawTimes(plot, boxes[boxes.length - 1]),
    "</svg>\n",
  ].join("\n");
}

function drawPanel({ title, lines, ticks }: Panel, box: Box, colour: string): string[] {
  const { left, top, width, height } = box;
  const place = ({ x, y }: Point): string => `${round(left + x * width)},${round(top + (1 - y) * height)}`;
  // A lone point is a line to itself, which the round cap makes visible.
  const path = lines.map((line) => `M${place(line[0])}L${line.map(place).join(" ")}`).join("");
  const stride = Math.ceil((ticks.length * LINE_HEIGHT) / (height + LINE_HEIGHT));
  return [
    `<text x="${left}" y="${top - 10}" font-weight="bold">${escapeXml(title)}</text>`,
    `<rect x="${left}" y="${top}" width="${width}" height="${height}" fill="none" stroke="#bbb"/>`,
    ...ticks
      .filter((_, at) => at % stride === 0)
      .flatMap(({ y, label }) => [
        `<path d="M${place({ x: 0, y })}h${width}" stroke="#e4e4e4"/>`,
        `<text x="${left - 6}" y="${round(top + (1 - y) * height + 4)}" text-anchor="end">${escapeXml(label)}</text>`,
      ]),
    `<path d="${path}" fill="none" stroke="${colour}" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round"/>`,
  ];
}

function drawTimes(plot: Plot, { left, top, width, height }: Box): string[] {
  const steps = Math.max(Math.floor(width / TIME_LABEL_WIDTH), 1);
  return Array.from({ length: steps + 1 }, (_, step) => {
    const anchor = step === 0 ? "start" : step === steps ? "end" : "middle";
    const [x, y] = [round(left + (step / steps) * width), top + height];
    const text = `<text x="${x}" y="${y + 20}" text-anchor="${anchor}">${timeLabel(plot, step / steps)}</text>`;
    return `<path d="M${x},${y}v5" stroke="#bbb"/>${text}`;
  });
}

function round(coordinate: number): number {
  return Math.round(coordinate * 10) / 10;
}

/** XML has no way at all to write some characters, so those are replaced. */
function escapeXml(text: string): string {
  return printable(text)
    .replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, "\ufffd");
}
