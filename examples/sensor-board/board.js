// Plays the board where there is no compiler: it writes the same frames as board.c, to stdout.
//   node board.js | serial-proxy sensor.proto -p -
import { fileURLToPath } from "node:url";
import { loadSchema } from "afb-toolkit/proto";
import { createProtocol } from "afb-toolkit/serial";

const protocol = createProtocol({
  schema: loadSchema(fileURLToPath(new URL("sensor.proto", import.meta.url))),
});

function wave(middle, swing, seconds) {
  const value = middle + swing * Math.sin((2 * Math.PI * performance.now()) / 1000 / seconds);
  return Number((value + (Math.random() * swing) / 12).toFixed(2));
}

process.stdout.on("error", () => process.exit());
setInterval(() => {
  const value = {
    temp_value_C: wave(21, 1.5, 45),
    hum_value: wave(48, 6, 70),
    pressure_value: wave(1013, 2, 200),
  };
  process.stdout.write(protocol.encode({ name: "pct", value }));
}, 200);
