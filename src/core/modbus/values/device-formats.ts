// The formats of the devices that upstream's sample configurations describe.
import { Failure } from "../../io/errors.js";
import { isObject, preview } from "../../io/json.js";
import type { PluginFormat } from "./plugin.js";

const TURN = 2 * Math.PI;
const DEVICE_INFO = ["product", "lot", "serial", "online", "hardware", "firmware"];
const NO_PROBE = 0x8000;

/** The readings of the vane's two channels at -1 and their spans up to +1. */
const VANE = { firstLow: 1450, firstSpan: 1820, secondLow: 1460, secondSpan: 1830 };
const METRES_PER_PULSE = 1.25;
const SPEED_WINDOW_MS = 5000;
/** More than any wind: a counter that seems to have run so fast was reset. */
const HIGHEST_SPEED = 200;

const devinfo: PluginFormat = {
  registers: DEVICE_INFO.length,
  info: "json_array",
  decode: (registers) => Object.fromEntries(DEVICE_INFO.map((key, index) => [key, registers[index]])),
  encode: (value) => DEVICE_INFO.map((key) => numberIn(value, key)),
};

const rcount: PluginFormat<{ step: number; reported?: number }> = {
  registers: 2,
  info: "json_integer",
  increments: true,
  init: (args) => ({ step: numberIn(args, "step", 1) }),
  decode([high, low], state) {
    const count = high * 0x10000 + low;
    // As a signed difference it is right across the counter's overflow, and negative after a reset.
    const growth = state.reported === undefined ? -1 : (count - state.reported) | 0;
    if (growth >= 0 && growth < state.step) return undefined;
    state.reported = count;
    return growth < 0 ? undefined : growth;
  },
};

const temps: PluginFormat = {
  registers: 8,
  info: "json_array",
  decode: (registers) => registers.map((word) => (word === NO_PROBE ? null : ((word << 16) >> 16) / 10)),
  encode(value) {
    const tenths = [value].flat().map((item) => (typeof item === "number" ? Math.round(item * 10) : item));
    return tenths.map((item) => {
      if (item === null) return NO_PROBE;
      if (typeof item === "number" && Math.abs(item) < NO_PROBE) return item & 0xffff;
      throw new Failure("expected eight temperatures from -3276.7 to 3276.7, or nulls");
    });
  },
};

const windDirection: PluginFormat<number> = {
  registers: 2,
  info: "json_object",
  init: (args) => (numberIn(args, "offset", 0) / 180) * Math.PI,
  decode([first, second], offset) {
    const x = ((first - VANE.firstLow) / VANE.firstSpan) * 2 - 1;
    const y = ((second - VANE.secondLow) / VANE.secondSpan) * 2 - 1;
    const angle = (Math.atan2(y, x) + Math.PI + offset) % TURN;
    return { windDirection: angle < 0 ? angle + TURN : angle };
  },
  encode(value, offset) {
    const angle = (typeof value === "number" ? value : numberIn(value, "windDirection")) - Math.PI - offset;
    return [
      Math.round(VANE.firstLow + ((Math.cos(angle) + 1) / 2) * VANE.firstSpan),
      Math.round(VANE.secondLow + ((Math.sin(angle) + 1) / 2) * VANE.secondSpan),
    ];
  },
};

const windSpeed: PluginFormat<{ speed: number | null; start?: { pulses: number; time: number } }> = {
  registers: 1,
  info: "json_object",
  init: () => ({ speed: null }),
  decode([pulses], state) {
    const time = performance.now();
    state.start ??= { pulses, time };
    const elapsed = time - state.start.time;
    if (elapsed >= SPEED_WINDOW_MS) {
      const speed = (((pulses - state.start.pulses) & 0xffff) * METRES_PER_PULSE) / (elapsed / 1000);
      state.speed = speed > HIGHEST_SPEED ? null : speed;
      state.start = { pulses, time };
    }
    return { windSpeed: state.speed };
  },
};

/** By the name of upstream's plug-in, in lower case and without punctuation. */
export const BUILTIN_PLUGINS: Record<string, Record<string, unknown>> = {
  kingpigeon: { devinfo, rcount },
  r4dcb08temperature: { temps },
  raymarineanemometer: { windDirection, windSpeed },
  // Upstream's library is built under this spelling.
  raymarineanenometer: { windDirection, windSpeed },
};

function numberIn(object: unknown, key: string, fallback?: number): number {
  const value = (isObject(object) ? object[key] : undefined) ?? fallback;
  if (typeof value === "number" && Number.isFinite(value)) return value;
  throw new Failure(`expected a number in "${key}", found ${preview(value)}`);
}
