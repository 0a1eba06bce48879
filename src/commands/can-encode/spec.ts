import { DATABASE_OPTIONS, type DatabaseOptions } from "../can-decode/options.js";
import type { CommandSpec } from "../cli/spec.js";

export interface EncodeOptions extends DatabaseOptions {
  bus?: string;
  interface?: string;
  "real-time"?: boolean;
  "ignore-limits"?: boolean;
  encoders?: string;
  quiet?: boolean;
}

export default {
  name: "can-encode",
  summary: "turn records into CAN frames",
  usage: ["[OPTION]... DATABASE [RECORDS]..."],
  options: [
    { name: "bus", short: "b", value: "BUS", help: "Send the frames to this bus instead of printing them" },
    {
      name: "interface",
      short: "i",
      value: "NAME",
      help: "The interface to print in each line",
      details: "By default it is the record's bus, or else can0.",
    },
    { name: "real-time", short: "r", help: "Keep the pauses that the times of the records give" },
    {
      name: "ignore-limits",
      help: "Accept values outside a signal's minimum and maximum, if its bits hold them",
    },
    { name: "encoders", value: "FILE", help: "A module that exports the encoders which the database names" },
    ...DATABASE_OPTIONS,
    { name: "quiet", short: "q", help: "Leave out the warnings about the database" },
  ],
  examples: [
    {
      text: "Print the frame for a record",
      command: `echo '{"name":"Engine","value":{"Speed":1250,"Gear":"D"}}' | can-encode examples/car/car.dbc`,
    },
    {
      text: "Change a signal in a log",
      command: `can-decode car.dbc trip.log | jq -c 'if .name == "Engine" then .value.Speed /= 2 end' | can-encode car.dbc`,
    },
    {
      text: "Send records to a bus at their own pace",
      command: "can-encode car.dbc trip.jsonl --bus can0 --real-time",
    },
  ],
} satisfies CommandSpec;
