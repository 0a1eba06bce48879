import { recordInteger } from "../../io/records.js";

/** `digits` times ten to the `exponent`. */
interface Decimal {
  digits: bigint;
  exponent: number;
}

/** How far from a whole step, in parts of one, a written value may be and still count as on it. */
const STEP_TOLERANCE = 1_000_000n;

/**
 * `raw * scale + offset` and back. Integers are scaled in decimal, so that 219 at a scale of 0.1 is 21.9
 * and not 21.900000000000002, and so that a 64-bit counter keeps its last digits.
 */
export class Scaling {
  readonly isIdentity: boolean;
  private readonly factor: Decimal;
  private readonly addend: Decimal;

  constructor(
    readonly scale: number = 1,
    readonly offset: number = 0,
  ) {
    this.isIdentity = scale === 1 && offset === 0;
    this.factor = decimalOf(scale);
    this.addend = decimalOf(offset);
  }

  /** A whole result beyond 2^53 is a decimal string. */
  ofInteger(raw: bigint): number | string {
    if (this.isIdentity) return recordInteger(raw);
    const exponent = Math.min(this.factor.exponent, this.addend.exponent, 0);
    const digits = raw * digitsAt(this.factor, exponent) + digitsAt(this.addend, exponent);
    return exponent === 0 ? recordInteger(digits) : Number(`${digits}e${exponent}`);
  }

  /** The nearest raw integer, and whether the value is on that step. */
  toInteger(value: number | bigint): { raw: bigint; exact: boolean } {
    const given = decimalOf(value);
    const exponent = Math.min(given.exponent, this.factor.exponent, this.addend.exponent);
    const distance = digitsAt(given, exponent) - digitsAt(this.addend, exponent);
    const step = digitsAt(this.factor, exponent);
    const steps = (2n * absolute(distance) + absolute(step)) / (2n * absolute(step));
    const raw = distance < 0n === step < 0n ? steps : -steps;
    const remainder = absolute(distance - raw * step);
    return { raw, exact: this.isIdentity ? remainder === 0n : remainder * STEP_TOLERANCE <= absolute(step) };
  }

  ofFloat(raw: number): number {
    return this.isIdentity ? raw : raw * this.scale + this.offset;
  }

  toFloat(value: number): number {
    return (value - this.offset) / this.scale;
  }
}

function decimalOf(value: number | bigint): Decimal {
  const [mantissa, power = "0"] = String(value).split("e");
  const [whole, fraction = ""] = mantissa.split(".");
  return { digits: BigInt(whole + fraction), exponent: Number(power) - fraction.length };
}

function digitsAt({ digits, exponent }: Decimal, lower: number): bigint {
  return digits * 10n ** BigInt(exponent - lower);
}

function absolute(value: bigint): bigint {
  return value < 0n ? -value : value;
}
