// The ways in which sniff shows the traffic.
import { PassThrough } from "node:stream";
import type { Output } from "../../core/io/output.js";
import { now } from "../../core/io/records.js";
import { paint, wantsColour } from "../../core/io/terminal.js";
import type { Direction } from "../../core/serial/bridge.js";
import { formatHex } from "../../core/serial/hex.js";
import type { Protocol } from "../../core/serial/protocol.js";
import { type Description, describeFrame } from "../../core/serial/rtu/describe.js";
import { damageOf, type RtuFrame, RtuSplitter } from "../../core/serial/rtu/splitter.js";
import { warn } from "../cli/report.js";

export interface View {
  show(direction: Direction, bytes: Buffer): void;
  /** Shows what is still held back. */
  end?(): Promise<void> | void;
}

const DIRECTIONS: Direction[] = ["to-device", "from-device"];

const BYTES_PER_ROW = 16;
/** The silence that ends a frame which its length and CRC have not ended. */
const RTU_SILENCE_MS = 250;

export function hexView(output: Output): View {
  return {
    show(direction, bytes) {
      const start = heading(direction, now());
      for (let at = 0; at < bytes.length; at += BYTES_PER_ROW) {
        const row = bytes.subarray(at, at + BYTES_PER_ROW);
        const text = row.toString("latin1").replace(/[^ -~]/g, ".");
        output.write(`${start} ${formatHex(row).padEnd(BYTES_PER_ROW * 3)} |${text}|\n`);
      }
    },
  };
}

export function recordView(output: Output): View {
  return {
    show: (direction, bytes) => output.record({ time: now(), name: direction, value: bytes.toString("hex") }),
  };
}

/** Decodes each direction with its own protocol. What is no frame becomes a record with an error. */
export function frameView(output: Output, protocols: Record<Direction, Protocol>): View {
  const inputs = { "to-device": new PassThrough(), "from-device": new PassThrough() };
  const readers = DIRECTIONS.map(async (direction) => {
    const onSkip = ({ message }: { message: string }): void =>
      output.record({ time: now(), name: direction, error: message, direction });
    for await (const records of protocols[direction].read(inputs[direction], { onSkip, onWarning: warn })) {
      for (const record of records) output.record({ ...record, direction });
    }
  });
  return {
    show: (direction, bytes) => void inputs[direction].write(bytes),
    async end() {
      for (const direction of DIRECTIONS) inputs[direction].end();
      await Promise.all(readers);
    },
  };
}

export function modbusView(output: Output, asRecords: boolean): View {
  const splitters = { "to-device": new RtuSplitter("request"), "from-device": new RtuSplitter("response") };
  let last: { direction: Direction; time: number } = { direction: "to-device", time: 0 };
  const print = (frames: RtuFrame[]): void => {
    const { direction, time } = last;
    for (const frame of frames) {
      if (asRecords)
        output.record({ time, ...modbusRecord(frame), direction, bytes: frame.bytes.toString("hex") });
      else output.write(`${heading(direction, time)} ${modbusLine(frame)}\n`);
    }
  };
  const end = (): void => print(splitters[last.direction].flush());
  const silence = setTimeout(end, RTU_SILENCE_MS).unref();
  return {
    end,
    show(direction, bytes) {
      // Only one side speaks at a time.
      if (direction !== last.direction) end();
      last = { direction, time: now() };
      print(splitters[direction].push(bytes));
      silence.refresh();
    },
  };
}

function modbusRecord({ bytes, role, isIntact }: RtuFrame): {
  name: string;
  value?: unknown;
  error?: string;
} {
  if (!isIntact) return { name: role, error: damageOf(bytes) };
  const { details, ...head } = describeFrame(bytes, role);
  return { name: role, value: { ...head, ...details } };
}

function modbusLine({ bytes, role, isIntact }: RtuFrame): string {
  const meaning = isIntact ? `${inWords(describeFrame(bytes, role))}, CRC ok` : damageOf(bytes);
  return `${meaning} [${formatHex(bytes)}]`;
}

export function inWords({ unit, action, details }: Description): string {
  const parts = Object.entries(details).map(([key, value]) =>
    key === "meaning"
      ? value
      : `${key} ${Array.isArray(value) ? value.join(key === "bits" ? "" : " ") : value}`,
  );
  return [`unit ${unit}`, action, ...parts].join(", ");
}

/** The local time, and interceptty's arrow. */
function heading(direction: Direction, time: number): string {
  const date = new Date(Math.round(time * 1000));
  const clock = `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, "0")}`;
  const text = `${clock} ${direction === "to-device" ? "<" : ">"}`;
  return wantsColour(process.stdout) ? paint(direction === "to-device" ? "yellow" : "cyan", text) : text;
}
