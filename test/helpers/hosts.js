// For tests of bindings that run in a process of their own.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { projectPath, until } from "./index.js";

let folder;

/** A path in a folder that lasts as long as this process. */
export function builtPath(name) {
  if (!folder) {
    folder = mkdtempSync(join(tmpdir(), "afb-hosts-"));
    process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  }
  return join(folder, name);
}

/** Compiles a file of test/fixtures/hosts, or C text that may include its headers. */
export function compile(source, { name = `${basename(source, ".c")}.so`, flags = [] } = {}) {
  const fixtures = projectPath("test/fixtures/hosts");
  const file = source.endsWith(".c") ? join(fixtures, source) : builtPath("inline.c");
  if (!source.endsWith(".c")) writeFileSync(file, source);
  // The fixtures call their slots without prototypes, which later standards forbid.
  const options = ["-std=gnu11", "-O1", "-shared", "-fPIC", `-I${fixtures}`];
  execFileSync("gcc", [...options, "-o", builtPath(name), file, ...flags]);
  return builtPath(name);
}

/** A process that has ended and waits for its parent to notice does not count. */
export function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

export function residentBytes(pid) {
  return 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
}

/** Waits for a line in the log of an embedded binder. */
export function logged({ logs }, pattern) {
  return until(() => logs.find((line) => pattern.test(line)), `${pattern} in the log`);
}

/** Collects the events that reach an embedded binder, as `[name, ...items]`. */
export function collectEvents(t, binder, pattern = "*") {
  const events = [];
  t.after(binder.on(pattern, (_value, name, items) => events.push([name, ...items])));
  return events;
}

/** An API beside the hosted ones, for them to call and to hear. */
export function neighbour() {
  const gates = new Map();
  const gate = (name) => {
    if (!gates.has(name)) {
      const made = {};
      made.opened = new Promise((resolve) => Object.assign(made, { open: resolve }));
      gates.set(name, made);
    }
    return gates.get(name);
  };
  return {
    api: "door",
    verbs: {
      echo: (request) => request.args,
      session: (request) => request.session.id,
      wait: ({ args }) => gate(args).opened.then(() => `${args} opened`),
      open: ({ args }) => gate(args).open(),
      waiting: ({ args }) => gates.has(args),
      announce: ({ api, args }) => api.event(args).broadcast(42),
      relay: (request) => request.subcall(request.args.api, request.args.verb, request.args.args),
    },
  };
}
