// JSON in the layout of dcf2afb.py, so that regenerating a file under version control changes no byte.

/** Indented by three spaces or on one line, and in ASCII. */
export function formatJson(value: unknown, compact: boolean): string {
  const indented = JSON.stringify(value, null, compact ? 1 : 3);
  // A line end inside a string is escaped, so every one here is layout.
  const text = compact ? indented.replace(/(,?)\n */g, (_, comma) => (comma ? ", " : "")) : indented;
  const escaped = text.replace(
    /[\u007f-\uffff]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return `${escaped}\n`;
}
