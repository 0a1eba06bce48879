// Frames to bytes and back. Nothing here knows a port.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { formatSize } from "../../io/limits.js";
import { Resemblance } from "../../proto/codec/resemblance.js";
import { appendChecksum, CHECKSUMS } from "./checksum.js";
import type { Deframer } from "./deframer.js";
import { DelimitedDeframer } from "./delimited.js";
import { LineDeframer } from "./lines.js";
import {
  type DeframerOptions,
  FRAMINGS,
  type FramingOptions,
  MAX_FRAME_BYTES,
  type PayloadFormat,
} from "./options.js";
import { COBS, SLIP } from "./stuffing.js";
import { frameVarint, VarintDeframer } from "./varint.js";
import { frameVz, VzDeframer } from "./vz.js";

const ANY_BYTES: PayloadFormat<Buffer> = {
  read: (bytes, start, end) => Buffer.from(bytes.subarray(start, end)),
  resemblance: () => Resemblance.close,
};

/** The bytes to send for a payload. */
export function encodeFrame(payload: Uint8Array, options: FramingOptions = {}): Buffer {
  const { framing = "vz", crc, maxBytes = MAX_FRAME_BYTES } = checkOptions(options);
  if (payload.length > maxBytes) {
    throw new Failure(
      `its ${payload.length} bytes are more than the limit of ${formatSize(maxBytes)} for a frame`,
    );
  }
  const body = crc ? appendChecksum(payload, crc) : payload;
  if (framing === "vz") return frameVz(body);
  if (framing === "varint") return frameVarint(body);
  if (framing === "cobs") return COBS.stuff(body);
  if (framing === "lines") return frameLine(body);
  if (body.length === 0) throw new Failure("an empty payload cannot travel over SLIP without a CRC");
  return SLIP.stuff(body);
}

/** A receiver of payloads of any content. One that knows the schema recovers better: see `createProtocol`. */
export function createDeframer(options: DeframerOptions = {}): Deframer<Buffer> {
  return deframerOf(ANY_BYTES, options);
}

export function deframerOf<Item>(format: PayloadFormat<Item>, options: DeframerOptions): Deframer<Item> {
  const { framing = "vz" } = checkOptions(options);
  if (framing === "vz") return new VzDeframer(format, options);
  if (framing === "varint") return new VarintDeframer(format, options);
  if (framing === "lines") return new LineDeframer(format, options);
  return new DelimitedDeframer(framing === "cobs" ? COBS : SLIP, format, options);
}

function frameLine(text: Uint8Array): Buffer {
  if (text.includes(10) || text.includes(13)) throw new Failure("a line cannot hold a line end");
  return Buffer.concat([text, Buffer.from("\n")]);
}

function checkOptions(options: FramingOptions): FramingOptions {
  const { framing = "vz", crc } = options;
  if (!FRAMINGS.includes(framing))
    throw new Failure(`expected a framing of ${FRAMINGS.join(", ")}, found ${preview(framing)}`);
  if (crc !== undefined && !Object.hasOwn(CHECKSUMS, crc)) {
    throw new Failure(`expected a CRC of ${Object.keys(CHECKSUMS).join(", ")}, found ${preview(crc)}`);
  }
  if (framing === "lines" && crc) throw new Failure("lines cannot carry a CRC");
  return options;
}
