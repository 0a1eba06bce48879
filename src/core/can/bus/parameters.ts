// The `?name=value&flag` at the end of a bus's name.
import { convertOption, type OptionSpec } from "../../config/options.js";
import { UsageError } from "../../io/errors.js";
import { preview } from "../../io/json.js";

export type Parameter = Omit<OptionSpec, "help">;

/** Splits `target?parameters`, and checks the parameters. */
export function splitParameters<Values>(
  text: string,
  known: Parameter[],
): { target: string; values: Partial<Values> } {
  const mark = text.lastIndexOf("?");
  const entries = (mark < 0 ? [] : text.slice(mark + 1).split(/[&,]/)).map((item) => {
    const [name, value = "yes"] = item.split("=");
    const parameter = known.find((candidate) => candidate.name === name);
    if (parameter) return [name, convertOption({ ...parameter, help: "" }, value, `${text}: ${name}`)];
    const names = known.map((candidate) => candidate.name).join(", ");
    throw new UsageError(`${text}: expected one of ${names} after "?", found ${preview(name)}`);
  });
  return { target: mark < 0 ? text : text.slice(0, mark), values: Object.fromEntries(entries) };
}
