// The peer of the serial benchmark: a plain loop that decodes VZ frames with protobufjs and prints records.
import protobuf from "protobufjs";

const type = new protobuf.Root().loadSync(process.argv[2], { keepCase: true }).lookupType("pct");
let pending = Buffer.alloc(0);
for await (const chunk of process.stdin) {
  pending = Buffer.concat([pending, chunk]);
  let [at, text] = [0, ""];
  while (at + 6 <= pending.length) {
    const end = at + 6 + pending.readUInt32LE(at + 2);
    if (end > pending.length) break;
    const value = type.decode(pending.subarray(at + 6, end));
    text += `${JSON.stringify({ time: Date.now() / 1000, name: "pct", value })}\n`;
    at = end;
  }
  pending = pending.subarray(at);
  await new Promise((resolve) => process.stdout.write(text, resolve));
}
