// A chart in Braille characters, each of which has 2 by 4 dots.
import { paint, printable } from "../../../core/io/terminal.js";
import { type Panel, type Plot, type Point, timeLabel } from "./plot.js";

const BRAILLE = 0x2800;
/** The bit of each dot, by its row and its column in the character. */
const DOTS = [
  [0x01, 0x08],
  [0x02, 0x10],
  [0x04, 0x20],
  [0x40, 0x80],
];

export interface TerminalSize {
  columns: number;
  /** Of each panel. */
  rows: number;
  colour: boolean;
}

export function drawInTerminal(plot: Plot, { columns, rows, colour }: TerminalSize): string {
  const labels = plot.panels.map((panel) => labelsByRow(panel, rows));
  const margin = labels.flat().reduce((most, label) => Math.max(most, label.length), 0);
  const width = Math.max(columns - margin - 2, 2);
  const panels = plot.panels.flatMap((panel, index) => [
    colour ? paint("bold", printable(panel.title)) : printable(panel.title),
    ...drawLines(panel.lines, width, rows).map((dots, row) => {
      const label = labels[index][row];
      return `${label.padStart(margin)} ${label ? "┤" : "│"}${colour ? paint("cyan", dots) : dots}`;
    }),
  ]);
  const indent = " ".repeat(margin + 1);
  const [start, end] = [timeLabel(plot, 0), timeLabel(plot, 1)];
  const times = `${start} ${end.padStart(width - start.length)}`;
  return `${[...panels, `${indent}└${"─".repeat(width)}`, indent + times].join("\n")}\n`;
}

function labelsByRow({ ticks }: Panel, rows: number): string[] {
  const labels: string[] = Array(rows).fill("");
  for (const { y, label } of ticks) {
    const row = Math.round((1 - y) * (rows * 4 - 1)) >> 2;
    // Where labels share a row, the ends of the scale keep theirs.
    if (labels[row] === "" || y === 1) labels[row] = printable(label);
  }
  return labels;
}

function drawLines(lines: Point[][], width: number, rows: number): string[] {
  const cells = Array.from({ length: rows }, () => new Uint8Array(width));
  const toDot = ({ x, y }: Point): Point => ({ x: x * (width * 2 - 1), y: (1 - y) * (rows * 4 - 1) });
  const connect = (from: Point, to: Point): void => {
    const steps = Math.ceil(Math.max(Math.abs(to.x - from.x), Math.abs(to.y - from.y), 1));
    for (let step = 0; step <= steps; step++) {
      const x = Math.round(from.x + ((to.x - from.x) * step) / steps);
      const y = Math.round(from.y + ((to.y - from.y) * step) / steps);
      cells[y >> 2][x >> 1] |= DOTS[y & 3][x & 1];
    }
  };
  for (const line of lines) {
    for (const [at, point] of line.entries()) connect(toDot(line[at - 1] ?? point), toDot(point));
  }
  const character = (bits: number): string => (bits === 0 ? " " : String.fromCharCode(BRAILLE + bits));
  return cells.map((row) => Array.from(row, character).join("").trimEnd());
}
