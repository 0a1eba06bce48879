// IEEE 754 numbers of 16, 32 and 64 bits.

const view = new DataView(new ArrayBuffer(8));
const [HALF_SIGN, HALF_INFINITY, HALF_NAN] = [0x8000, 0x7c00, 0x7e00];

export function floatOfBits(bits: bigint, size: number): number {
  if (size === 16) return halfOfBits(Number(bits));
  view.setBigUint64(0, bits);
  return size === 32 ? view.getFloat32(4) : view.getFloat64(0);
}

export function bitsOfFloat(value: number, size: number): bigint {
  if (size === 16) return BigInt(bitsOfHalf(value));
  if (size === 32) view.setFloat32(0, value);
  else view.setFloat64(0, value);
  return view.getBigUint64(0) >> BigInt(64 - size);
}

function halfOfBits(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const sign = bits & HALF_SIGN ? -1 : 1;
  if (exponent === 31) return fraction === 0 ? sign * Infinity : Number.NaN;
  return sign * (exponent === 0 ? fraction : 1024 + fraction) * 2 ** (Math.max(exponent, 1) - 25);
}

function bitsOfHalf(value: number): number {
  if (Number.isNaN(value)) return HALF_NAN;
  const size = Math.abs(value);
  const exponent = Math.min(Math.max(Math.floor(Math.log2(size)), -14), 16);
  // A fraction that rounds up to 2048 carries into the exponent, as it should.
  const bits = (exponent + 14) * 1024 + Math.round(size * 2 ** (10 - exponent));
  return (value < 0 ? HALF_SIGN : 0) | Math.min(bits, HALF_INFINITY);
}
