// The functions of one message.
import { initialValue } from "../emit/initializers.js";
import { block, defineFunction, joinLines, type Lines, stringLiteral } from "../emit/text.js";
import { isArray, isMapEntry, type Slot, type Struct } from "../layout/types.js";
import type { Context } from "./context.js";
import { decodeWhole, mergeBody } from "./decoder.js";
import { measureBody, putBody, sendBody } from "./encoder.js";
import { checkBody } from "./tally.js";

export interface CFunction {
  /** What follows the message's name. An ending that starts with `pg_` is only for generated code. */
  ending: string;
  head: string;
  body: () => Lines;
}

const BUFFER = "uint8_t *buffer, size_t capacity, size_t *written";
const MEASURED = "if (size == PG_INVALID_SIZE) return PG_INVALID;";

/** The variables that a body may use without declaring them. */
const LOCALS = { status: "pg_status status;", length: "size_t length;", start: "uint8_t *start;" };

export function functionsOf(context: Context, struct: Struct): CFunction[] {
  const type = context.type(struct);
  const tally = context.needsTally(struct) ? `${context.call(struct, "pg_tally")} *t` : undefined;
  const make = (result: string, ending: string, parameters: string, body: () => Lines): CFunction => {
    return { ending, body, head: `${result}${context.call(struct, ending)}(${parameters})` };
  };
  const [reads, writes] = [`const ${type} *m`, `${type} *m`];
  const source = `${writes}, const uint8_t *p, const uint8_t *end`;
  const inner = [
    make("void ", "init", writes, () => initBody(context, struct)),
    make("size_t ", "encoded_size", reads, () => measureBody(context, struct)),
    make("uint8_t *", "pg_put", `${reads}, uint8_t *p`, () => putBody(context, struct)),
    make("void ", "pg_send", `${reads}, pg_stream *s`, () => sendBody(context, struct)),
    make("pg_status ", "pg_merge", tally ? `${source}, ${tally}` : source, () => mergeBody(context, struct)),
    ...(tally
      ? [make("pg_status ", "pg_check", `${reads}, const ${tally}`, () => checkBody(context, struct))]
      : []),
  ];
  if (isMapEntry(struct)) return inner;
  const outer = Object.entries(entryPoints(context, struct));
  return [
    ...inner,
    ...outer.map(([ending, [parameters, body]]) => make("pg_status ", ending, parameters, () => body)),
  ];
}

/** The parameters and the body of each function that firmware calls. */
function entryPoints(context: Context, struct: Struct): Record<string, [string, Lines]> {
  const [type, call] = [context.type(struct), (ending: string) => context.call(struct, ending)];
  const measure = [`size_t size = ${call("encoded_size")}(m);`, MEASURED];
  const encoder = (room: string, ...rest: Lines[]): [string, Lines] => [
    `const ${type} *m, ${BUFFER}`,
    ["*written = 0;", measure, `if (${room} > capacity) return PG_NO_ROOM;`, rest, "return PG_OK;"],
  ];
  const writer = (prefix?: string): [string, Lines] => [
    `const ${type} *m, pg_write_fn write, void *context`,
    [
      "pg_stream s = {write, context, true};",
      measure,
      prefix,
      `${call("pg_send")}(m, &s);`,
      "return s.ok ? PG_OK : PG_WRITE_FAILED;",
    ],
  ];
  const put = (at: string): string => `${call("pg_put")}(m, ${at});`;
  const input = `${type} *m, const uint8_t *data, size_t size`;
  const framed = (context.run.options.frames ?? []).map((framing) => {
    const upper = `PG_${framing.toUpperCase()}`;
    const wrap = `*written = pg_${framing}_wrap(buffer, size);`;
    return [`encode_${framing}`, encoder(`${upper}_SIZE(size)`, put(`buffer + ${upper}_OFFSET(size)`), wrap)];
  });
  return {
    encode: encoder("size", put("buffer"), "*written = size;"),
    decode: [
      input,
      [decodeWhole(context, struct, "m", "data", "size ? data + size : data"), "return status;"],
    ],
    encode_delimited: encoder(
      "pg_with_length(size)",
      put("pg_put_varint32(buffer, (uint32_t)size)"),
      "*written = pg_with_length(size);",
    ),
    decode_delimited: [
      `${input}, size_t *used`,
      [
        "status = pg_read_delimited(&data, &size, used);",
        `return status == PG_OK ? ${call("decode")}(m, data, size) : status;`,
      ],
    ],
    write: writer(),
    write_delimited: writer("pg_send_varint32(&s, (uint32_t)size);"),
    ...Object.fromEntries(framed),
  };
}

/** The definition, with the variables that its body uses and a mention of the parameters that it does not. */
export function defineCFunction({ head, body }: CFunction): Lines {
  const lines = joinLines(body());
  const code = lines.replace(/\/\*.*?\*\/|"(?:\\.|[^"\\])*"/g, "");
  const uses = (name: string): boolean => new RegExp(`(?<![\\w.]|->)${name}\\b`).test(code);
  const locals = Object.entries(LOCALS).map(([name, declaration]) => uses(name) && declaration);
  const unused = ["m", "s"].filter((name) => new RegExp(`\\*${name}[,)]`).test(head) && !uses(name));
  return defineFunction(
    head,
    locals,
    unused.map((name) => `(void)${name};`),
    lines.trimEnd() || undefined,
  );
}

function initBody(context: Context, struct: Struct): Lines {
  return ["memset(m, 0, sizeof *m);", struct.slots.map((slot) => setDefault(context, slot))];
}

function setDefault(context: Context, slot: Slot): Lines {
  if (!hasDefaults(context, slot)) return undefined;
  const access = context.access(slot);
  const inner = context.layout.inner(slot);
  const target = isArray(slot) ? `${access}[i]` : access;
  const value = slot.defaultValue;
  if (value instanceof Uint8Array) {
    const hasSize = slot.type === "bytes" && !slot.fixedLength;
    const copy = `memcpy(${access}${hasSize ? ".bytes" : ""}, ${stringLiteral(value)}, ${value.length});`;
    return [copy, hasSize && `${access}.size = ${value.length};`];
  }
  const set = inner
    ? `${context.call(inner, "init")}(&${target});`
    : `${target} = ${initialValue(context, slot, false)};`;
  return isArray(slot) ? block(`for (size_t i = 0; i < ${slot.maxCount}; i++)`, set) : set;
}

/** Whether a member starts as something other than zeros. Unions and growing arrays start empty. */
function hasDefaults(context: Context, slot: Slot): boolean {
  if (slot.union || slot.rule === "REPEATED") return false;
  return (
    slot.type === "message" ||
    !/^(0\w*|0\.0f?|false|""|\{0\}|\{0, \{0\}\})$/.test(initialValue(context, slot, false))
  );
}
