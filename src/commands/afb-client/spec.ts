import type { CommandSpec } from "../cli/spec.js";

export interface ClientCommandOptions {
  direct?: boolean;
  human?: boolean;
  quiet?: boolean;
  echo?: boolean;
  json?: boolean;
  sync?: boolean;
  pipe?: number;
  each?: string;
  "keep-running"?: boolean;
  break?: boolean;
  count?: number;
  timeout?: number;
  reconnect?: boolean;
  token?: string;
  uuid?: string;
  ca?: string;
  "ws-maxlen"?: number;
}

export default {
  name: "afb-client",
  summary: "call the verbs of a binder and follow its events",
  usage: [
    "[OPTION]... URI [API VERB [DATA]]",
    "[OPTION]... --each API/VERB URI",
    "[OPTION]... --direct SOCKSPEC [VERB [DATA]]",
  ],
  shortVersion: "v",
  optionsFirst: true,
  exitCodes: { unknownOption: 4, usage: 1 },
  options: [
    { name: "direct", short: "d", help: "Talk to the socket of one API, as --ws-server opens it" },
    { name: "raw", short: "r", help: "Print each envelope as received; the default" },
    { name: "human", short: "H", help: "Indent the envelopes" },
    { name: "quiet", short: "q", help: "Leave the ON-... lines out, which leaves JSON lines" },
    { name: "echo", short: "e", help: "Also print what is sent" },
    { name: "json", help: "Print a record for each event, and for each reply with data or an error" },
    { name: "each", value: "API/VERB", help: "Call this verb with each line of stdin" },
    { name: "sync", short: "s", help: "Wait for each reply before the next call" },
    {
      name: "pipe",
      short: "p",
      value: "COUNT",
      type: "integer",
      min: 1,
      help: "Have at most this many calls pending",
    },
    { name: "keep-running", short: "k", help: "Stay for events until the binder hangs up" },
    { name: "break", short: "b", help: "End right after sending the first line of stdin" },
    { name: "count", value: "N", type: "integer", min: 1, help: "Stay for events, and end after this many" },
    {
      name: "timeout",
      value: "SECONDS",
      type: "number",
      min: 0.001,
      max: 2_000_000,
      help: "End after this long",
      details: "The exit code is then 1 if a reply, or an event of --count, is still missing.",
    },
    {
      name: "reconnect",
      help: "Connect again after a hang-up, and repeat the subscriptions",
      details: "It also waits for a binder that is not there yet.",
    },
    { name: "token", short: "t", value: "TOKEN", help: "The token to present" },
    { name: "uuid", short: "u", value: "UUID", help: "The session to join" },
    { name: "ca", value: "FILE", help: "Trust this PEM certificate for wss://" },
    {
      name: "ws-maxlen",
      short: "w",
      value: "BYTES",
      type: "integer",
      min: 16384,
      help: "The largest message to accept",
    },
  ],
  examples: [
    { text: "Call a verb", command: `afb-client -H localhost:1234/api hello greet '{"name":"Ada"}'` },
    { text: "Explore, with tab completion", command: "afb-client localhost:1234/api" },
    {
      text: "Print three events as records",
      command: "afb-client --json --count 3 localhost:1234/api hello subscribe",
    },
    {
      text: "Call a verb once for each line",
      command: "seq 3 | afb-client --json --each hello/ping localhost:1234/api",
    },
    { text: "Call a binder that has only a link", command: "afb-client -d unix:/run/afb/hello ping true" },
  ],
} satisfies CommandSpec;
