// Stores one batch of samples in Redis.
import { refuseMalformed } from "../checks.js";
import { type Refusal, type Rule, refusal, ruleOfRedisText } from "../errors.js";
import type { AddOptions, DuplicatePolicy, NewSample } from "../types.js";
import type { Command, Connection } from "./connection.js";
import { dictionaryKeys, enterValues, plainNumber } from "./dictionary.js";
import { formatOptions, formatTime, horizonOf, parseInfo, type RedisSeries, TICK } from "./protocol.js";

const SAMPLES_PER_COMMAND = 1000;

interface Entry extends NewSample {
  index: number;
  /** The double that Redis gets. */
  number?: number;
}

interface Target {
  series: RedisSeries;
  entries: Entry[];
  /** Whether some of its doubles stand for other values, on which Redis must do no arithmetic. */
  isCoded: boolean;
  /** The command that creates the series, or marks it as one of booleans. */
  setUp?: Command;
}

export class Writer {
  private readonly refusals: Refusal[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly options: AddOptions,
  ) {}

  async add(samples: readonly NewSample[]): Promise<Refusal[]> {
    const targets = await this.inspect(this.groupByKey(samples));
    for (const target of targets) this.encodePlain(target);
    if (this.options.atomic) for (const target of targets) await this.foresee(target);
    if (!this.options.atomic || this.refusals.length === 0) {
      await this.setUp(targets);
      for (const target of targets) await this.encodeOthers(target);
      await this.send(targets);
    }
    return this.refusals.sort((a, b) => a.index - b.index);
  }

  private groupByKey(samples: readonly NewSample[]): Entry[][] {
    const groups = new Map<string, Entry[]>();
    samples.forEach((sample, index) => {
      const { key, time, value, create } = sample;
      const malformed = refuseMalformed(sample, index);
      const entry = { key, time: time - (time % TICK), value, create, index, number: undefined };
      if (malformed) this.refusals.push(malformed);
      else if (!groups.get(key)?.push(entry)) groups.set(key, [entry]);
    });
    return [...groups.values()];
  }

  private async inspect(groups: Entry[][]): Promise<Target[]> {
    const replies = await this.connection.pipeline(
      groups.flatMap(([{ key }]) => [
        ["TS.INFO", key],
        ["EXISTS", dictionaryKeys(key)[0]],
      ]),
    );
    return groups.flatMap((entries, at) => {
      const [info, hasDictionary] = replies.slice(at * 2, at * 2 + 2);
      if (info instanceof Error) return this.absentTarget(entries, this.ruleOf(info)) ?? [];
      const series = parseInfo(entries[0].key, info as unknown[]);
      const target: Target = { series, entries, isCoded: hasDictionary === 1 };
      if (series.totalSamples === 0 && !series.isBoolean && typeof entries[0].value === "boolean") {
        series.isBoolean = true;
        target.setUp = ["TS.ALTER", series.key, ...formatOptions({ labels: series.labels }, true)];
      }
      return target;
    });
  }

  private absentTarget(all: Entry[], rule: Rule): Target | undefined {
    const first = rule === "missing" ? all.findIndex(({ create }) => create) : -1;
    for (const entry of first < 0 ? all : all.slice(0, first)) this.refuse(entry, rule);
    if (first < 0) return undefined;
    const { key, value, create = {} } = all[first];
    const isBoolean = typeof value === "boolean";
    const { retention = 0, duplicates } = create;
    const series = { key, retention, duplicates, isBoolean, labels: {}, rules: [], totalSamples: 0 };
    const setUp = ["TS.CREATE", key, ...formatOptions(create, isBoolean)];
    return { series, entries: all.slice(first), isCoded: false, setUp };
  }

  private encodePlain(target: Target): void {
    const { series } = target;
    target.isCoded ||= series.isBoolean;
    target.entries = target.entries.filter((entry) => {
      entry.number = plainNumber(entry.value, series);
      if (entry.number !== undefined) return true;
      if (series.rules.length > 0) this.refuse(entry, "numbers-only");
      else target.isCoded = true;
      return series.rules.length === 0;
    });
  }

