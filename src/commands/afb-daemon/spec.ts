import binder from "../afb-binder/spec.js";
import type { CommandSpec } from "../cli/spec.js";

/** The letters that afb-daemon gave other meanings. */
const SHORT_OPTIONS: Record<string, string | undefined> = {
  token: "t",
  "threads-max": undefined,
  uploaddir: "u",
  uuid: undefined,
};

export default {
  ...binder,
  name: "afb-daemon",
  summary: "afb-binder under its older name, with the older short options",
  options: binder.options.map((option) =>
    option.name in SHORT_OPTIONS ? { ...option, short: SHORT_OPTIONS[option.name] } : option,
  ),
  shortHelp: "h",
  examples: [
    {
      text: "Serve a binding, and accept any token",
      command: "afb-daemon --binding hello.ts --port 3333 --token ''",
    },
  ],
} satisfies CommandSpec;
