// A command as a verb. The caller's argument reaches it only on stdin, and so cannot change what is run.
import { Reply, VerbError } from "../../core/binder/reply.js";
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import { parseJson, stringifyJson } from "../../core/io/json.js";
import { formatSize, MAX_LINE_BYTES } from "../../core/io/limits.js";
import { decodeText } from "../../core/io/text.js";
import { Child } from "./child.js";
import type { VerbSettings } from "./settings.js";

export class CommandVerb {
  private readonly children = new Set<Child>();

  constructor(readonly settings: VerbSettings) {}

  get definition(): VerbDefinition {
    const { info, permission, args, sample = null } = this.settings;
    const auth = permission === undefined ? undefined : { permission };
    // The verb keeps its own time, since a command must also end when its caller has left.
    return { info, auth, args, sample, glob: false, timeout: 0, run: (request) => this.run(request) };
  }

  async stop(): Promise<void> {
    await Promise.all([...this.children].map((child) => child.stop()));
  }

  private async run(request: Request): Promise<unknown> {
    const { name, command, timeout, maxRunning } = this.settings;
    if (this.children.size >= maxRunning) {
      throw new VerbError(
        "not-available",
        `${name} is already running, and its "max-running" is ${maxRunning}`,
      );
    }
    let lastComplaint = "";
    const child = new Child(command, `${stringifyJson(request.args)}\n`, (line) => {
      lastComplaint = `: ${line}`;
      request.api.log.info(`${name}: ${line}`);
    });
    this.children.add(child);
    const timer = setTimeout(() => {
      request.reply(Reply.error("timeout", `${name} did not end within ${timeout} s`));
      child.stop();
    }, timeout * 1000);
    try {
      const output = await collect(child);
      const failure = await child.failure;
      if (failure) throw new VerbError("failed", failure + lastComplaint);
      return valueOfOutput(decodeText(output).trim());
    } finally {
      clearTimeout(timer);
      this.children.delete(child);
    }
  }
}

async function collect(child: Child): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of child.output) {
    size += chunk.length;
    chunks.push(chunk);
    if (size <= MAX_LINE_BYTES) continue;
    await child.stop();
    throw new VerbError("failed", `the command printed more than the limit of ${formatSize(MAX_LINE_BYTES)}`);
  }
  return Buffer.concat(chunks);
}

/** JSON is its value, JSON lines are a list, and anything else is a text. */
function valueOfOutput(text: string): unknown {
  if (text === "") return undefined;
  for (const read of [() => parseJson(text), () => text.split(/\n+/).map((line) => parseJson(line))]) {
    try {
      return read();
    } catch {
      // The next form may fit.
    }
  }
  return text;
}
