import client from "../afb-client/spec.js";
import type { CommandSpec } from "../cli/spec.js";

export default {
  ...client,
  name: "afb-client-demo",
  summary: "afb-client under its older name",
  examples: [
    { text: "Call a verb", command: "afb-client-demo -H 'ws://localhost:3333/api?token=x' hello ping" },
  ],
} satisfies CommandSpec;
