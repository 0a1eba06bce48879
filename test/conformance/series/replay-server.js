// A server that gives the Redis store the recorded reply to the recorded command, and refuses any other
// write. The store also asks what the recording did not, such as TS.INFO before a write: a store in a file,
// which has played the same commands, answers those reads.
import { once } from "node:events";
import { createServer } from "node:net";
import { redisTextOf } from "../../../dist/core/series/errors.js";
import { play } from "./play.js";

const READS = ["TS.INFO", "TS.GET", "TS.RANGE", "TS.REVRANGE", "TS.QUERYINDEX"];

function encode(reply) {
  if (reply === null) return "$-1\r\n";
  if (Array.isArray(reply)) return `*${reply.length}\r\n${reply.map(encode).join("")}`;
  if (typeof reply === "number") return `:${reply}\r\n`;
  if (typeof reply === "string") return `$${reply.length}\r\n${reply}\r\n`;
  return `-${reply.error ?? `ERR TSDB: ${redisTextOf(reply.rule)}`}\r\n`;
}

/** The recording is ASCII, with no line end inside a word. */
async function* commandsOf(socket) {
  const lines = [];
  let partial = "";
  for await (const text of socket.setEncoding("latin1")) {
    lines.push(...(partial + text).split("\r\n"));
    partial = lines.pop();
    const length = () => 1 + 2 * Number(lines[0].slice(1));
    while (lines.length > 0 && lines.length >= length()) {
      yield lines.splice(0, length()).filter((_, at) => at > 0 && at % 2 === 0);
    }
  }
}

/** Apart from the spelling of numbers. */
const spell = (words) => words.map((word) => (Number.isNaN(Number(word)) ? word : Number(word))).join(" ");

/** The commands by which the store may do what a step did, each with its reply. */
function answersOf({ command: [name, ...words], reply }) {
  if (name === "TS.DECRBY") return [[["TS.INCRBY", words[0], -words[1], ...words.slice(2)], reply]];
  if (name === "TS.MADD")
    return reply.map((one, at) => [["TS.ADD", ...words.slice(at * 3, at * 3 + 3)], one]);
  if (name !== "TS.ADD" || words.includes("ON_DUPLICATE")) return [[[name, ...words], reply]];
  return [
    [["TS.CREATE", words[0], ...words.slice(3)], "OK"],
    [["TS.ADD", ...words.slice(0, 3)], reply],
  ];
}

export async function startReplayServer(t, shadow) {
  const state = { answers: [], replayed: 0 };
  const take = (command) => {
    const at = state.answers.findIndex(([words]) => spell(words) === spell(command));
    if (at >= 0) state.replayed++;
    return at < 0 ? undefined : state.answers.splice(at, 1)[0][1];
  };
  const write = (command) => take(command) ?? { error: `ERR not in the recording: ${command.join(" ")}` };
  const answer = async (command) => {
    const [name, ...words] = command;
    if (name === "EXISTS") return 0;
    if (name === "TS.MADD")
      return words.flatMap((_, at) => (at % 3 ? [] : [write(["TS.ADD", ...words.slice(at, at + 3)])]));
    if (!READS.includes(name)) return write(command);
    // The store reads in pages, so it gives every range a count.
    const uncounted = command.filter((word, at) => word !== "COUNT" && command[at - 1] !== "COUNT");
    return take(command) ?? take(uncounted) ?? play(shadow, command);
  };
  const server = createServer(async (socket) => {
    for await (const command of commandsOf(socket)) socket.write(encode(await answer(command)));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close());
  const expect = (step) => Object.assign(state, { answers: answersOf(step) });
  return Object.assign(state, { url: `redis://127.0.0.1:${server.address().port}`, expect });
}
