// What all commands promise: a quick start, and time and memory in proportion to the input.
import { spawnSync } from "node:child_process";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { projectPath, tempFolder } from "../test/helpers/index.js";
import { inTurns, median, report, scoped } from "./helpers.js";

const PEAK =
  "data:text/javascript,process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))";
const CAR = projectPath("examples/car/car.dbc");

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n");
const list = (count, item) => Array.from({ length: count }, (_, index) => item(index));
const record = (index) =>
  JSON.stringify({ time: 1e9 + index, name: "Engine", value: { Speed: index % 8000, Load: 7 } });
const sensor = (index) => ({ uid: `s${index}`, type: "REGISTER_INPUT", format: "UINT16", register: index });
const meter = (count) => ({ modbus: { uid: "m", uri: "tcp://127.0.0.1:1", sensors: list(count, sensor) } });
const signal = (index) => ({ name: `s${index}`, bit_position: index * 8, bit_size: 8 });
const message = (index) => [
  0x800 + index,
  { name: `M${index}`, is_extended: true, signals: { ...list(8, signal) } },
];
const dbcMessage = (index) =>
  `BO_ ${2 ** 31 + index} M${index}: 8 N\n${lines(8, (at) => ` SG_ S${at} : ${at * 8}|8@1+ (1,0) [0|255] "" N`)}`;
const xmlMessage = (index) =>
  `<TxMessage><Name>M${index}</Name><ID>${0x800 + index}</ID>${lines(8, (at) => `<Signal><Name>S${at}</Name><Bitposition>${at * 8}</Bitposition><Bitsize>8</Bitsize></Signal>`)}</TxMessage>`;
const edsEntry = (index) =>
  `[${(0x2000 + index).toString(16)}]\nParameterName=Value ${index}\nDataType=7\nAccessType=rw\nPDOMapping=1`;
const protoMessage = (index) => `message M${index} { ${lines(8, (at) => `int32 f${at} = ${at + 1};`)} }`;

/** A command line whose last word is its input, the usual count of items, and how to make such an input. */
const WORK = [
  [
    ["can-decode", CAR, "in.log"],
    100_000,
    (count) => lines(count, (index) => `(${index}.5) can0 3D9#00240C807F000000`),
  ],
  [["can-encode", CAR, "in.jsonl"], 50_000, (count) => lines(count, record)],
  [["afb-series", "record", "--db", "out.db", "in.jsonl"], 50_000, (count) => lines(count, record)],
  [["can-config-gen", "--to", "json", "-m", "in.dbc"], 500, (count) => lines(count, dbcMessage)],
  [
    ["can-config-gen", "-m", "in.json"],
    500,
    (count) => JSON.stringify({ messages: Object.fromEntries(list(count, message)) }),
  ],
  [
    ["can-config-gen", "--to", "dbc", "-m", "in.xml"],
    500,
    (count) => `<Network><Node>${lines(count, xmlMessage)}</Node></Network>`,
  ],
  [["dcf2afb", "-q", "in.eds"], 4000, (count) => lines(count, edsEntry)],
  [["proto-gen", "-q", "in.proto"], 300, (count) => `syntax = "proto3";\n${lines(count, protoMessage)}`],
  [["modbus-poll", "--list", "in.json"], 5000, (count) => JSON.stringify(meter(count))],
  [
    ["afb-binder", "-z", "--config", "in.yaml"],
    1000,
    (count) => `set:\n  pump:\n${lines(count, (index) => `    s${index}: { register: ${index} }`)}`,
  ],
];

function measure(args, cwd) {
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { cwd, stdio: ["ignore", "ignore", "pipe"] });
  if (status !== 0) throw new Error(`${args.join(" ")}: ${stderr}`);
  return { ms: performance.now() - start, mebibytes: Math.round(/peak (\d+)/.exec(stderr)?.[1] / 1024) };
}

async function benchHelp() {
  const names = readdirSync(projectPath("bin"));
  const starts = [["-e", "0"], ...names.map((name) => [projectPath("bin", name), "--help"])];
  const [peer, ...times] = await inTurns(
    starts.map((args) => () => measure(args).ms),
    15,
  );
  const ours = Math.max(...times);
  const work = `The slowest --help, of ${names[times.indexOf(ours)]}`;
  report({ work, unit: "ms", ours, peer, peerName: "node -e 0", ratio: peer / ours, target: 0.5 });
}

function benchGrowth(t) {
  const cwd = tempFolder(t);
  for (const [[command, ...args], usual, make] of WORK) {
    const [small, large] = [usual, usual * 10].map((count) => {
      writeFileSync(join(cwd, args.at(-1)), make(count));
      const runs = list(3, () => {
        rmSync(join(cwd, "out.db"), { force: true });
        return measure(["--import", PEAK, projectPath("bin", command), ...args], cwd);
      });
      return { ms: Math.round(median(runs.map(({ ms }) => ms))), mebibytes: runs[0].mebibytes };
    });
    const verdict = large.ms <= 10 * small.ms && large.mebibytes <= 10 * small.mebibytes ? "met" : "MISSED";
    const figures = `${small.ms} to ${large.ms} ms, ${small.mebibytes} to ${large.mebibytes} MiB`;
    console.log(
      `${command} ${args.at(-1)}, ${usual} to ${usual * 10} items: ${figures}; target tenfold at most: ${verdict}`,
    );
  }
}

await benchHelp();
await scoped(benchGrowth);
