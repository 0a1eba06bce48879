// Turns named values into samples, one series for each leaf, and commits them in batches.
import { preview } from "../io/json.js";
import { type Refusal, SeriesError } from "./errors.js";
import { classLabel, forEachLeaf } from "./leaves.js";
import { collect } from "./query.js";
import { Queue } from "./queue.js";
import type { DuplicatePolicy, Labels, NewSample, SeriesOptions, SeriesStore } from "./types.js";

/** How often the recorder's owner commits. */
export const COMMIT_INTERVAL_MS = 250;

const SMALLEST_BATCH = 20_000;
const LARGEST_BATCH = 200_000;

/** How far a sample may be moved to find a free time, in microseconds. */
const MAX_SHIFT = 100_000;

/** A longer name might not fit in a label. */
const MAX_CLASS_LENGTH = 1024;

export interface RecorderOptions {
  /** It also applies to the series that exist already. */
  retention?: number;
  labels?: Labels;
  /** Without it, samples that follow each other at one time are all kept, each one tick after the other. */
  onDuplicate?: DuplicatePolicy;
  /** Told of each sample that was not stored, with the `origin` given for it. */
  onRefusal(message: string, origin: number): void;
}

/** What is remembered of a series between its samples. */
interface Track {
  key: string;
  create: SeriesOptions;
  /** The time of the previous sample as it was given, and as it was stored. */
  given: number;
  stored: number;
}

interface Pending extends NewSample {
  origin: number;
}

export class Recorder {
  /** The furthest that a sample was moved to find a free time. */
  longestShift = 0;
  private pending: Pending[] = [];
  private readonly tracks = new Map<string, Track>();
  private readonly newKeys: string[] = [];
  private readonly queue = new Queue();

  constructor(
    private readonly store: SeriesStore,
    private readonly options: RecorderOptions,
  ) {}

  /** The number of samples that wait for a commit. */
  get backlog(): number {
    return this.pending.length;
  }

  /** Whether to commit now. A commit writes a page for each series, so it should bring each several samples. */
  get isFull(): boolean {
    return this.pending.length >= Math.min(Math.max(this.tracks.size * 40, SMALLEST_BATCH), LARGEST_BATCH);
  }

  /** `origin` is the caller's mark for the value, such as its line. */
  push(name: string, time: number, value: unknown, origin: number = 0): void {
    const tick = time - (time % this.store.resolution);
    forEachLeaf(name, value, (leafKey, leaf) => {
      const track = this.tracks.get(leafKey) ?? this.startTrack(name, leafKey);
      const { key, create } = track;
      const free = this.freeTime(track, tick);
      if (free !== undefined) this.pending.push({ key, time: free, value: leaf, create, origin });
      else
        this.options.onRefusal(`${preview(key)}: more samples than the store's clock can keep apart`, origin);
    });
  }

  /** When it throws, the samples stay for the next commit. */
  commit(): Promise<void> {
    return this.queue.run(async () => {
      const samples = this.pending;
      if (samples.length === 0) return;
      this.pending = [];
      try {
        await this.write(samples);
      } catch (error) {
        this.pending = samples.concat(this.pending);
        throw error;
      }
    });
  }

  private startTrack(name: string, key: string): Track {
    const { retention, labels, onDuplicate: duplicates } = this.options;
    const create = {
      retention,
      duplicates,
      labels: { ...(name.length <= MAX_CLASS_LENGTH ? classLabel(name) : {}), ...labels },
    };
    const track = { key, create, given: -1, stored: -1 };
    this.tracks.set(key, track);
    if (retention !== undefined) this.newKeys.push(key);
    return track;
  }

  /** The same input always gives the same times, so that recording it twice adds nothing. */
  private freeTime(track: Track, time: number): number | undefined {
    const isCrowded = time >= track.given && time <= track.stored && !this.options.onDuplicate;
    const shift = isCrowded ? track.stored + this.store.resolution - time : 0;
    if (shift > MAX_SHIFT) return undefined;
    if (shift > this.longestShift) this.longestShift = shift;
    track.given = time;
    track.stored = time + shift;
    return track.stored;
  }

  private async write(samples: Pending[]): Promise<void> {
    const { onDuplicate, onRefusal } = this.options;
    await this.applyRetention();
    const refusals = await this.store.add(samples, { onDuplicate });
    for (const { index, message } of onDuplicate ? refusals : await this.withoutRepeats(samples, refusals)) {
      onRefusal(message, samples[index].origin);
    }
  }

  private async applyRetention(): Promise<void> {
    const keys = [...this.newKeys];
    for (const key of keys) {
      await this.store.alter(key, { retention: this.options.retention }).catch((error) => {
        // A missing series is created with the retention, and a bad key is refused with its sample.
        if (!(error instanceof SeriesError)) throw error;
      });
    }
    this.newKeys.splice(0, keys.length);
  }

  /** A sample that is stored already, with the same value, is no loss. */
  private async withoutRepeats(samples: Pending[], refusals: Refusal[]): Promise<Refusal[]> {
    const byKey = new Map<string, Pending[]>();
    for (const { index, rule } of refusals) {
      const sample = samples[index];
      if (rule === "duplicate" && !byKey.get(sample.key)?.push(sample)) byKey.set(sample.key, [sample]);
    }
    const repeats = new Set<Pending>();
    for (const [key, duplicates] of byKey) {
      for (const sample of await this.findStored(key, duplicates)) repeats.add(sample);
    }
    return refusals.filter(({ index }) => !repeats.has(samples[index]));
  }

  /** Each read starts at a wanted sample, so that a few scattered ones do not cost the whole series. */
  private async findStored(key: string, wanted: Pending[]): Promise<Pending[]> {
    const found: Pending[] = [];
    wanted.sort((a, b) => a.time - b.time);
    for (let at = 0; at < wanted.length; ) {
      const from = wanted[at].time;
      const page = await collect(this.store.range(key, { from, count: Math.min(wanted.length - at, 250) }));
      const values = new Map(page.map(({ time, value }) => [time, value]));
      for (const end = page.at(-1)?.time ?? from; at < wanted.length && wanted[at].time <= end; at++) {
        if (values.get(wanted[at].time) === wanted[at].value) found.push(wanted[at]);
      }
    }
    return found;
  }
}
