import type { Crc } from "../../core/serial/framing/checksum.js";
import type { Framing } from "../../core/serial/framing/options.js";
import type { LineSettings } from "../../core/serial/settings.js";
import type { CommandSpec, OptionSpec } from "../cli/spec.js";

export interface LineOptions {
  baud: number;
  "data-bits": LineSettings["dataBits"];
  parity: LineSettings["parity"];
  "stop-bits": LineSettings["stopBits"];
  wait?: boolean;
}

export interface FrameOptions {
  include: string[];
  message?: string;
  "send-as"?: string;
  name?: string;
  framing?: Framing;
  crc?: Crc;
  "max-frame": number;
}

export interface DecodeOptions extends LineOptions, FrameOptions {
  port?: string;
  plugin?: string;
  encode?: boolean;
  quiet?: boolean;
  count?: number;
  once?: boolean;
}

export interface SniffOptions extends LineOptions, FrameOptions {
  format?: "hex" | "records" | "modbus" | "modbus-records" | "none";
  proto?: string;
  "log-from-device"?: string;
  "log-to-device"?: string;
}

export interface ServeOptions extends LineOptions {
  listen: string;
}

export interface SendOptions extends LineOptions {
  modbus?: boolean;
  raw?: boolean;
  timeout: number;
  silence: number;
}

const inGroup = (group: string, options: OptionSpec[]): OptionSpec[] =>
  options.map((option) => ({ ...option, group }));

const LINE = inGroup("Line", [
  {
    name: "baud",
    short: "b",
    value: "RATE",
    type: "integer",
    min: 1,
    max: 1e8,
    default: 9600,
    help: "The baud rate",
  },
  {
    name: "data-bits",
    value: "N",
    type: "integer",
    min: 5,
    max: 8,
    default: 8,
    help: "The bits of a character",
  },
  { name: "parity", value: "KIND", choices: ["none", "even", "odd"], default: "none", help: "The parity" },
  { name: "stop-bits", value: "N", type: "integer", min: 1, max: 2, default: 1, help: "The stop bits" },
]);

const WAIT: OptionSpec = { name: "wait", short: "w", help: "Wait for a device that is not there yet" };

const FRAMES = inGroup("Frames", [
  {
    name: "framing",
    short: "f",
    value: "KIND",
    choices: ["vz", "varint", "cobs", "slip", "lines"],
    help: "The framing (vz unless given)",
  },
  {
    name: "crc",
    value: "KIND",
    choices: ["crc16", "modbus", "crc32"],
    help: "The checksum after each payload",
  },
  {
    name: "max-frame",
    value: "BYTES",
    type: "integer",
    min: 1,
    max: 16 * 1024 * 1024,
    default: 65536,
    help: "The largest payload",
  },
  {
    name: "message",
    short: "m",
    value: "TYPE",
    help: "The type of the device's frames, by default pct or the only top-level message",
  },
  {
    name: "send-as",
    value: "TYPE",
    help: "The type of what goes to the device, where no record's name gives one",
  },
  { name: "name", value: "NAME", help: "The name of the records, in place of the type" },
  { name: "include", short: "I", value: "DIR", repeat: true, help: "Look for imports in this folder" },
]);

const seconds = (name: string, value: number, help: string): OptionSpec => {
  return { name, value: "SECONDS", type: "number", min: 0.001, max: 86_400, default: value, help };
};

