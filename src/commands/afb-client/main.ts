import { setTimeout as delay } from "node:timers/promises";
import { type Client, connect } from "../../core/client/node.js";
import { Backoff } from "../../core/io/backoff.js";
import { Failure, reasonOf, UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { MAX_LINE_BYTES } from "../../core/io/limits.js";
import { readLines } from "../../core/io/lines.js";
import { Output } from "../../core/io/output.js";
import { wantsColour } from "../../core/io/terminal.js";
import { readBytes, readText } from "../../core/io/text.js";
import { report } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { stopSignal } from "../cli/stop.js";
import { Conversation } from "./conversation.js";
import type { DirectTarget } from "./direct.js";
import { type CallLine, dataToJson, type Line, parseLine } from "./lines.js";
import { createPrinter } from "./printer.js";
import type { ClientCommandOptions } from "./spec.js";

const CANNOT_CONNECT = 5;

export async function run({ options, operands, given }: Invocation<ClientCommandOptions>): Promise<number> {
  const [uri, ...words] = operands;
  if (uri === undefined) throw new UsageError("missing uri");
  const direct = options.direct ? new (await import("./direct.js")).DirectTarget(uri, options) : undefined;
  const single = singleCall(direct && words.length > 0 ? [direct.api, ...words] : words, options);
  const lineReader = lineReaderOf(options.each, direct?.api);
  // Of -H and -r, the last one counts.
  options.human = given.findLast(({ name }) => name === "human" || name === "raw")?.name === "human";
  const deadline = options.timeout === undefined ? undefined : delay(options.timeout * 1000);
  const timedOut = deadline
    ? [deadline.then(() => `connection to ${uri.split("?")[0]} failed: timed out`)]
    : [];
  const client = await Promise.race([connectAsAsked(uri, options, direct), ...timedOut]);
  if (typeof client === "string") {
    report(client);
    return CANNOT_CONNECT;
  }

  const interactive = !single && !options.each && process.stdin.isTTY && process.stdout.isTTY;
  const repl = interactive ? new (await import("./repl.js")).Repl(direct?.api) : undefined;
  const output = new Output();
  const write = repl?.write ?? pacedWriter(output, client);
  const printer = createPrinter(options, write, wantsColour(process.stdout));
  if (direct) direct.onNote = printer.note;
  const conversation = new Conversation(
    client,
    printer,
    options,
    repl ? (text) => write(`${text}\n`) : report,
  );
  stopSignal().addEventListener("abort", () => conversation.end());
  deadline?.then(() => {
    if (conversation.isIncomplete) report(`still waiting after ${options.timeout} s`);
    conversation.end(conversation.isIncomplete ? 1 : undefined);
  });

  if (repl) repl.start(conversation);
  else if (single) {
    conversation.call(single);
    conversation.endOfInput();
  } else {
    sendInput(conversation, lineReader, output, options.break ?? false).catch((error) => {
      report(reasonOf(error));
      conversation.end(1);
    });
  }
  const code = await conversation.ended;
  repl?.stop();
  output.flush();
  client.close();
  return code;
}

function singleCall(words: string[], { each }: ClientCommandOptions): CallLine | undefined {
  if (words.length === 0) return undefined;
  if (each !== undefined) throw new UsageError("--each takes its calls from stdin, so give only the uri");
  if (words.length === 1) throw new UsageError("missing verb");
  if (words.length > 3) throw new UsageError("too many arguments; put the data in quotes");
  const [api, verb, data = ""] = words;
  return { api, verb, data: dataToJson(data === "-" ? readText("-", MAX_LINE_BYTES) : data) };
}

/** On a direct connection, lines and --each name only a verb. */
function lineReaderOf(each: string | undefined, onlyApi?: string): (text: string) => Line | undefined {
  if (each === undefined) return (text) => parseLine(text, onlyApi);
  const target = onlyApi === undefined ? each : `${onlyApi}/${each}`;
  const [, api, verb] = /^([^/]+)\/(.+)$/.exec(target) ?? [];
  if (!verb) throw new UsageError(`--each: expected API/VERB, found ${preview(target)}`);
  return (data) => (data.trim() === "" ? undefined : { api, verb, data });
}

/** Gives the client, or why there is none. */
async function connectAsAsked(
  uri: string,
  options: ClientCommandOptions,
  direct?: DirectTarget,
): Promise<Client | string> {
  const { token, uuid, reconnect } = options;
  const ca = options.ca === undefined ? undefined : readBytes(options.ca);
  const backoff = new Backoff();
  for (let attempt = 1; ; attempt++) {
    try {
      if (direct) return await direct.connect();
      return await connect(uri, { token, uuid, reconnect, ca, maxMessage: options["ws-maxlen"] });
    } catch (error) {
      const isBadAddress = (error as Error).cause instanceof TypeError;
      if (!reconnect || isBadAddress) return reasonOf(error);
      if (attempt === 1) report(`${reasonOf(error)}; retrying`);
      await delay(backoff.next());
    }
  }
}

/** While the reader of stdout is behind, nothing more is read from the binder. */
function pacedWriter(output: Output, client: Client): (text: string) => void {
  let paused = false;
  return async (text) => {
    output.write(text);
    if (paused || !output.congested) return;
    paused = true;
    client.setPaused(true);
    await output.drained();
    paused = false;
    client.setPaused(false);
  };
}

async function sendInput(
  conversation: Conversation,
  read: (text: string) => Line | undefined,
  output: Output,
  onlyFirst: boolean,
): Promise<void> {
  const onProblem = (message: string): void => {
    conversation.failed = true;
    report(message);
  };
  for await (const { first, lines } of readLines("-", { onProblem })) {
    for (const [index, text] of lines.entries()) {
      if (!conversation.hasRoom) await conversation.room();
      try {
        if (sendLine(conversation, read(text)) && onlyFirst) return conversation.end();
      } catch (error) {
        onProblem(`stdin:${first + index}: ${reasonOf(error)}`);
      }
    }
    await output.drained();
  }
  conversation.endOfInput();
}

/** Whether something was sent. */
function sendLine(conversation: Conversation, line: Line | undefined): boolean {
  if (!line) return false;
  if ("shell" in line) throw new Failure("a line that starts with ! runs a command only at the prompt");
  if ("event" in line) conversation.sendEvent(line.event, line.data);
  else conversation.call(line);
  return true;
}
