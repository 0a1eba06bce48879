import { BINDER_OPTIONS } from "../../core/config/binder-options.js";
import type { CommandSpec } from "../cli/spec.js";

export default {
  name: "afb-binder",
  summary: "serve the APIs of bindings over HTTP and WebSocket",
  usage: ["[OPTION]... [--exec COMMAND [ARGUMENT]...]"],
  options: BINDER_OPTIONS,
  moreOptions: async (argv) => (await import("./extension-options.js")).extensionOptions(argv),
  shortHelp: "?",
  abbreviations: true,
  exitCodes: { unknownOption: 64, usage: 1 },
  examples: [
    { text: "Serve one binding on 127.0.0.1:1234", command: "afb-binder --binding hello.ts" },
    {
      text: "Give it a setting, and serve a web page beside it",
      command: "afb-binder --binding hello.ts --set hello/greeting:Bonjour --roothttp www",
    },
    {
      text: "Run one client against it on a free port, and end",
      command: "afb-binder -b hello.ts -i tcp:127.0.0.1:0 --exec afb-client localhost:@p/api hello ping null",
    },
    {
      text: "Serve to web clients an API that another binder exports",
      command: "afb-binder --rpc-client public:unix:/run/afb/hello",
    },
    { text: "See what a configuration file amounts to", command: "afb-binder --config plant.yaml -z" },
  ],
} satisfies CommandSpec;
