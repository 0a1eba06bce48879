import type { CommandSpec } from "../cli/spec.js";
import { DATABASE_OPTIONS, type DatabaseOptions } from "./options.js";

export interface DecodeOptions extends DatabaseOptions {
  bus: string[];
  filter: string[];
  numeric?: boolean;
  decoders?: string;
  map: string[];
  count?: number;
  quiet?: boolean;
}

export default {
  name: "can-decode",
  summary: "turn CAN frames into records",
  usage: ["[OPTION]... DATABASE [LOG]...", "[OPTION]... DATABASE --bus BUS"],
  options: [
    {
      name: "bus",
      short: "b",
      value: "BUS",
      repeat: true,
      help: "Listen to this bus instead of reading a log",
    },
    {
      name: "filter",
      short: "f",
      value: "GLOB",
      repeat: true,
      help: "Keep only the messages and signals that match",
      details: "It is tried, in any case, on MESSAGE, SIGNAL and MESSAGE.SIGNAL.",
    },
    { name: "numeric", short: "n", help: "Give scaled numbers in place of labels and booleans" },
    { name: "count", short: "c", value: "N", type: "integer", min: 1, help: "End after this many records" },
    { name: "decoders", value: "FILE", help: "A module that exports the decoders which the database names" },
    {
      name: "map",
      value: "BUS=INTERFACE",
      repeat: true,
      help: "Decode the messages of a logical bus, such as hs, only from this interface",
    },
    ...DATABASE_OPTIONS,
    {
      name: "quiet",
      short: "q",
      help: "Leave out the warnings about the database, and the count of unknown ids",
    },
  ],
  examples: [
    { text: "Decode a log", command: "can-decode examples/car/car.dbc examples/car/drive.log" },
    {
      text: "Follow two signals on a live bus",
      command: "can-decode car.dbc --bus can0 -f '*speed' -f gear",
    },
    { text: "Decode what candump shows", command: "candump -L can0 | can-decode car.dbc | jq .value" },
    {
      text: "Replay a log ten times faster, for ever",
      command: "can-decode examples/car/car.dbc --bus 'replay:examples/car/drive.log?speed=10&loop'",
    },
  ],
} satisfies CommandSpec;
