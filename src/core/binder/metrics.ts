// Counts and times the calls of each verb, under --monitoring.

/** The upper bounds of the latency buckets, in seconds. */
export const LATENCY_BOUNDS = [0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10];

export interface VerbFigures {
  verb: string;
  calls: number;
  errors: number;
  /** The sum of all latencies. */
  seconds: number;
  slowest: number;
  /** For each bound, the calls above the previous bound and up to this one. */
  buckets: number[];
}

export class Metrics {
  /** An API's figures go with it. */
  private readonly byApi = new WeakMap<object, Map<string, VerbFigures>>();

  /** `verb` is the declared name, so that a glob verb has one row whatever clients call. */
  record(api: object, verb: string, ok: boolean, seconds: number): void {
    const figures = this.figuresOf(api, verb);
    figures.calls++;
    if (!ok) figures.errors++;
    figures.seconds += seconds;
    figures.slowest = Math.max(figures.slowest, seconds);
    const bucket = LATENCY_BOUNDS.findIndex((bound) => seconds <= bound);
    if (bucket >= 0) figures.buckets[bucket]++;
  }

  list(api: object): VerbFigures[] {
    return [...(this.byApi.get(api)?.values() ?? [])];
  }

  private figuresOf(api: object, verb: string): VerbFigures {
    const verbs = this.byApi.get(api) ?? new Map<string, VerbFigures>();
    let figures = verbs.get(verb);
    if (!figures) {
      figures = { verb, calls: 0, errors: 0, seconds: 0, slowest: 0, buckets: LATENCY_BOUNDS.map(() => 0) };
      this.byApi.set(api, verbs.set(verb, figures));
    }
    return figures;
  }
}
