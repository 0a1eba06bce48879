// A plug-in that warns when the temperature falls below zero.
//   serial-proxy sensor.proto -p /dev/ttyACM0 -g frost-alarm.ts
// `proto-gen --target ts sensor.proto` writes the whole type of a message.
import type { Plugin } from "afb-toolkit/serial";

let isFreezing = false;

export default {
  process({ temp_value_C: temperature }) {
    if (temperature === null) return;
    if (temperature < 0 && !isFreezing) console.error(`frost: ${temperature} °C`);
    isFreezing = temperature < 0;
  },
} satisfies Plugin<{ temp_value_C: number | null }>;
