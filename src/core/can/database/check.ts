// Finds what is inconsistent in a database: overlaps, overruns and duplicates.
import { bitsOf, bytesNeeded } from "../codec/bits.js";
import { FD_LENGTHS, formatId } from "../frame.js";
import { type Database, type Message, nameOf, type Signal, selectorsOf } from "../model.js";

/** Each finding is a line that starts with `file:line`. */
export function checkDatabase(database: Database): string[] {
  return [
    ...findAmbiguities(database),
    ...findDuplicateNames(database),
    ...database.messages.flatMap((message) => [
      ...checkLength(message),
      ...message.signals.flatMap((signal) => checkSignal(message, signal)),
      ...findOverlaps(message),
    ]),
  ];
}

/** The findings that change what is decoded, and so deserve a warning whenever the database is used. */
export function findAmbiguities({ messages, format }: Database): string[] {
  // In JSON, `ID#1` is a further definition on purpose.
  const variant = ({ key }: Message): string => (format === "json" ? (key.split("#")[1] ?? "") : "");
  const ids = repeats(
    messages,
    (message) => `${message.bus} ${message.id} ${message.extended} ${variant(message)}`,
  );
  return [
    ...ids.map(([message, first]) => {
      const id = formatId(message.id, message.extended);
      return `${message.place}: duplicate id: ${nameOf(message)} has 0x${id}, as has ${nameOf(first)}`;
    }),
    ...messages.flatMap((message) => [
      ...repeats(message.signals, ({ name }) => name).map(
        ([{ name, place }]) => `${place}: duplicate name: ${nameOf(message)} has another signal ${name}`,
      ),
      ...message.signals
        .filter(({ size }) => size === 0)
        .map(({ name, place }) => `${place}: ${nameOf(message)}.${name} has no bits, and so no value`),
    ]),
  ];
}

function findDuplicateNames({ messages, diagnostics, qualifiedNames }: Database): string[] {
  const distinct = (message: Message): Signal[] => [
    ...new Map(message.signals.map((signal) => [signal.name, signal])).values(),
  ];
  const groups: [string, { name: string; place: string }[]][] = [
    ["message", messages.filter(({ name }) => name !== "")],
    ["signal", qualifiedNames ? [] : messages.flatMap(distinct)],
    ["diagnostic message", diagnostics],
  ];
  return groups.flatMap(([kind, items]) =>
    repeats(items, ({ name }) => name).map(
      ([{ name, place }, first]) => `${place}: duplicate name: the ${kind} ${name} is also at ${first.place}`,
    ),
  );
}

/** Each item whose key an earlier one has, with that one. */
function repeats<Item>(items: Item[], keyOf: (item: Item) => string): [Item, Item][] {
  const firsts = new Map<string, Item>();
  return items.flatMap((item): [Item, Item][] => {
    const first = firsts.get(keyOf(item));
    if (!first) firsts.set(keyOf(item), item);
    return first ? [[item, first]] : [];
  });
}

function checkLength(message: Message): string[] {
  const { length, fd, j1939, isotp, place } = message;
  if (j1939 || isotp || (fd ? FD_LENGTHS.includes(length) : length <= 8)) return [];
  return [
    `${place}: ${nameOf(message)} has ${length} bytes, which no ${fd ? "CAN FD" : "classic CAN"} frame has`,
  ];
}

function checkSignal(message: Message, signal: Signal): string[] {
  const { min = -Infinity, max = Infinity, factor, place } = signal;
  const name = `${nameOf(message)}.${signal.name}`;
  const needed = bytesNeeded(signal);
  return [
    needed > message.length &&
      `${place}: overrun: ${name} needs ${needed} bytes, and the message has ${message.length}`,
    factor === 0 && `${place}: ${name} has a factor of 0`,
    min > max && `${place}: ${name} has a minimum above its maximum`,
  ].filter((finding) => finding !== false);
}

/** Names, for each signal, the first earlier one that it overlaps. */
function findOverlaps(message: Message): string[] {
  const masks = message.signals.map(maskOf);
  return message.signals.flatMap((signal, index) => {
    for (let earlier = 0; earlier < index; earlier++) {
      const other = message.signals[earlier];
      if ((masks[index] & masks[earlier]) === 0n || areExclusive(signal, other)) continue;
      return [`${signal.place}: overlap: ${nameOf(message)}.${signal.name} shares bits with ${other.name}`];
    }
    return [];
  });
}

function maskOf(signal: Signal): bigint {
  const bytes = Buffer.alloc(bytesNeeded(signal) + 1);
  for (const { byte, shift, width } of bitsOf(signal)) bytes[byte] = ((1 << width) - 1) << shift;
  return BigInt(`0x${bytes.reverse().toString("hex")}`);
}

/** Whether multiplexing keeps two signals from ever being in one frame. */
function areExclusive(a: Signal, b: Signal): boolean {
  const conditions = (signal: Signal) =>
    [signal, ...selectorsOf(signal)].flatMap(({ selectedBy }) => selectedBy ?? []);
  const others = conditions(b);
  return conditions(a).some(({ selector, ranges }) =>
    others.some(
      (other) =>
        other.selector === selector &&
        !ranges.some(([low, high]) => other.ranges.some(([from, to]) => low <= to && from <= high)),
    ),
  );
}
