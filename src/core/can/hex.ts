// Bytes as hexadecimal text.

const DIGIT_VALUES = new Int8Array(128).fill(-1);
for (let value = 0; value < 16; value++) {
  for (const digit of value.toString(16) + value.toString(16).toUpperCase()) {
    DIGIT_VALUES[digit.charCodeAt(0)] = value;
  }
}

const BYTE_TEXTS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).toUpperCase().padStart(2, "0"));

/** The value of the hex digit at an index, or -1. */
export function hexDigitAt(text: string, index: number): number {
  const code = text.charCodeAt(index);
  return code < 128 ? DIGIT_VALUES[code] : -1;
}

/** The bytes that part of a text spells, or undefined when it is not pairs of hex digits. */
export function parseHex(text: string, start: number = 0, end: number = text.length): Uint8Array | undefined {
  if (end < start || (end - start) & 1) return undefined;
  const bytes = new Uint8Array((end - start) >> 1);
  for (let index = 0, at = start; at < end; at += 2) {
    const byte = (hexDigitAt(text, at) << 4) | hexDigitAt(text, at + 1);
    if (byte < 0) return undefined;
    bytes[index++] = byte;
  }
  return bytes;
}

/** Upper-case pairs of digits. */
export function formatHex(bytes: Uint8Array, separator: string = ""): string {
  let text = "";
  for (const byte of bytes) text += text === "" ? BYTE_TEXTS[byte] : separator + BYTE_TEXTS[byte];
  return text;
}
