// From a ParameterName to the words of a uid.

export interface NameOptions {
  /** Between words; `-` by default. */
  separator?: string;
  capitalize?: boolean;
  /** Keep this many words. */
  count?: number;
  /** Cut long words to this length; `limit` by default. */
  truncate?: number;
  /** A word is long above this length; `truncate` by default. */
  limit?: number;
}

// Unicode's digits are the decimal ones and the raised, lowered and circled ones, but no fractions.
const DIGIT =
  "\\p{Nd}²³¹\\u1369-\\u1371\\u19da⁰⁴-⁹₀-₉①-⑨⑴-⑼⒈-⒐⓪⓵-⓽⓿❶-❾➀-➈➊-➒" +
  "\\u{10a40}-\\u{10a43}\\u{10e60}-\\u{10e68}\\u{11052}-\\u{1105a}\\u{1f100}-\\u{1f10a}";
const DIGITS = new RegExp(`[${DIGIT}]+`, "gu");
const STARTS_WITH_DIGIT = new RegExp(`^[${DIGIT}]`, "u");

export function transformName(name: string, options: NameOptions = {}): string {
  const { separator = "-", capitalize, count = 0, truncate = options.limit ?? 0, limit = 0 } = options;
  let words = splitWords(withoutParentheses(name));
  if (count > 0) words = words.slice(0, count);
  if (truncate > 0) words = words.map((word) => shorten(word, truncate, Math.max(limit, truncate)));
  return (capitalize ? words.map(capitalized) : words).join(separator);
}

/** An outermost group becomes a space. An unclosed one takes the rest, and a stray `)` vanishes. */
function withoutParentheses(name: string): string {
  let depth = 0;
  return name.replace(/[()]|[^()]+/g, (piece) => {
    if (piece === "(") return depth++ === 0 ? " " : "";
    if (piece !== ")") return depth === 0 ? piece : "";
    depth = Math.max(depth - 1, 0);
    return "";
  });
}

function splitWords(text: string): string[] {
  const spaced = text
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .replace(/\p{Lowercase}(?=\p{Uppercase})/gu, "$& ")
    .replace(DIGITS, " $& ");
  return spaced.toLowerCase().split(" ").filter(Boolean);
}

function shorten(word: string, length: number, limit: number): string {
  const characters = [...word];
  return characters.length <= limit || STARTS_WITH_DIGIT.test(word)
    ? word
    : characters.slice(0, length).join("");
}

/** The capital of a letter such as ß has two letters, of which only the first stays large. */
function capitalized(word: string): string {
  return word.replace(/^./u, (first) =>
    first.toUpperCase().replace(/(?<=.).+/u, (rest) => rest.toLowerCase()),
  );
}
