import type { CommandSpec } from "../cli/spec.js";

export interface Dcf2afbOptions {
  output: string;
  range: string[];
  all?: boolean;
  swap?: boolean;
  minimal?: boolean;
  compact?: boolean;
  com?: boolean;
  comp?: boolean;
  capitalize?: boolean;
  separator: string;
  separidx?: string;
  count?: number;
  truncate?: number;
  limit?: number;
  index?: boolean;
  config?: boolean;
  bus?: string;
  "node-id"?: number;
  uid?: string;
  simulate?: boolean;
  quiet?: boolean;
  debug?: boolean;
}

const OUTPUT = "Output";
const NAMES = "Names";
const CONFIG = "A whole configuration";

export default {
  name: "dcf2afb",
  summary: "turn a CANopen EDS or DCF file into sensors for the canopen binding",
  usage: ["[OPTION]... FILE", "--config [OPTION]... FILE"],
  abbreviations: true,
  options: [
    {
      name: "output",
      short: "o",
      value: "FILE",
      default: "-",
      group: OUTPUT,
      help: "Write the JSON to this file",
    },
    {
      name: "range",
      short: "r",
      value: "RANGE",
      repeat: true,
      group: OUTPUT,
      help: "Keep these hexadecimal indexes: 4000, 5600-5fff, 2000- or -1018",
    },
    { name: "all", short: "a", group: OUTPUT, help: "Also take the objects that no object list names" },
    { name: "swap", short: "w", group: OUTPUT, help: "Exchange RPDO and TPDO, as the binding needs" },
    { name: "minimal", short: "m", group: OUTPUT, help: "Leave info out" },
    { name: "compact", short: "C", group: OUTPUT, help: "Print one line" },
    // Scripts abbreviate --compact so, and --completion would make that ambiguous.
    { name: "com", hidden: true, group: OUTPUT, help: "As --compact" },
    { name: "comp", hidden: true, group: OUTPUT, help: "As --compact" },
    { name: "quiet", short: "q", group: OUTPUT, help: "Print no progress; warnings remain" },
    { name: "debug", short: "D", group: OUTPUT, help: "Print what was read from the file on stderr" },
    { name: "capitalize", short: "c", group: NAMES, help: "Start each word with a capital" },
    {
      name: "separator",
      short: "s",
      value: "TEXT",
      default: "-",
      group: NAMES,
      help: "Put this between words",
    },
    {
      name: "separidx",
      short: "S",
      value: "TEXT",
      group: NAMES,
      help: "Put this between the index and the name, in place of --separator",
    },
    { name: "count", short: "n", value: "N", type: "integer", group: NAMES, help: "Keep the first N words" },
    {
      name: "truncate",
      short: "t",
      value: "N",
      type: "integer",
      group: NAMES,
      help: "Cut long words to N characters",
      details: "By default it is as --limit. Numbers are never cut.",
    },
    {
      name: "limit",
      short: "l",
      value: "N",
      type: "integer",
      group: NAMES,
      help: "A word is long when it has more than N characters",
      details: "By default it is as --truncate.",
    },
    {
      name: "index",
      short: "i",
      group: NAMES,
      help: "Start a sub-object's uid with 6000 instead of 6000sub1",
    },
    { name: "config", group: CONFIG, help: "Print a configuration for afb-binder --config" },
    { name: "bus", value: "BUS", group: CONFIG, help: "The bus of the device; can0 by default" },
    {
      name: "node-id",
      value: "ID",
      type: "integer",
      min: 1,
      max: 127,
      group: CONFIG,
      help: "The node id of the device; by default that of the DCF, or 2",
    },
    {
      name: "uid",
      value: "NAME",
      group: CONFIG,
      help: "The name of the device in verbs; slaveID by default",
    },
    { name: "simulate", group: CONFIG, help: "Have the binder simulate the device on a virtual bus" },
  ],
  examples: [
    { text: "Make the sensors of one slave", command: "dcf2afb --swap -o sensors.json device.eds" },
    {
      text: "List the profile's objects with short names",
      command: "dcf2afb -q -r 6000- -n 3 -t 4 device.eds",
    },
    {
      text: "Serve node 5 of can0",
      command: "dcf2afb --config --node-id 5 -o device.json device.eds && afb-binder --config device.json",
    },
  ],
} satisfies CommandSpec;
