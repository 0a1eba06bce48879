import type { CommandSpec } from "../cli/spec.js";

export interface PythonOptions {
  python?: string;
  serve?: number;
}

export default {
  name: "afb-python",
  summary: "give Python scripts the libafb module",
  usage: ["", "[--python PROGRAM] SCRIPT [ARGUMENT]..."],
  optionsFirst: true,
  options: [
    {
      name: "python",
      value: "PROGRAM",
      help: "Run SCRIPT with this Python",
      details: "By default it is the one that AFB_PYTHON names, or else python3.",
    },
    {
      name: "serve",
      value: "FD",
      type: "integer",
      min: 3,
      help: "Be the binder of the program that holds the other end of this socket",
      details: "The module does this by itself. afb-hosted(7) has the protocol, for other languages.",
    },
  ],
  examples: [
    { text: "Put the module on Python's path", command: 'export PYTHONPATH="$(afb-python)"' },
    { text: "Run a script that imports libafb", command: "afb-python wind.py --conf anemometer.json" },
  ],
} satisfies CommandSpec;
