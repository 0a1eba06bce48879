// Bytes as people type and read them.
import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";

/** `01 04 ff` */
export function formatHex(bytes: Uint8Array): string {
  return Buffer.from(bytes)
    .toString("hex")
    .replace(/..(?!$)/g, "$& ");
}

/** Reads `0104ff`, `01 04 FF`, `0x01,0x4`, `01:04` or `\x01\x04`. */
export function parseHex(text: string): Buffer {
  const words = text.split(/[\s,:]+|(?=\\x)/).filter(Boolean);
  const digits = words.map((word) => {
    const [, prefix, body] = /^(0x|\\x)?([\da-f]+)$/i.exec(word) ?? [];
    if (prefix && body.length === 1) return `0${body}`;
    if (body && body.length % 2 === 0) return body;
    throw new Failure(`expected pairs of hexadecimal digits, found ${preview(word)}`);
  });
  return Buffer.from(digits.join(""), "hex");
}

/** Whether bytes are what a console prints: ASCII, with tabs, line ends and colours. */
export function isConsoleText(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte > 0x7e || (byte < 0x20 && byte !== 9 && byte !== 10 && byte !== 13 && byte !== 27)) return false;
  }
  return true;
}

export function countBytes(count: number): string {
  return `${count} byte${count === 1 ? "" : "s"}`;
}
