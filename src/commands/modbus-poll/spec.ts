import type { CommandSpec } from "../cli/spec.js";

export interface PollOptions {
  slave?: string;
  uri?: string;
  timeout?: number;
  guard?: number;
  pause?: number;
  "no-merge"?: boolean;
  "max-gap"?: number;
  "max-registers"?: number;
  "write-function"?: string;
  every?: number;
  count?: number;
  changes?: boolean;
  order?: string;
  scale?: number;
  offset?: number;
  unit?: string;
  "no-value"?: string;
  scan?: boolean;
  list?: boolean;
  trace?: boolean;
}

const WHAT = "What to do";
const LINK = "The link";
const VALUES = "Registers named on the command line";
const MILLISECONDS = { value: "MS", type: "integer", min: 0, max: 600_000, group: LINK } as const;

export default {
  name: "modbus-poll",
  summary: "read and write Modbus registers or sensors, as records",
  usage: [
    "[OPTION]... URI [NAME@]TABLE:ADDRESS[:FORMAT][:COUNT][=VALUE]...",
    "[OPTION]... CONFIG [SENSOR[=VALUE]]...",
    "[OPTION]... --scan URI [TABLE:ADDRESS]",
  ],
  options: [
    {
      name: "every",
      short: "e",
      value: "MS",
      type: "integer",
      min: 0,
      max: 2 ** 31 - 1,
      group: WHAT,
      help: "Read again at this interval, until stopped",
    },
    {
      name: "count",
      short: "n",
      value: "N",
      type: "integer",
      min: 1,
      group: WHAT,
      help: "Read this many times, by default a second apart",
    },
    {
      name: "changes",
      group: WHAT,
      help: "Keep reading, and print only what has changed",
      details: "The dead band and the idle count of a configured sensor apply.",
    },
    {
      name: "scan",
      group: WHAT,
      help: "Print a record for each slave that answers, of 1 to 247 or of --slave",
    },
    { name: "list", group: WHAT, help: "Check the configuration and list its sensors, without connecting" },
    { name: "trace", short: "v", group: WHAT, help: "Print each frame on stderr" },
    {
      name: "slave",
      short: "a",
      value: "IDS",
      group: LINK,
      help: "The slave, or several as in 1,2,10-15; by default 1",
    },
    {
      name: "uri",
      value: "URI",
      group: LINK,
      help: "Reach all devices of the configuration through this link",
    },
    {
      name: "timeout",
      short: "t",
      ...MILLISECONDS,
      min: 1,
      help: "Wait this long for a reply; by default 500, and 100 in a scan",
    },
    {
      name: "guard",
      ...MILLISECONDS,
      help: "Keep an RTU line quiet this long after a timeout; by default as long as the timeout",
    },
    { name: "pause", ...MILLISECONDS, help: "Leave this much silence before each request" },
    { name: "no-merge", group: LINK, help: "Read each sensor with a request of its own" },
    {
      name: "max-gap",
      value: "N",
      type: "integer",
      min: 0,
      max: 2000,
      group: LINK,
      help: "Merge reads across up to N unused addresses",
    },
    {
      name: "max-registers",
      value: "N",
      type: "integer",
      min: 1,
      max: 125,
      group: LINK,
      help: "Put at most N registers in one request",
    },
    {
      name: "write-function",
      value: "WHICH",
      choices: ["auto", "single", "multiple"],
      group: LINK,
      help: "Write with functions 5 and 6, or with 15 and 16",
    },
    {
      name: "order",
      short: "o",
      value: "ORDER",
      group: VALUES,
      help: "The byte order: ABCD, the default, CDAB for the low word first, BADC or DCBA",
    },
    {
      name: "scale",
      value: "FACTOR",
      type: "number",
      group: VALUES,
      help: "Multiply each raw value by this",
    },
    { name: "offset", value: "NUMBER", type: "number", group: VALUES, help: "Then add this" },
    { name: "unit", value: "TEXT", group: VALUES, help: "Put this unit in the records" },
    { name: "no-value", value: "RAW", group: VALUES, help: "Read this raw value, such as 0x8000, as null" },
  ],
  examples: [
    {
      text: "Read the first holding register, which manuals call 40001",
      command: "modbus-poll tcp://localhost:502 holding:0",
    },
    {
      text: "Read three floats from slave 7 on a serial line, and show the frames",
      command: "modbus-poll -v -a 7 tty://dev/ttyUSB0:9600:8E1 volts@input:0:float32:3",
    },
    {
      text: "Write a register and a coil",
      command: "modbus-poll tcp://localhost:502 holding:4:int16=-10 coil:0=true",
    },
    {
      text: "Store the sensors of a configuration every second",
      command: "modbus-poll --every 1000 meter.json | afb-series record --db meter.db",
    },
    { text: "Find the slaves on a line", command: "modbus-poll --scan tty://dev/ttyUSB0:9600" },
  ],
} satisfies CommandSpec;
