const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };

export type Colour = keyof typeof COLOURS;

/** Whether a stream is a terminal whose user has not turned colour off. */
export function wantsColour(stream: { isTTY?: boolean }): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== "dumb";
}

export function paint(colour: Colour, text: string): string {
  return `\x1b[${COLOURS[colour]}m${text}\x1b[0m`;
}

/** Escapes control characters, so that text from an input stays on its line and cannot steer a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t]/gu, (char) =>
    char === "\n" ? "\\n" : `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
