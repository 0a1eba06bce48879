// The description of an option, and the check of its value. One description serves the command line,
// configuration files, --help, the man page and bash completion.
import { UsageError } from "../io/errors.js";
import { preview } from "../io/json.js";

export interface OptionSpec {
  /** The long name without dashes. It is also the key in parsed options and in configuration files. */
  name: string;
  /** One letter. */
  short?: string;
  /** The placeholder of its value, such as FILE or DIR (both complete to paths). Without one it is a flag. */
  value?: string;
  /** One sentence, without a final full stop. */
  help: string;
  /** More sentences, for the man page only. */
  details?: string;
  /** The heading under which it is listed. */
  group?: string;
  /** How the value is converted; a text by default. Integers may be written in hexadecimal. */
  type?: "integer" | "number" | "boolean";
  min?: number;
  max?: number;
  choices?: readonly string[];
  /** Whether it may be repeated. It then gives a list of values, or for a flag a count. */
  repeat?: boolean;
  /** Whether it takes the rest of the command line, as a list. */
  rest?: boolean;
  default?: string | number | boolean;
  /** Accepted, but left out of the documentation. */
  hidden?: boolean;
}

const YES = ["true", "yes", "on", "1"];
const NO = ["false", "no", "off", "0"];

/** Converts and checks one value, given as text or from a file. `label` names it in the error. */
export function convertOption(option: OptionSpec, value: unknown, label: string): string | number | boolean {
  const refuse = (expected: string): never => {
    throw new UsageError(`${label}: expected ${expected}, found ${preview(value)}`);
  };
  const text = typeof value === "object" ? refuse("a single value") : String(value);
  if (option.type === "boolean" || option.value === undefined) {
    const word = text.trim().toLowerCase();
    return YES.includes(word) || (NO.includes(word) ? false : refuse("yes or no"));
  }
  if (option.type) {
    const number = text.trim() === "" ? Number.NaN : Number(text);
    const valid = option.type === "integer" ? Number.isSafeInteger(number) : Number.isFinite(number);
    const inRange = number >= (option.min ?? -Infinity) && number <= (option.max ?? Infinity);
    return valid && inRange ? number : refuse(describeRange(option));
  }
  return !option.choices || option.choices.includes(text)
    ? text
    : refuse(`one of ${option.choices.join(", ")}`);
}

function describeRange({ type, min, max }: OptionSpec): string {
  const kind = type === "integer" ? "an integer" : "a number";
  if (min === undefined) return max === undefined ? kind : `${kind} up to ${max}`;
  return max === undefined ? `${kind} of ${min} or more` : `${kind} from ${min} to ${max}`;
}
