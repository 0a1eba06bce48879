// COBS and SLIP: two ways to keep a delimiter out of a payload.

export interface Stuffing {
  delimiter: number;
  /** Why `unstuff` refuses a frame. */
  fault: string;
  /** A whole frame, with its delimiter. */
  stuff(payload: Uint8Array): Buffer;
  /** Writes the payload of a frame without its delimiter to `output`. Gives its length, or -1. */
  unstuff(bytes: Buffer, start: number, end: number, output: Buffer): number;
}

const FULL_BLOCK = 255;

export const COBS: Stuffing = {
  delimiter: 0,
  fault: "a COBS code points beyond the delimiter",

  stuff(payload) {
    const frame = Buffer.alloc(payload.length + Math.ceil(payload.length / 254) + 2);
    let code = 0;
    let length = 1;
    for (let at = 0; at < payload.length; at++) {
      if (payload[at] !== 0) frame[length++] = payload[at];
      if (payload[at] === 0 || (length - code === FULL_BLOCK && at + 1 < payload.length)) {
        frame[code] = length - code;
        code = length++;
      }
    }
    frame[code] = length - code;
    return frame.subarray(0, length + 1);
  },

  unstuff(bytes, start, end, output) {
    let at = start;
    while (at < end) at += bytes[at];
    if (at > end) return -1;
    let length = 0;
    for (at = start; at < end; ) {
      const code = bytes[at++];
      for (let left = code - 1; left > 0; left--) output[length++] = bytes[at++];
      if (code !== FULL_BLOCK && at < end) output[length++] = 0;
    }
    return length;
  },
};

const END = 0xc0;
const ESCAPE = 0xdb;
const ESCAPED_END = 0xdc;
const ESCAPED_ESCAPE = 0xdd;

export const SLIP: Stuffing = {
  delimiter: END,
  fault: "a SLIP escape is followed by a wrong byte",

  stuff(payload) {
    const frame = Buffer.alloc(payload.length * 2 + 1);
    let length = 0;
    for (const byte of payload) {
      if (byte === END || byte === ESCAPE) frame[length++] = ESCAPE;
      frame[length++] = byte === END ? ESCAPED_END : byte === ESCAPE ? ESCAPED_ESCAPE : byte;
    }
    frame[length++] = END;
    return frame.subarray(0, length);
  },

  unstuff(bytes, start, end, output) {
    let length = 0;
    for (let at = start; at < end; at++) {
      if (bytes[at] !== ESCAPE) output[length++] = bytes[at];
      else if (bytes[++at] === ESCAPED_END) output[length++] = END;
      else if (bytes[at] === ESCAPED_ESCAPE) output[length++] = ESCAPE;
      else return -1;
    }
    return length;
  },
};
