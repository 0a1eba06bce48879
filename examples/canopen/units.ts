// A plug-in of the canopen binding: each member is a format.
import type { Format } from "afb-toolkit/canopen";

export default {
  fahrenheit: { sizes: [2], decode: (bytes) => (bytes.readInt16LE() * 9 + 160) / 5 },
} satisfies Record<string, Format>;
