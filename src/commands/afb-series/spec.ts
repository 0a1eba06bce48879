import {
  AGGREGATION_TYPES,
  type AggregationType,
  DUPLICATE_POLICIES,
  type DuplicatePolicy,
} from "../../core/series/types.js";
import type { CommandSpec, OptionSpec } from "../cli/spec.js";

export interface SeriesCommandOptions {
  db?: string;
  label: string[];
  retention?: string;
  "on-duplicate"?: DuplicatePolicy;
  sync?: boolean;
  from?: string;
  to?: string;
  last?: string;
  aggregate?: AggregationType;
  bucket?: string;
  align?: string;
  empty?: boolean;
  points?: number;
  count?: number;
  reverse?: boolean;
  join?: boolean;
  csv?: boolean;
  chart?: boolean;
  svg?: string;
  width?: number;
  height?: number;
  json?: boolean;
}

const DB: OptionSpec = { name: "db", value: "FILE", help: "The store: a file, or a redis:// URL" };
const FILTER: OptionSpec = {
  name: "label",
  short: "l",
  value: "FILTER",
  repeat: true,
  help: "Only the series whose labels pass, such as room=a, room!=a or room=(a,b)",
};
const RANGE: OptionSpec[] = [
  {
    name: "from",
    value: "TIME",
    help: "From this time on: seconds since the epoch, a date, or -10m for ago",
  },
  { name: "to", value: "TIME", help: "Up to and including this time" },
];

export default {
  name: "afb-series",
  summary: "store and query records as time series",
  usage: [],
  options: [],
  subcommands: [
    {
      name: "record",
      summary: "store the records of stdin or of files, one series for each leaf",
      usage: ["--db FILE [OPTION]... [INPUT]..."],
      options: [
        DB,
        {
          name: "retention",
          value: "DURATION",
          help: "Keep this much before the newest sample of each series; 0 keeps all",
          details: "It also applies to the series of the input that exist already.",
        },
        {
          name: "label",
          short: "l",
          value: "NAME=VALUE",
          repeat: true,
          help: "Label the series that it creates",
        },
        {
          name: "on-duplicate",
          value: "POLICY",
          choices: DUPLICATE_POLICIES,
          help: "Keep one sample for each time, by this rule",
        },
        { name: "sync", help: "Wait for the disk at each commit, so that a power cut takes none back" },
      ],
    },
    {
      name: "query",
      summary: "print samples as records, as CSV or as a chart",
      usage: ["--db FILE [OPTION]... NAME..."],
      options: [
        DB,
        FILTER,
        ...RANGE,
        { name: "last", value: "DURATION", help: "Only this much before the newest sample" },
        {
          name: "aggregate",
          short: "a",
          value: "TYPE",
          choices: AGGREGATION_TYPES,
          help: "One value for each bucket, or without --bucket for the whole range",
        },
        { name: "bucket", short: "b", value: "DURATION", help: "The length of a bucket; alone, it averages" },
        { name: "align", value: "TIME", help: "A time at which a bucket starts, in place of the epoch" },
        { name: "empty", help: "Also print the buckets without samples" },
        {
          name: "points",
          value: "N",
          type: "integer",
          min: 4,
          max: 1_000_000,
          help: "Reduce each series to at most this many samples, keeping its peaks",
        },
        {
          name: "count",
          short: "n",
          value: "N",
          type: "integer",
          min: 1,
          help: "At most this many of each series",
        },
        { name: "reverse", short: "r", help: "Newest first" },
        {
          name: "join",
          help: "Put the leaves of each record together again; in CSV, one column for each series",
        },
        { name: "csv", help: "Print CSV" },
        { name: "chart", help: "Draw a chart in the terminal" },
        { name: "svg", value: "FILE", help: "Write a chart as SVG" },
        {
          name: "width",
          value: "N",
          type: "integer",
          min: 20,
          max: 10_000,
          help: "A chart's width, in columns or pixels",
        },
        {
          name: "height",
          value: "N",
          type: "integer",
          min: 2,
          max: 10_000,
          help: "The height of each series in a chart",
        },
      ],
    },
    {
      name: "list",
      summary: "show what is stored",
      usage: ["--db FILE [OPTION]... [NAME]..."],
      options: [
        DB,
        FILTER,
        { name: "json", help: "Print JSON lines on a terminal too, in place of a table" },
      ],
    },
    {
      name: "delete",
      summary: "delete series, or their samples in a range of time",
      usage: ["--db FILE [OPTION]... NAME..."],
      options: [DB, FILTER, ...RANGE],
    },
  ],
  examples: [
    {
      text: "Record a trip",
      command: "candump -L can0 | can-decode car.dbc | afb-series record --db trip.db",
    },
    {
      text: "Keep the last week of an event in Redis",
      command:
        "afb-client --json -k localhost:1234/api hello subscribe | afb-series record --db redis://localhost --retention 7d",
    },
    { text: "See what is there", command: "afb-series list --db trip.db" },
    {
      text: "Draw the last ten minutes",
      command: "afb-series query --db trip.db --last 10m --chart Engine.speed",
    },
    {
      text: "Make a spreadsheet of the maxima of each minute",
      command: "afb-series query --db trip.db -a max -b 1m --join --csv 'Engine.*' > engine.csv",
    },
    { text: "Drop what is older than 30 days", command: "afb-series delete --db trip.db --to -30d '*'" },
  ],
} satisfies CommandSpec;
