import type { CommandSpec } from "../cli/spec.js";

export interface SimOptions {
  port?: number;
  listen?: string;
  pty?: string;
  "save-config"?: string;
  set: string[];
  input?: string;
  vary?: boolean;
  fill?: boolean;
  delay?: number;
  exception?: number;
  drop?: boolean;
  corrupt?: boolean;
  only: string[];
  every?: number;
  times?: number;
  trace?: boolean;
}

const LINKS = "Links";
const VALUES = "Values";
const FAULTS = "Faults";

export default {
  name: "modbus-sim",
  summary: "play the Modbus devices of a binding's configuration",
  usage: ["[OPTION]... CONFIG", "[OPTION]... CONFIG -- COMMAND [ARGUMENT]..."],
  options: [
    {
      name: "port",
      short: "p",
      value: "PORT",
      type: "integer",
      min: 0,
      max: 65535,
      group: LINKS,
      help: "Serve Modbus TCP on this port of loopback; 0 takes a free one",
      details: "Each further link of the configuration gets the next port, or another free one.",
    },
    {
      name: "pty",
      value: "PATH",
      group: LINKS,
      help: "Serve all devices by RTU on a pseudo-terminal of this name",
    },
    {
      name: "listen",
      short: "l",
      value: "URI",
      group: LINKS,
      help: "Serve all devices at tcp://HOST:PORT, rtu+tcp://HOST:PORT or a real port's tty://PATH:BAUD",
    },
    {
      name: "save-config",
      value: "FILE",
      group: LINKS,
      help: "Write a configuration whose devices are the simulated ones",
      details: "It appears once the simulator answers, and suits afb-binder --config and modbus-poll.",
    },
    { name: "trace", short: "v", group: LINKS, help: "Print each frame on stderr" },
    {
      name: "set",
      short: "s",
      value: "SENSOR=VALUE",
      repeat: true,
      group: VALUES,
      help: "Give a sensor a value or a wave, as JSON or plain text",
    },
    {
      name: "input",
      short: "i",
      value: "FILE",
      group: VALUES,
      help: "Take values from these records; - is stdin",
    },
    { name: "vary", group: VALUES, help: 'Move the numbers and booleans that have no "simulate" key' },
    { name: "fill", group: VALUES, help: "Serve the addresses that no sensor holds too" },
    {
      name: "delay",
      value: "MS",
      type: "integer",
      min: 0,
      max: 3_600_000,
      group: FAULTS,
      help: "Reply this much later",
    },
    {
      name: "exception",
      value: "CODE",
      type: "integer",
      min: 1,
      max: 255,
      group: FAULTS,
      help: "Reply with this exception",
    },
    { name: "drop", group: FAULTS, help: "Ignore the request" },
    { name: "corrupt", group: FAULTS, help: "Damage the reply: its CRC on RTU, its function code on TCP" },
    {
      name: "only",
      value: "PATTERN",
      repeat: true,
      group: FAULTS,
      help: "Hit only the requests to this device PREFIX, or that touch this PREFIX/SENSOR",
    },
    { name: "every", value: "N", type: "integer", min: 1, group: FAULTS, help: "Hit only every Nth request" },
    { name: "times", value: "N", type: "integer", min: 1, group: FAULTS, help: "Hit only N requests in all" },
  ],
  examples: [
    { text: "Play a meter where its configuration expects it", command: "modbus-sim meter.json" },
    {
      text: "Run the binder against simulated devices",
      command: "modbus-sim -p 0 --save-config sim.json plant.json -- afb-binder -b modbus --config sim.json",
    },
    {
      text: "Be a serial slave",
      command: "modbus-sim --pty /tmp/rs485 --set meter/frequency=49.9 meter.json",
    },
    {
      text: "Pipe a value in",
      command: `echo '{"name":"meter/frequency","value":50.2}' | modbus-sim --input - meter.json`,
    },
    { text: "Answer every fifth request too late", command: "modbus-sim --delay 800 --every 5 meter.json" },
  ],
} satisfies CommandSpec;
