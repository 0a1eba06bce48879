import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";

export const PARITIES = ["none", "even", "odd"] as const;

export type Parity = (typeof PARITIES)[number];

/** How characters travel on a serial line. */
export interface LineSettings {
  baudRate: number;
  dataBits: 5 | 6 | 7 | 8;
  parity: Parity;
  stopBits: 1 | 2;
}

const FASTEST_BAUD_RATE = 100_000_000;

/** Checks settings, and completes them with 9600 baud and 8N1. */
export function completeSettings(given: Partial<LineSettings>): LineSettings {
  const { baudRate = 9600, dataBits = 8, parity = "none", stopBits = 1 } = given;
  const isRate = Number.isInteger(baudRate) && baudRate > 0 && baudRate <= FASTEST_BAUD_RATE;
  if (!isRate) throw new Failure(`expected a baud rate such as 9600, found ${preview(baudRate)}`);
  if (![5, 6, 7, 8].includes(dataBits)) {
    throw new Failure(`expected 5 to 8 data bits, found ${preview(dataBits)}`);
  }
  if (!PARITIES.includes(parity)) {
    throw new Failure(`expected the parity none, even or odd, found ${preview(parity)}`);
  }
  if (stopBits !== 1 && stopBits !== 2) {
    throw new Failure(`expected 1 or 2 stop bits, found ${preview(stopBits)}`);
  }
  return { baudRate, dataBits, parity, stopBits };
}
