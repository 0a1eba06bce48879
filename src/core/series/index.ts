// `afb-toolkit/series`: the store of afb-series and of the series binding.
export { type Refusal, SeriesError, StoreUnavailable } from "./errors.js";
export { openStore } from "./open.js";
export type {
  AddOptions,
  Aggregation,
  AggregationType,
  CompactionRule,
  DuplicatePolicy,
  Labels,
  NewSample,
  RangeQuery,
  Sample,
  SampleValue,
  SeriesInfo,
  SeriesOptions,
  SeriesStore,
  StoreOptions,
  TimeRange,
} from "./types.js";
