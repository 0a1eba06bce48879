// RedisTimeSeries holds only doubles. Any other value is entered in a dictionary beside the series, and
// its sample holds the entry's number, disguised as a double of about 1e-301. The entry is written first,
// so a sample never lacks it, and Redis itself applies retention and duplicates to such samples.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { isTime } from "../checks.js";
import { SeriesError } from "../errors.js";
import type { Sample, SampleValue } from "../types.js";
import { valueOfText, valueToText } from "../values.js";
import type { Connection } from "./connection.js";
import { formatTime, horizonOf, type RawSample, type RedisSeries, TICK } from "./protocol.js";

/** The digit is the version of this layout. */
const PREFIX = "afb-series:1";
// One counter for all series, so that no number is ever used again for another value.
const COUNTER = `${PREFIX}:entries`;

const FIRST_CODE = 2 ** -1000;
const CODE_STEP = 2 ** -1052;
const END_OF_CODES = FIRST_CODE + 2 ** 40 * CODE_STEP;

// KEYS: counter, entries, last uses. ARGV: horizon, then pairs of a text and the time of its latest use.
// The hash maps "#number" to the text and "=digest" to the number.
const ENTER = `
local numbers = {}
for at = 2, #ARGV, 2 do
  local digest = '=' .. redis.sha1hex(ARGV[at])
  local number = redis.call('HGET', KEYS[2], digest)
  if not number then
    number = string.format('%d', redis.call('INCR', KEYS[1]))
    redis.call('HSET', KEYS[2], digest, number, '#' .. number, ARGV[at])
  end
  redis.call('ZADD', KEYS[3], 'GT', ARGV[at + 1], number)
  numbers[#numbers + 1] = number
end
for _, number in ipairs(redis.call('ZRANGEBYSCORE', KEYS[3], '-inf', '(' .. ARGV[1], 'LIMIT', 0, #ARGV + 100)) do
  local text = redis.call('HGET', KEYS[2], '#' .. number) or ''
  redis.call('HDEL', KEYS[2], '#' .. number, '=' .. redis.sha1hex(text))
  redis.call('ZREM', KEYS[3], number)
end
return numbers`;

/** The keys that hold the dictionary of a series: its entries, and when each was last used. */
export function dictionaryKeys(key: string): [string, string] {
  return [`${PREFIX}:values:${key}`, `${PREFIX}:uses:${key}`];
}

function isCode(number: number): boolean {
  return number >= FIRST_CODE && number < END_OF_CODES;
}

/** The double that stands for a value by itself; undefined when the value needs an entry. */
export function plainNumber(value: SampleValue, { isBoolean }: RedisSeries): number | undefined {
  if (typeof value === "boolean") return isBoolean ? Number(value) : undefined;
  if (typeof value !== "number" || isCode(value)) return undefined;
  return isBoolean && (value === 0 || value === 1) ? undefined : value;
}

/** Enters the samples' values and gives the code of each. It also forgets what the retention has dropped. */
export async function enterValues(
  connection: Connection,
  series: RedisSeries,
  samples: Sample[],
): Promise<number[]> {
  const texts = samples.map(({ value }) => valueToText(value));
  const uses = new Map<string, number>();
  for (const [at, text] of texts.entries()) uses.set(text, Math.max(uses.get(text) ?? 0, samples[at].time));
  const pairs = [...uses].flatMap(([text, time]) => [text, formatTime(time)]);
  const keys = [COUNTER, ...dictionaryKeys(series.key)];
  const numbers = await connection.call<string[]>([
    "EVAL",
    ENTER,
    "3",
    ...keys,
    formatTime(horizonOf(series)),
    ...pairs,
  ]);
  const codes = new Map(
    [...uses.keys()].map((text, at) => [text, FIRST_CODE + Number(numbers[at]) * CODE_STEP]),
  );
  return texts.map((text) => codes.get(text) as number);
}

export async function hasDictionary(connection: Connection, key: string): Promise<boolean> {
  return (await connection.call(["EXISTS", dictionaryKeys(key)[0]])) === 1;
}

export async function decodeSamples(
  connection: Connection,
  series: RedisSeries,
  raw: RawSample[],
): Promise<Sample[]> {
  if (raw.some(([time]) => !isTime(time * TICK))) {
    throw new SeriesError("invalid", series.key, "the series has times beyond 2255; are they milliseconds?");
  }
  const numbers = raw.map(([, text]) => Number(text));
  const entries = await lookUp(connection, series.key, [...new Set(numbers.filter(isCode))]);
  const decode = (number: number): SampleValue => {
    if (isCode(number)) return entries.get(number) as SampleValue;
    if (series.isBoolean && (number === 0 || number === 1)) return number === 1;
    return Number.isFinite(number) ? number : null;
  };
  return raw.map(([time], at) => ({ time: time * TICK, value: decode(numbers[at]) }));
}

async function lookUp(
  connection: Connection,
  key: string,
  codes: number[],
): Promise<Map<number, SampleValue>> {
  if (codes.length === 0) return new Map();
  const [hash] = dictionaryKeys(key);
  const fields = codes.map((code) => `#${(code - FIRST_CODE) / CODE_STEP}`);
  const texts = await connection.call<(string | null)[]>(["HMGET", hash, ...fields]);
  return new Map(
    texts.map((text, at) => {
      if (text === null)
        throw new Failure(`${connection.name}: ${preview(hash)} has lost a value of its series`);
      return [codes[at], valueOfText(text)];
    }),
  );
}
