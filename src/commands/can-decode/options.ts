// The options that the three CAN commands share.
import type { OptionSpec } from "../cli/spec.js";

export interface DatabaseOptions {
  "bit-numbering"?: "linear" | "dbc";
  mapping?: string;
}

export const DATABASE_OPTIONS: OptionSpec[] = [
  {
    name: "bit-numbering",
    value: "KIND",
    choices: ["linear", "dbc"],
    help: "How the big-endian positions of a JSON file count",
    details: "By default they are linear unless the signal has byte_order.",
  },
  { name: "mapping", value: "FILE", help: "The mapping that goes with a CANoe XML database" },
];
