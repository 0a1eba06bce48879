import { resolve } from "node:path";
import { BUILTIN_BINDINGS } from "../../bindings/index.js";
import type { BinderConfig } from "../../core/config/binder-config.js";
import { describeError, isDebugging } from "../../core/io/errors.js";
import { preview, stringifyJson } from "../../core/io/json.js";
import { type LogSink, stderrSink } from "../../core/io/log.js";
import { BinderServer } from "../../core/runtime/server.js";
import { UnknownArgument } from "../cli/parse.js";
import type { Invocation } from "../cli/spec.js";
import {
  copyingToParent,
  redirectOutput,
  startInBackground,
  takeBackgroundMark,
  tellParent,
} from "./background.js";
import { type Child, startChild } from "./child.js";
import { configure, enterWorkdir } from "./configure.js";
import { withExtensionConfig } from "./extension-options.js";

/** The binder's exit code for each signal that ends it. */
const STOP_SIGNALS = { SIGTERM: 0, SIGINT: 1 };
const PASSED_SIGNALS: NodeJS.Signals[] = ["SIGHUP", "SIGQUIT", "SIGUSR2"];

export async function run({ options, operands, given }: Invocation): Promise<number> {
  if (operands.length > 0) throw new UnknownArgument(`unexpected argument ${preview(operands[0])}`);
  const inBackground = takeBackgroundMark();
  const sinkFor = (colour: unknown): LogSink =>
    inBackground ? copyingToParent(stderrSink(colour === true)) : stderrSink(colour === true);
  const sink = sinkFor(options.color);
  try {
    const startFolder = process.cwd();
    const configuration = configure(
      withExtensionConfig(given),
      (message) => inBackground || sink("warning", message),
    );
    if (options["dump-config"]) return dump(configuration.raw);
    enterWorkdir(configuration.raw.workdir);
    const config = configuration.finish();
    if (options["dump-final-config"]) return dump(config);
    if (config.daemon && !inBackground) return await startInBackground(startFolder, sink);
    prepareProcess(config);
    return await serve(config, sinkFor(config.color), inBackground);
  } catch (error) {
    if (isDebugging()) console.error(error);
    sink("error", error instanceof Error && isDebugging() ? error.message : describeError(error));
    return 1;
  }
}

function dump(config: BinderConfig): number {
  process.stdout.write(`${stringifyJson(config, 2)}\n`);
  return 0;
}

function prepareProcess({ output, name, rootdir }: BinderConfig): void {
  if (output !== undefined) redirectOutput(output);
  process.env.AFB_WORKDIR = process.env.PWD = process.cwd();
  process.env.AFB_ROOTDIR = resolve(rootdir);
  if (name !== undefined) process.title = process.env.AFB_NAME = name;
}

/** Runs the binder until a signal, a fault under --fail, or the end of the --exec command. */
async function serve(config: BinderConfig, logSink: LogSink, inBackground: boolean): Promise<number> {
  let child: Child | undefined;
  let end: (code: number) => void = () => {};
  const ended = new Promise<number>((resolveEnd) => {
    end = resolveEnd;
  });
  const onFault = config["trap-faults"] === false ? () => end(1) : undefined;
  const server = new BinderServer(config, { builtins: BUILTIN_BINDINGS, logSink, onFault });
  trapFaults(server);
  for (const [signal, code] of Object.entries(STOP_SIGNALS)) {
    process.on(signal, () => child?.process.kill(signal as NodeJS.Signals) || end(code));
  }
  for (const signal of PASSED_SIGNALS) process.on(signal, () => child?.process.kill(signal));
  // With --no-httpd, nothing else may keep the process alive.
  setInterval(() => {}, 3_600_000);
  if (config.port) process.env.AFB_PORT = String(config.port);

  const demo = config.demo ? await import("./demo.js") : undefined;
  await demo?.loadDemo(server);
  if ((await Promise.race([server.start(), ended])) === undefined) {
    if (server.port !== undefined) process.env.AFB_PORT = String(server.port);
    if (config["random-token"] && !config.exec) server.log.announce(`the initial token is ${server.token}`);
    if (demo && server.url) process.stderr.write(demo.demoHints(server));
    if (inBackground) tellParent({ ready: true });
    child = config.exec?.length ? startChild(config.exec, server) : undefined;
    child?.ended.then(end);
  }
  const code = await ended;
  await server.stop();
  return code;
}

/** What a binding throws later, from a timer or a promise of its own, must not take the other APIs down. */
function trapFaults({ binder, log }: BinderServer): void {
  process.removeAllListeners("uncaughtException");
  process.on("uncaughtException", (error) => binder.fault(log, "a binding's callback", error));
  process.on("unhandledRejection", (error) => binder.fault(log, "a binding's promise", error));
}