  /** Redis cannot take a write back, so an atomic one first finds out what would be refused. */
  private async foresee(target: Target): Promise<void> {
    const series = { ...target.series };
    const blocks = (this.policyFor(target) ?? series.duplicates ?? "block") === "block";
    const taken = blocks ? await this.takenTimes(target) : new Set<number>();
    for (const entry of target.entries) {
      if (entry.time < horizonOf(series)) this.refuse(entry, "too-old");
      else if (blocks && taken.has(entry.time)) this.refuse(entry, "duplicate");
      taken.add(entry.time);
      series.last = Math.max(series.last ?? 0, entry.time);
    }
  }

  private async takenTimes({ series: { key, last = -1 }, entries }: Target): Promise<Set<number>> {
    const late = entries.map(({ time }) => time).filter((time) => time <= last);
    const replies = await this.connection.pipeline(
      late.map((time) => ["TS.RANGE", key, formatTime(time), formatTime(time)]),
    );
    return new Set(late.filter((_, at) => this.connection.unwrap<unknown[]>(replies[at], key).length > 0));
  }

  private async setUp(targets: Target[]): Promise<void> {
    const replies = await this.connection.pipeline(targets.flatMap(({ setUp }) => (setUp ? [setUp] : [])));
    for (const reply of replies) {
      // Another writer may have created the series meanwhile.
      if (reply instanceof Error && this.ruleOf(reply) !== "exists") this.connection.unwrap(reply);
    }
  }

  private async encodeOthers({ series, entries }: Target): Promise<void> {
    const others = entries.filter(({ number }) => number === undefined);
    if (others.length === 0) return;
    const codes = await enterValues(this.connection, series, others);
    for (const [at, entry] of others.entries()) entry.number = codes[at];
  }

  /** The policy to send with each sample; undefined where that of the series is right. */
  private policyFor({ series, isCoded }: Target): DuplicatePolicy | undefined {
    const own = series.duplicates ?? "block";
    const policy = this.options.onDuplicate ?? own;
    if (isCoded && ["min", "max", "sum"].includes(policy)) return "block";
    return policy === own ? undefined : policy;
  }

  private async send(targets: Target[]): Promise<void> {
    const { commands, order } = this.plan(targets);
    const isWrapped = this.options.atomic && commands.length > 1;
    const replies = await this.connection.pipeline(isWrapped ? [["MULTI"], ...commands, ["EXEC"]] : commands);
    const outcomes = isWrapped ? this.connection.unwrap<unknown[]>(replies.at(-1)) : replies;
    outcomes.forEach((outcome, command) => {
      order[command].forEach((entry, at) => {
        const reply = Array.isArray(outcome) ? outcome[at] : outcome;
        if (reply instanceof Error) this.refuse(entry, this.ruleOf(reply));
      });
    });
  }

  /** TS.MADD takes many samples, but only TS.ADD takes a policy. `order` has the samples of each command. */
  private plan(targets: Target[]): { commands: Command[]; order: Entry[][] } {
    const commands: Command[] = [];
    const order: Entry[][] = [];
    for (const target of targets) {
      const policy = this.policyFor(target)?.toUpperCase();
      for (const entry of target.entries) {
        const words = [entry.key, formatTime(entry.time), String(entry.number)];
        const last = commands.length - 1;
        if (!policy && commands[last]?.[0] === "TS.MADD" && order[last].length < SAMPLES_PER_COMMAND) {
          commands[last].push(...words);
          order[last].push(entry);
        } else {
          commands.push(policy ? ["TS.ADD", ...words, "ON_DUPLICATE", policy] : ["TS.MADD", ...words]);
          order.push([entry]);
        }
      }
    }
    return { commands, order };
  }

  private refuse({ index, key }: Entry, rule: Rule): void {
    this.refusals.push(refusal(index, rule, key));
  }

  /** Any other error, such as a Redis out of memory, fails the whole call. */
  private ruleOf(error: Error): Rule {
    return ruleOfRedisText(error.message) ?? this.connection.unwrap<Rule>(error);
  }
}
