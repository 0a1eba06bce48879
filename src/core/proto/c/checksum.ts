// The checksum inside a frame. It follows the payload, low byte first, as serial-proxy has it.
import type { Checksum } from "../generation.js";

const reflected = (type: string, start: string, polynomial: string, result: string): string => `
    ${type} crc = ${start};
    for (size_t i = 0; i < size; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ ${polynomial} : crc >> 1;
    }
    return ${result};`;

const CCITT = `
    unsigned crc = 0xffffu;
    for (size_t i = 0; i < size; i++) {
        crc ^= (unsigned)data[i] << 8;
        for (int bit = 0; bit < 8; bit++) crc = crc & 0x8000u ? (crc << 1) ^ 0x1021u : crc << 1;
    }
    return crc & 0xffffu;`;

const KINDS: Record<Checksum, { size: number; body: string }> = {
  crc16: { size: 2, body: CCITT },
  modbus: { size: 2, body: reflected("unsigned", "0xffffu", "0xa001u", "crc") },
  crc32: { size: 4, body: reflected("uint32_t", "0xffffffffu", "0xedb88320u", "~crc") },
};

const WITHOUT = `#define PG_CRC_SIZE 0
#define pg_crc_append(payload, size) (size)
#define pg_crc_remove(receiver) true`;

const withChecksum = ({ size, body }: (typeof KINDS)[Checksum]): string => `#define PG_CRC_SIZE ${size}

static inline uint32_t pg_crc(const uint8_t *data, size_t size)
{${body}
}

static inline size_t pg_crc_append(uint8_t *payload, size_t size)
{
    uint32_t crc = pg_crc(payload, size);
    for (int i = 0; i < PG_CRC_SIZE; i++, crc >>= 8) payload[size++] = (uint8_t)crc;
    return size;
}

static inline bool pg_crc_remove(pg_receiver *r)
{
    uint32_t found = 0;
    if (r->size < PG_CRC_SIZE) return false;
    for (int i = 0; i < PG_CRC_SIZE; i++) found = found << 8 | r->buffer[--r->size];
    return found == pg_crc(r->buffer, r->size);
}`;

export function checksumHelpers(checksum: Checksum | undefined): string {
  const marker = `PG_CRC_IS_${(checksum ?? "none").toUpperCase()}`;
  return `
#ifndef PG_CRC_SIZE
#define ${marker}
${checksum ? withChecksum(KINDS[checksum]) : WITHOUT}
#elif !defined(${marker})
#error Generate all headers that have frame helpers with the same --crc.
#endif
`;
}
