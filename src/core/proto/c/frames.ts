// The frames of serial-proxy, as functions in the header.
import type { Lines } from "../emit/text.js";
import type { GenerateOptions } from "../generation.js";
import { checksumHelpers } from "./checksum.js";

const RECEIVER = `
#ifndef PG_RECEIVER
/* Collects one frame. After a receive function returns true, the payload is the first size bytes of buffer. */
typedef struct {
    uint8_t *buffer;
    size_t capacity;
    size_t size;
    size_t filled;
    uint32_t wanted;
    uint16_t marker;
    uint8_t state;
} pg_receiver;

/* The initializer of a receiver that fills this array, which needs room for a payload and PG_CRC_SIZE. */
#define PG_RECEIVER(array) {(array), sizeof(array), 0, 0, 0, 0, 0}
#endif
`;

const VZ = `
#ifndef PG_VZ_SIZE
/* The room for a frame with this much payload, and where in it the payload is put. */
#define PG_VZ_SIZE(payload) ((payload) + PG_CRC_SIZE + 6)
#define PG_VZ_OFFSET(payload) 6

/* Makes a frame around the payload at PG_VZ_OFFSET, and gives its size. */
static inline size_t pg_vz_wrap(uint8_t *frame, size_t size)
{
    size = pg_crc_append(frame + 6, size);
    frame[0] = 0x56;
    frame[1] = 0x5a;
    for (unsigned i = 0; i < 4; i++) frame[2 + i] = (uint8_t)((uint32_t)size >> 8 * i);
    return size + 6;
}

/* Takes one byte, and returns true at the end of a frame. A length beyond the buffer marks a false start. */
static inline bool pg_vz_receive(pg_receiver *r, uint8_t byte)
{
    if (r->state == 0) {
        /* The last six bytes slide through marker and wanted, so that no start is missed. */
        r->marker = (uint16_t)((unsigned)r->marker << 8 | (r->wanted & 0xff));
        r->wanted = r->wanted >> 8 | (uint32_t)byte << 24;
        if (r->marker != 0x565a || r->wanted > r->capacity) return false;
        r->state = 1;
        r->filled = 0;
    } else r->buffer[r->filled++] = byte;
    if (r->filled < r->wanted) return false;
    r->size = r->filled;
    r->wanted = 0;
    r->state = 0;
    return pg_crc_remove(r);
}
#endif
`;

const COBS = `
#ifndef PG_COBS_SIZE
/* The room for a frame with this much payload, and where in it the payload is put. */
#define PG_COBS_SIZE(payload) (PG_COBS_OFFSET(payload) + (payload) + PG_CRC_SIZE + 1)
#define PG_COBS_OFFSET(payload) (((payload) + PG_CRC_SIZE) / 254 + 1)

/* Turns the payload at PG_COBS_OFFSET into a frame, in place, and gives its size. */
static inline size_t pg_cobs_wrap(uint8_t *frame, size_t size)
{
    uint8_t *payload = frame + PG_COBS_OFFSET(size);
    size = pg_crc_append(payload, size);
    size_t code = 0, at = 1;
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = payload[i];
        if (byte != 0) frame[at++] = byte;
        if (byte == 0 || (at - code == 255 && i + 1 < size)) {
            frame[code] = (uint8_t)(at - code);
            code = at++;
        }
    }
    frame[code] = (uint8_t)(at - code);
    frame[at] = 0;
    return at + 1;
}

/* Takes one byte, and returns true at the end of a frame. One that is damaged or too long is dropped. */
static inline bool pg_cobs_receive(pg_receiver *r, uint8_t byte)
{
    /* state is the code of the block, and wanted what it still lacks. filled passes capacity on overflow. */
    if (byte == 0) {
        bool whole = r->state != 0 && r->wanted == 0 && r->filled <= r->capacity;
        r->size = r->filled;
        r->filled = 0;
        r->wanted = 0;
        r->state = 0;
        return whole && pg_crc_remove(r);
    }
    if (r->wanted > 0) r->wanted--;
    else {
        bool implies_zero = r->state != 0 && r->state != 255;
        r->state = byte;
        r->wanted = byte - 1u;
        if (!implies_zero) return false;
        byte = 0;
    }
    if (r->filled < r->capacity) r->buffer[r->filled] = byte;
    if (r->filled <= r->capacity) r->filled++;
    return false;
}
#endif
`;

export function frameHelpers({ frames = [], crc }: GenerateOptions): Lines {
  return [
    frames.length > 0 && [RECEIVER, checksumHelpers(crc)],
    frames.includes("vz") && VZ,
    frames.includes("cobs") && COBS,
  ];
}
