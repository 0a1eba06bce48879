// Values of a database as C++.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";

const FUNCTION_NAME = /^(?:::)?[A-Za-z_]\w*(?:::[A-Za-z_]\w*)*$/;
const LARGEST_FLOAT = 3.4028234e38;
const SMALLEST_FLOAT = 2 ** -149;
const USUAL_DIGITS = 6;

export function cppString(text: string): string {
  // Octal escapes have a fixed length, and a second question mark could start a trigraph.
  const escaped = text.replace(/["\\]|(?<=\?)\?|\p{Cc}/gu, (char) =>
    /["\\?]/.test(char)
      ? `\\${char}`
      : [...Buffer.from(char)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join(""),
  );
  return `"${escaped}"`;
}

/** A function that a database names. Anything but a name would be code of the file's own. */
export function cppFunction(name: string, place: string): string {
  if (FUNCTION_NAME.test(name)) return name;
  throw new Failure(`${place}: expected the name of a C++ function, found ${preview(name)}`);
}

export function fitsInFloat(value: number): boolean {
  return value === 0 || (Math.abs(value) >= SMALLEST_FLOAT && Math.abs(value) <= LARGEST_FLOAT);
}

/** Six significant digits, or as many more as keep the error within the tolerance or the float exact. */
export function cppFloat(value: number, tolerance: number = 0): string {
  const bounded =
    Math.abs(value) < SMALLEST_FLOAT ? 0 : Math.max(Math.min(value, LARGEST_FLOAT), -LARGEST_FLOAT);
  for (let digits = USUAL_DIGITS; ; digits++) {
    const rounded = Number(bounded.toPrecision(digits));
    if (Math.fround(rounded) === Math.fround(bounded) || Math.abs(rounded - bounded) <= tolerance)
      return `${formatGeneral(bounded, digits)}f`;
  }
}

/** As printf's `%#g`. */
function formatGeneral(value: number, digits: number): string {
  const [mantissa, power] = value.toExponential(digits - 1).split("e");
  const exponent = Number(power);
  if (exponent < -4 || exponent >= digits) return `${mantissa}e${power[0]}${power.slice(1).padStart(2, "0")}`;
  const text = value.toFixed(digits - 1 - exponent);
  return text.includes(".") ? text : `${text}.`;
}

/** Compares as C++ compares strings. */
export function compareBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
