// The C that is the same for every schema. Each source file gets only the helpers that it calls.

/** The types of every header. The version is in the guard, so that headers of different releases cannot mix. */
export const COMMON_TYPES = `
#ifndef PG_TYPES_1
#define PG_TYPES_1

typedef enum {
    PG_OK = 0,
    PG_NO_ROOM,       /* The buffer is too small. */
    PG_INVALID,       /* A count or size is over its bound, a string has no NUL, or which_ names no field. */
    PG_WRITE_FAILED,  /* The write callback returned false. */
    PG_MALFORMED,     /* The bytes are not a message. */
    PG_INCOMPLETE,    /* The rest of a delimited message has not arrived. */
    PG_MISSING,       /* A required field is absent. */
    PG_TOO_LONG,      /* A string or bytes field is over its bound. */
    PG_TOO_MANY,      /* An array or a map is over its bound. */
    PG_TOO_FEW,       /* A field of a fixed length or count is short. */
    PG_OUT_OF_RANGE,  /* A number does not fit its member. */
    PG_NUL_IN_STRING, /* A string holds a NUL, which would cut it short. */
    PG_UNKNOWN_ENTRY  /* Used only inside the decoder. */
} pg_status;

/* What M_encoded_size returns for a struct that is PG_INVALID. */
#define PG_INVALID_SIZE ((size_t)-1)

/* Takes the next bytes of a message, and returns false to give up. */
typedef bool (*pg_write_fn)(void *context, const uint8_t *data, size_t size);

typedef struct {
    pg_write_fn write;
    void *context;
    bool ok;
} pg_stream;

#endif
`;

export const MATH_MACROS = `
#ifndef PG_NAN
#ifdef __GNUC__
#define PG_INFINITY __builtin_inff()
#define PG_NAN __builtin_nanf("")
#else
#include <math.h>
#define PG_INFINITY INFINITY
#define PG_NAN NAN
#endif
#endif
`;

export const MEMORY_FUNCTIONS = `
#if __STDC_HOSTED__ || defined(__cplusplus)
#include <string.h>
#else
void *memcpy(void *, const void *, size_t);
void *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t);
int memcmp(const void *, const void *, size_t);
#endif
`;

const forWidths = (write: (bits: number) => string): string[] => [32, 64].map(write);

const NUMBERS = [
  ...forWidths(
    (bits) => `
static inline uint${bits}_t pg_zigzag${bits}(int${bits}_t value)
{
    return ((uint${bits}_t)value << 1) ^ (0 - (uint${bits}_t)(value < 0));
}`,
  ),
  `
static inline int64_t pg_unzigzag(uint64_t value)
{
    return (int64_t)((value >> 1) ^ (0 - (value & 1)));
}`,
  `
/* Some encoders write a negative int32 in five bytes rather than ten. */
static inline int64_t pg_widen(uint64_t value)
{
    return value >> 32 ? (int64_t)value : (int32_t)(uint32_t)value;
}`,
  `
static inline bool pg_outside(int64_t value, int64_t least, int64_t greatest)
{
    return value < least || value > greatest;
}`,
  ...forWidths((bits) => {
    const type = bits === 32 ? "float" : "double";
    return `
static inline uint${bits}_t pg_${type}_bits(${type} value)
{
    union { ${type} number; uint${bits}_t bits; } both;
    typedef char ${type}_must_have_${bits}_bits[sizeof value == ${bits / 8} ? 1 : -1];
    (void)sizeof(${type}_must_have_${bits}_bits);
    both.number = value;
    return both.bits;
}`;
  }),
  ...forWidths((bits) => {
    const type = bits === 32 ? "float" : "double";
    return `
static inline ${type} pg_${type}_of(uint${bits}_t bits)
{
    union { ${type} number; uint${bits}_t bits; } both;
    both.bits = bits;
    return both.number;
}`;
  }),
];

