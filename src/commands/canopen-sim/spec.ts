import type { CommandSpec } from "../cli/spec.js";

export interface SimOptions {
  bus?: string;
  "node-id"?: number;
  set: string[];
  vary?: boolean;
  stdin?: boolean;
  quiet?: boolean;
}

export default {
  name: "canopen-sim",
  summary: "simulate the CANopen slave of an EDS or DCF file",
  usage: ["[OPTION]... --bus BUS FILE"],
  options: [
    {
      name: "bus",
      short: "b",
      value: "BUS",
      help: "The bus to join: vcan0, slcan:DEVICE or socketcand://HOST:PORT/NAME",
    },
    {
      name: "node-id",
      short: "n",
      value: "ID",
      type: "integer",
      min: 1,
      max: 127,
      help: "The node id; by default that of the DCF, or 2",
    },
    {
      name: "set",
      short: "s",
      value: "NAME=VALUE",
      repeat: true,
      help: "Give a uid or a register this value at each start",
    },
    { name: "vary", help: "Move the numeric inputs along slow waves" },
    { name: "stdin", help: "Take values, emergencies and power cuts from the records on stdin" },
    { name: "quiet", short: "q", help: "Do not report changes of state" },
  ],
  examples: [
    {
      text: "Be node 5, with inputs that move",
      command: "canopen-sim --bus vcan0 --node-id 5 --vary device.eds",
    },
    {
      text: "Send a heartbeat twice a second",
      command: "canopen-sim --bus vcan0 --set 0x101700=500 device.eds",
    },
    {
      text: "Send an emergency",
      command: `echo '{"name":"emcy","value":"0x2310"}' | canopen-sim --stdin --bus vcan0 device.eds`,
    },
  ],
} satisfies CommandSpec;
