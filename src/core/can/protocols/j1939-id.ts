// The parts of a J1939 id: priority, page, PDU format, PDU specific and source.

export const MAX_PGN = 0x3ffff;
export const EVERYONE = 0xff;
/** The source of a node that has claimed no address. */
const NULL_ADDRESS = 0xfe;
const DEFAULT_PRIORITY = 6;
/** From this PDU format on, the next byte is part of the PGN rather than a destination. */
const FIRST_BROADCAST_FORMAT = 240;

function hasDestination(id: number): boolean {
  return ((id >> 16) & 0xff) < FIRST_BROADCAST_FORMAT;
}

export function pgnOf(id: number): number {
  return (id >> 8) & (hasDestination(id) ? 0x3ff00 : MAX_PGN);
}

export function sourceOf(id: number): number {
  return id & 0xff;
}

export function destinationOf(id: number): number {
  return hasDestination(id) ? (id >> 8) & 0xff : EVERYONE;
}

export function idOfPgn(
  pgn: number,
  source: number = NULL_ADDRESS,
  destination: number = EVERYONE,
  priority: number = DEFAULT_PRIORITY,
): number {
  const id = (priority << 26) | ((pgn & MAX_PGN) << 8) | source;
  return hasDestination(id) ? (id & ~0xff00) | (destination << 8) : id;
}