const MEASURING = [
  ...forWidths(
    (bits) => `
static inline size_t pg_varint${bits}_size(uint${bits}_t value)
{
    size_t size = 1;
    for (; value > 127; value >>= 7) size++;
    return size;
}`,
  ),
  `
static inline size_t pg_with_length(size_t size)
{
    return pg_varint32_size((uint32_t)size) + size;
}`,
  `
static inline size_t pg_text_size(const char *text, size_t capacity)
{
    size_t size = 0;
    while (size < capacity && text[size] != 0) size++;
    return size;
}`,
];

const PUTTING = [
  ...forWidths(
    (bits) => `
static inline uint8_t *pg_put_varint${bits}(uint8_t *p, uint${bits}_t value)
{
    for (; value > 127; value >>= 7) *p++ = (uint8_t)(value | 128);
    *p = (uint8_t)value;
    return p + 1;
}`,
  ),
  `
static inline uint8_t *pg_put_fixed32(uint8_t *p, uint32_t value)
{
    p[0] = (uint8_t)value;
    p[1] = (uint8_t)(value >> 8);
    p[2] = (uint8_t)(value >> 16);
    p[3] = (uint8_t)(value >> 24);
    return p + 4;
}`,
  `
static inline uint8_t *pg_put_fixed64(uint8_t *p, uint64_t value)
{
    return pg_put_fixed32(pg_put_fixed32(p, (uint32_t)value), (uint32_t)(value >> 32));
}`,
  `
static uint8_t *pg_put_bytes(uint8_t *p, const void *data, size_t size)
{
    p = pg_put_varint32(p, (uint32_t)size);
    memcpy(p, data, size);
    return p + size;
}`,
  `
/* One byte was left for the length of what lies from start to end. A longer length moves it up. */
static inline uint8_t *pg_put_length(uint8_t *start, uint8_t *end)
{
    size_t size = (size_t)(end - start);
    if (size > 127) memmove(start - 1 + pg_varint32_size((uint32_t)size), start, size);
    return pg_put_varint32(start - 1, (uint32_t)size) + size;
}`,
];

const SENDING = [
  `
static void pg_send(pg_stream *s, const uint8_t *data, size_t size)
{
    if (s->ok && size > 0) s->ok = s->write(s->context, data, size);
}`,
  ...["varint", "fixed"].flatMap((kind) =>
    forWidths(
      (bits) => `
static void pg_send_${kind}${bits}(pg_stream *s, uint${bits}_t value)
{
    uint8_t bytes[10];
    pg_send(s, bytes, (size_t)(pg_put_${kind}${bits}(bytes, value) - bytes));
}`,
    ),
  ),
  `
static void pg_send_bytes(pg_stream *s, const void *data, size_t size)
{
    pg_send_varint32(s, (uint32_t)size);
    pg_send(s, (const uint8_t *)data, size);
}`,
];

