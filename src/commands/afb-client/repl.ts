// The client on a terminal: a prompt with history and completion, above which replies and events scroll.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { clearScreenDown, createInterface, cursorTo, type Interface, moveCursor } from "node:readline";
import type { Client } from "../../core/client/client.js";
import { reasonOf } from "../../core/io/errors.js";
import { printable } from "../../core/io/terminal.js";
import type { Conversation } from "./conversation.js";
import { parseLine } from "./lines.js";

const HISTORY_SIZE = 500;
const HISTORY_FILE = join(
  process.env.XDG_STATE_HOME || join(homedir(), ".local/state"),
  "afb-toolkit/client-history",
);

const HELP = `API VERB [DATA]   call a verb; DATA is JSON or a plain word
help              this text, and the APIs
help API          the verbs of an API
!COMMAND          run a shell command
quit              leave, as Ctrl-D does
Tab completes APIs and verbs.
`;

interface VerbSummary {
  name: string;
  info: string;
}

export class Repl {
  private prompt?: Interface;
  private unshown = "";

  /** With `onlyApi`, as on a direct connection, a line starts with its verb. */
  constructor(private readonly onlyApi?: string) {}

  /** Shows text above the line being typed. A burst of events costs one redraw. */
  readonly write = (text: string): void => {
    if (this.unshown === "") setImmediate(() => this.show());
    this.unshown += text;
  };

  start(conversation: Conversation): void {
    const { client } = conversation;
    const prompt = createInterface({
      input: process.stdin,
      output: process.stdout,
      prompt: "afb> ",
      history: readHistory(),
      historySize: HISTORY_SIZE,
      removeHistoryDuplicates: true,
      completer: (line, done) => {
        const words = this.onlyApi === undefined ? line : `${this.onlyApi} ${line}`;
        complete(client, words).then((result) => done(null, result));
      },
    });
    this.prompt = prompt;
    prompt.on("history", writeHistory);
    prompt.on("line", (line) => {
      this.handle(line.trim(), conversation).catch((error) => this.write(`${printable(reasonOf(error))}\n`));
      this.prompt?.prompt();
    });
    prompt.on("close", () => {
      this.stop();
      conversation.end();
    });
    this.write('Type "help" for help; Tab completes.\n');
  }

  stop(): void {
    const { prompt } = this;
    this.clearPrompt();
    this.prompt = undefined;
    prompt?.close();
    this.show();
  }

  private async handle(text: string, conversation: Conversation): Promise<void> {
    if (text === "quit" || text === "exit") return this.prompt?.close();
    const [, asked, topic] = /^(help|\?)(?:\s+(\S+))?$/.exec(text) ?? [];
    if (asked) return this.write(await help(conversation.client, this.onlyApi ?? topic));
    const line = parseLine(text, this.onlyApi);
    if (!line) return;
    if ("shell" in line) runShell(line.shell);
    else if ("event" in line) conversation.sendEvent(line.event, line.data);
    else conversation.call(line);
  }

  private show(): void {
    this.clearPrompt();
    process.stdout.write(this.unshown);
    this.unshown = "";
    if (!this.prompt) return;
    // Readline moves up over the rows of a wrapped line before it redraws, so give it those rows.
    process.stdout.write("\n".repeat(this.prompt.getCursorPos().rows));
    this.prompt.prompt(true);
  }

  private clearPrompt(): void {
    if (!this.prompt) return;
    moveCursor(process.stdout, 0, -this.prompt.getCursorPos().rows);
    cursorTo(process.stdout, 0);
    clearScreenDown(process.stdout);
  }
}

function runShell(command: string): void {
  process.stdin.setRawMode(false);
  spawnSync(command, { shell: true, stdio: "inherit" });
  process.stdin.setRawMode(true);
}

async function help(client: Client, api: string | undefined): Promise<string> {
  if (api === undefined) return `${HELP}APIs: ${printable((await apisOf(client)).join(" "))}\n`;
  const verbs = await verbsOf(client, api);
  const rows = verbs.map(({ name, info }) => `${printable(`${name.padEnd(17)} ${info}`.trimEnd())}\n`);
  return rows.join("") || `${printable(api)} lists no verbs\n`;
}

async function complete(client: Client, line: string): Promise<[string[], string]> {
  const words = line.trimStart().split(/\s+/);
  const word = words[words.length - 1];
  let names: string[] = [];
  if (words.length === 1 || (words.length === 2 && words[0] === "help")) names = await apisOf(client);
  else if (words.length === 2) names = (await verbsOf(client, words[0])).map(({ name }) => name);
  return [names.filter((name) => name.startsWith(word)).map((name) => `${printable(name)} `), word];
}

async function apisOf(client: Client): Promise<string[]> {
  const { value } = await client.invoke("monitor", "get", { apis: true });
  return Object.keys((value as { apis?: object } | null)?.apis ?? {});
}

/** Reads both shapes of `info`: the generated one, and the groups of older bindings. */
async function verbsOf(client: Client, api: string): Promise<VerbSummary[]> {
  type Group = { verbs?: Record<string, unknown>[]; groups?: Group[] };
  const info = ((await client.invoke(api, "info")).value ?? {}) as Group;
  const verbs = [info, info.groups ?? []].flat().flatMap((group) => group?.verbs ?? []);
  return verbs.map((verb) => ({
    name: String(verb?.verb ?? verb?.name ?? verb?.uid),
    info: String(verb?.info ?? ""),
  }));
}

function readHistory(): string[] {
  try {
    return readFileSync(HISTORY_FILE, "utf8").split("\n").filter(Boolean).reverse();
  } catch {
    return [];
  }
}

function writeHistory(lines: string[]): void {
  try {
    mkdirSync(dirname(HISTORY_FILE), { recursive: true });
    // Lines may hold passwords.
    writeFileSync(HISTORY_FILE, `${lines.toReversed().join("\n")}\n`, { mode: 0o600 });
  } catch {
    // The prompt works without a home folder.
  }
}