export default {
  name: "serial-proxy",
  summary: "decode, encode, sniff and bridge serial devices",
  usage: [
    "PROTO [-p PORT] [-g PLUGIN] [OPTION]...",
    "--framing lines [-p PORT] [-g PLUGIN] [OPTION]...",
    "PROTO --encode [OPTION]...",
  ],
  options: [
    {
      name: "port",
      short: "p",
      value: "PORT",
      help: "The device: a path, tcp:HOST:PORT, or - for stdin",
      details: "The default is the machine's only USB serial port.",
    },
    { name: "plugin", short: "g", value: "FILE", help: "Give each message to this module" },
    { name: "encode", help: "Write the frames for the records of stdin to stdout" },
    { name: "quiet", short: "q", help: "Print no records" },
    { name: "count", short: "n", value: "N", type: "integer", min: 1, help: "End after this many records" },
    WAIT,
    { name: "once", help: "End when the device goes away, rather than wait for it" },
    { name: "test", short: "t", hidden: true, help: "Has no effect, as in stm32-proxy" },
    ...FRAMES,
    ...LINE,
  ],
  subcommands: [
    {
      name: "sniff",
      summary: "put a pseudo-terminal in front of a device, and show both directions",
      usage: ["DEVICE [LINK] [OPTION]..."],
      options: [
        {
          name: "format",
          value: "KIND",
          choices: ["hex", "records", "modbus", "modbus-records", "none"],
          help: "What to show (hex unless given)",
        },
        { name: "proto", value: "FILE", help: "Show the frames of this schema, as records" },
        {
          name: "log-from-device",
          short: "r",
          value: "FILE",
          help: "Append the device's bytes to this file",
        },
        {
          name: "log-to-device",
          short: "R",
          value: "FILE",
          help: "Append the application's bytes to this file",
        },
        WAIT,
        ...FRAMES.filter(({ name }) => name !== "name"),
        ...LINE,
      ],
    },
    {
      name: "serve",
      summary: "offer a device over TCP",
      usage: ["DEVICE [OPTION]..."],
      options: [
        {
          name: "listen",
          short: "l",
          value: "[HOST:]PORT",
          default: "127.0.0.1:54321",
          help: "Where to listen",
          details: "Whoever can connect controls the device: there is no password and no encryption.",
        },
        WAIT,
        ...LINE,
      ],
    },
    {
      name: "attach",
      summary: "make a served device a local pseudo-terminal",
      usage: ["HOST:PORT LINK [OPTION]..."],
      options: [WAIT],
    },
    {
      name: "send",
      summary: "send bytes, and print the answer",
      usage: ["DEVICE HEX... [OPTION]..."],
      options: [
        { name: "modbus", help: "Append the Modbus CRC, and check that of the answer" },
        { name: "raw", help: "Print the answer's bytes as they are, not in hexadecimal" },
        seconds("timeout", 1, "How long the answer may take to begin, and then to end"),
        seconds("silence", 0.1, "The pause that ends the answer"),
        ...LINE,
      ],
    },
    {
      name: "list",
      summary: "list the serial ports",
      usage: ["[--json]"],
      options: [{ name: "json", help: "Print a record for each port" }],
    },
  ],
  examples: [
    { text: "Print a board's messages", command: "serial-proxy sensor.proto -p /dev/ttyACM0" },
    {
      text: "Make them events for web pages",
      command: "serial-proxy sensor.proto -p /dev/ttyACM0 | afb-binder --binding pipe",
    },
    {
      text: "Read a board that prints JSON or text",
      command: "serial-proxy --framing lines -p /dev/ttyUSB0 -b 115200",
    },
    {
      text: "Look at the frame for a record",
      command: `echo '{"name":"Led","value":{"on":true}}' | serial-proxy led.proto --encode | od -t x1`,
    },
    {
      text: "Watch a Modbus master that opens /tmp/meter",
      command: "serial-proxy sniff /dev/ttyUSB0 /tmp/meter --format modbus",
    },
    { text: "Offer a port on loopback", command: "serial-proxy serve /dev/ttyUSB0 -b 19200 --listen 54321" },
    { text: "Use that port as /tmp/remote", command: "serial-proxy attach localhost:54321 /tmp/remote" },
    {
      text: "Ask a power meter for its voltage",
      command: "serial-proxy send /dev/ttyUSB0 --modbus 01 04 0000 0002",
    },
    { text: "Find the port of a board", command: "serial-proxy list" },
  ],
} satisfies CommandSpec;
