import { DATABASE_OPTIONS, type DatabaseOptions } from "../can-decode/options.js";
import type { CommandSpec } from "../cli/spec.js";

export interface GenerateOptions extends DatabaseOptions {
  "message-set"?: string;
  output: string;
  header?: string;
  footer?: string;
  to?: "cpp" | "json" | "dbc" | "ts";
  check?: boolean;
}

export default {
  name: "can-config-gen",
  summary: "check and convert CAN signal databases",
  usage: [
    "-m FILE [-o FILE] [-h FILE] [-f FILE] [-3|-4]",
    "-m FILE --to json|dbc|ts [-o FILE]",
    "-m FILE --check",
  ],
  options: [
    { name: "message-set", short: "m", value: "FILE", help: "The database: signals JSON, DBC or CANoe XML" },
    { name: "output", short: "o", value: "FILE", default: "-", help: "Where to write" },
    { name: "header", short: "h", value: "FILE", help: "C++ to paste after the includes" },
    { name: "footer", short: "f", value: "FILE", help: "C++ to paste at the end" },
    { name: "low-can", short: "3", help: "Write a plug-in for low-can; the default" },
    { name: "canbus", short: "4", help: "Write a plug-in for canbus-binding" },
    {
      name: "to",
      value: "FORMAT",
      choices: ["cpp", "json", "dbc", "ts"],
      help: "What to write",
      details: "The default is cpp, or what the name of the output ends in.",
    },
    { name: "check", help: "Report overlaps, overruns and duplicates, and write nothing" },
    ...DATABASE_OPTIONS,
  ],
  examples: [
    { text: "Check a database", command: "can-config-gen -m examples/car/car.dbc --check" },
    {
      text: "Convert a signals file to DBC",
      command: "can-config-gen -m examples/car/signals.json --to dbc -o car.dbc",
    },
    {
      text: "Generate a plug-in for canbus-binding",
      command: "can-config-gen -4 -m examples/car/car.dbc -o car.cpp",
    },
    {
      text: "Take the mapped signals out of a CANoe export",
      command: "can-config-gen -m signals.xml --mapping mapping.json --to json -o signals.json",
    },
  ],
} satisfies CommandSpec;
