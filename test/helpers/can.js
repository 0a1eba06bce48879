// Databases, frames and buses for the CAN tests.
import {
  FrameDecoder,
  FrameEncoder,
  formatFrame,
  openBus,
  parseDatabase,
} from "../../dist/core/can/index.js";
import { LogParser } from "../../dist/core/can/log/reader.js";
import { projectPath } from "./index.js";

export const example = (name) => projectPath("examples/car", name);

/** A database from DBC text or from the object of a signals file. `warnings` holds what loading it said. */
export function databaseOf(source, options = {}) {
  const warnings = [];
  const [text, file] =
    typeof source === "string" ? [source, "a.dbc"] : [JSON.stringify(source, null, 1), "a.json"];
  const database = parseDatabase(text, file, { ...options, onWarning: (warning) => warnings.push(warning) });
  return Object.assign(database, { warnings });
}

/** A signals file with the one message `M`, of id 0x100. */
export function oneMessage(signals, message = {}) {
  return {
    name: "car",
    version: "2.0",
    messages: { "0x100": { name: "M", bus: "hs", ...message, signals } },
  };
}

/** A frame from a line of a log, such as `123#0102`. */
export const frameOf = (line) => new LogParser().parse(line);

export function decodeAll(database, lines, options = {}) {
  const decoder = new FrameDecoder(database, options);
  return lines.flatMap((line) => decoder.decode(frameOf(line)));
}

export const valuesOf = (database, line, options) => decodeAll(database, [line], options)[0]?.value;

export const encodeAll = (database, record, options) =>
  new FrameEncoder(database, options).encode(record).map(formatFrame);

/** A member of a bus. `heard` holds the frames that it received, as cansend writes them. */
export async function joinBus(t, spec, options) {
  const bus = await openBus(spec, options);
  const heard = [];
  t.after(() => bus.close());
  bus.onFrame((frame) => heard.push(formatFrame(frame)));
  return Object.assign(bus, {
    heard,
    say: (...lines) => Promise.all(lines.map((line) => bus.send(frameOf(line)))),
  });
}

/** The DBC text of one message whose signals fill its bytes, in random sizes, orders, types and scales. */
export function randomDbc(random, { length = random.pick([1, 3, 8, 8, 12, 64]), scales } = {}) {
  const usual = ["1,0", "1,0", "0.25,-40", "-0.5,3", "10,-7", "0.001,0", "1E-005,+1"];
  const isLittle = random.below(2) === 1;
  const [lines, types] = [[`BO_ 256 M: ${length} X`], []];
  for (let at = 0, size; at < length * 8; at += size) {
    size = Math.min(
      random.pick([1, 2, 7, 8, 12, 16, 31, 32, 33, 53, 54, 64, 1 + random.below(70)]),
      length * 8 - at,
    );
    const isFloat = (size === 32 || size === 64) && random.below(3) === 0;
    // A fractional scale cannot tell neighbouring raw values of a wide field apart.
    const scale = random.pick(scales ?? (isFloat ? ["1,0"] : size > 33 ? ["1,0", "10,-7"] : usual));
    lines.push(
      ` SG_ S${at} : ${isLittle ? at : at ^ 7}|${size}@${Number(isLittle)}${random.pick("+-")} (${scale}) [0|0] "" X`,
    );
    if (isFloat) types.push(`SIG_VALTYPE_ 256 S${at} : ${size / 32};`);
  }
  return [...lines, ...types].join("\n");
}