const READING = [
  `
/* One field. Its content lies from data to end, and value is a varint's value or the content's length. */
typedef struct {
    uint64_t value;
    const uint8_t *data;
    const uint8_t *end;
    uint32_t tag;
} pg_field;`,
  `
static const uint8_t *pg_read_long_varint(const uint8_t *p, const uint8_t *end, uint64_t *value)
{
    uint64_t sum = 0;
    for (unsigned shift = 0; shift < 64 && p != end; shift += 7) {
        uint8_t byte = *p++;
        sum |= (uint64_t)(byte & 127) << shift;
        if (byte < 128) {
            *value = sum;
            return shift == 63 && byte > 1 ? NULL : p;
        }
    }
    return NULL;
}`,
  `
/* Gives the byte after it, or NULL. */
static inline const uint8_t *pg_read_varint(const uint8_t *p, const uint8_t *end, uint64_t *value)
{
    if (p == end || *p > 127) return pg_read_long_varint(p, end, value);
    *value = *p;
    return p + 1;
}`,
  `
static inline uint32_t pg_read_fixed32(const uint8_t *p)
{
    return (uint32_t)p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}`,
  `
static inline uint64_t pg_read_fixed64(const uint8_t *p)
{
    return pg_read_fixed32(p) | (uint64_t)pg_read_fixed32(p + 4) << 32;
}`,
  `
/* Reads the field that starts at f->end. The start and the end of a group are fields without content. */
static inline bool pg_read_piece(pg_field *f, const uint8_t *end)
{
    const uint8_t *p = pg_read_varint(f->end, end, &f->value);
    if (!p || f->value < 8 || f->value > UINT32_MAX) return false;
    f->tag = (uint32_t)f->value;
    f->data = p;
    unsigned type = f->tag & 7;
    if (type == 0 || type == 2) {
        if (!(f->end = p = pg_read_varint(p, end, &f->value))) return false;
        if (type == 0) return true;
        f->data = p;
    } else if (type > 5) return false;
    else f->value = type == 5 ? 4 : type == 1 ? 8 : 0;
    if (f->value > (size_t)(end - p)) return false;
    f->end = p + (size_t)f->value;
    return true;
}`,
  `
/* Passes over a group, which is always an unknown field. */
static bool pg_skip_group(pg_field *f, const uint8_t *end)
{
    uint32_t last = f->tag + 1;
    for (size_t depth = 1; depth > 0;) {
        if (!pg_read_piece(f, end)) return false;
        if ((f->tag & 7) == 3) depth++;
        if ((f->tag & 7) == 4) depth--;
    }
    return f->tag == last;
}`,
  `
static inline bool pg_read_field(pg_field *f, const uint8_t *end)
{
    if (!pg_read_piece(f, end)) return false;
    return (f->tag & 7) == 3 ? pg_skip_group(f, end) : (f->tag & 7) != 4;
}`,
  `
static pg_status pg_read_text(const pg_field *f, char *text, size_t capacity)
{
    size_t size = (size_t)f->value;
    if (size >= capacity) return PG_TOO_LONG;
    for (size_t i = 0; i < size; i++) {
        if (f->data[i] == 0) return PG_NUL_IN_STRING;
    }
    memset(text, 0, capacity);
    memcpy(text, f->data, size);
    return PG_OK;
}`,
  `
/* Empty bytes stand for zeros. */
static pg_status pg_read_exactly(const pg_field *f, uint8_t *bytes, size_t size)
{
    if (f->value == 0) memset(bytes, 0, size);
    else if (f->value == size) memcpy(bytes, f->data, size);
    else return f->value < size ? PG_TOO_FEW : PG_TOO_LONG;
    return PG_OK;
}`,
  `
/* Narrows data and size to the message after the length. */
static pg_status pg_read_delimited(const uint8_t **data, size_t *size, size_t *used)
{
    uint64_t length = 0;
    const uint8_t *p = *size ? pg_read_varint(*data, *data + *size, &length) : NULL;
    *used = 0;
    if (!p) return *size < 10 ? PG_INCOMPLETE : PG_MALFORMED;
    size_t head = (size_t)(p - *data);
    if (length > *size - head) return length > INT32_MAX ? PG_MALFORMED : PG_INCOMPLETE;
    *data = p;
    *size = (size_t)length;
    *used = head + *size;
    return PG_OK;
}`,
];

/** Each comes after those that it uses. */
const HELPERS = [...NUMBERS, ...MEASURING, ...PUTTING, ...SENDING, ...READING];

/** The helpers that some code needs. Each is guarded, so that source files can be joined into one. */
export function helpersFor(code: string): string[] {
  const namesIn = (text: string): string[] => text.match(/\bpg_\w+/g) ?? [];
  const wanted = new Set(namesIn(code));
  const found: string[] = [];
  for (const helper of HELPERS.toReversed()) {
    const [name] = namesIn(helper.replace(/^static (inline )?\w+ /m, ""));
    if (!wanted.has(name)) continue;
    for (const other of namesIn(helper)) wanted.add(other);
    const guard = `PG_HAS_${name.slice(3).toUpperCase()}`;
    found.unshift(`#ifndef ${guard}\n#define ${guard}${helper}\n#endif\n`);
  }
  return found;
}
