// Globs over names. Clients supply patterns, so matching must take bounded time: the glob libraries
// compile to regular expressions, which backtrack exponentially on `*a*a*a*a*b`.

/** A star, or a test of one character. */
type Piece = "*" | ((char: string) => boolean);

export interface GlobOptions {
  /** Whether `*` and `?` stop at a slash, as they do in verb names. */
  withinSegment?: boolean;
  ignoreCase?: boolean;
}

/** Whether a pattern has a wildcard. */
export function isGlob(pattern: string): boolean {
  return /[*?[]/.test(pattern);
}

/** Compiles a pattern with `*`, `?`, `[a-z]`, `[!a-z]` and `\` escapes. A name always matches itself. */
export function compileGlob(pattern: string, options: GlobOptions = {}): (name: string) => boolean {
  if (options.ignoreCase) {
    const matches = compileGlob(pattern.toLowerCase(), { ...options, ignoreCase: false });
    return (name) => matches(name.toLowerCase());
  }
  if (!isGlob(pattern)) return (name) => name === pattern;
  if (options.withinSegment) {
    const segments = pattern.split("/").map((segment) => compileGlob(segment));
    return (name) => {
      const parts = name.split("/");
      return parts.length === segments.length && segments.every((matches, index) => matches(parts[index]));
    };
  }
  if (pattern === "*") return () => true;
  const pieces = (pattern.match(/\\.|\[[!^]?.[^\]]{0,255}\]|./gsu) ?? []).map(compilePiece);
  return (name) => name === pattern || matchPieces(pieces, [...name]);
}

function compilePiece(text: string): Piece {
  if (text === "*") return "*";
  if (text === "?") return () => true;
  if (text[0] === "[" && text.length > 2) return compileSet(text.slice(1, -1));
  const literal = text[0] === "\\" && text.length > 1 ? text.slice(1) : text;
  return (char) => char === literal;
}

function compileSet(body: string): Piece {
  const negated = /^[!^]./su.test(body);
  const ranges = [...body.slice(negated ? 1 : 0).matchAll(/(.)(?:-(.))?/gsu)];
  return (char) => ranges.some(([, low, high = low]) => char >= low && char <= high) !== negated;
}

/** Only the latest star ever needs to take more characters. */
function matchPieces(pieces: Piece[], chars: string[]): boolean {
  let piece = 0;
  let star = -1;
  let starEnd = 0;
  for (let at = 0; at < chars.length; ) {
    const current = pieces[piece];
    if (current === "*") {
      star = piece++;
      starEnd = at;
    } else if (current?.(chars[at])) {
      piece++;
      at++;
    } else if (star < 0) return false;
    else {
      piece = star + 1;
      at = ++starEnd;
    }
  }
  while (pieces[piece] === "*") piece++;
  return piece === pieces.length;
}
