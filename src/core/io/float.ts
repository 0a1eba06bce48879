const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** The number with the fewest digits that reads back as the same 32-bit float: 21.3, not 21.299999237060547. */
export function shortestFloat(value: number): number {
  const size = Math.abs(value);
  // In this range the powers of ten are exact, and so is the arithmetic on them.
  if (size >= 1e-7 && size < 1e6) {
    const first = 5 - Math.floor(Math.log10(size));
    for (let decimals = first; decimals <= first + 3; decimals++) {
      const scale = POWERS_OF_TEN[decimals];
      const candidate = Math.round(size * scale) / scale;
      if (Math.fround(candidate) === size) return value < 0 ? -candidate : candidate;
    }
  }
  return size === 0 || !Number.isFinite(size) ? value : Math.sign(value) * searchDigits(size);
}

function searchDigits(size: number): number {
  // Any six digits survive the trip through a normal float, so rounding to six finds the shorter forms too.
  for (let digits = size < 2 ** -126 ? 1 : 6; digits < 9; digits++) {
    const nearest = Number(size.toPrecision(digits));
    if (Math.fround(nearest) === size) return nearest;
    // Above a power of two the floats are twice as far apart, so a farther decimal may still read back.
    const above = Number((size * (1 + 2 ** -25)).toPrecision(digits));
    if (Math.fround(above) === size) return above;
  }
  return Number(size.toPrecision(9));
}
