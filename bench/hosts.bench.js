// Hosted bindings: probe.c beside the C binder, when AFB_PEER names that, and the other kinds beside a
// binding inside the binder. Then the memory of both processes over a million calls.
import { readFileSync } from "node:fs";
import { PROBE, startBinder } from "../test/helpers/binder.js";
import { builtPath, compile, residentBytes } from "../test/helpers/hosts.js";
import { projectPath } from "../test/helpers/index.js";
import { compileForPeer, PEER_BINDER, startPeerBinder } from "../test/helpers/peer-binder.js";
import { buildWsload, inTurns, report, scoped, sharedPath } from "./helpers.js";

const SECONDS = 2;
const ARGS = '{"data":{"speed":1250,"gear":"D"}}';
const PIPELINED = [8, 16];
const ALONE = [1, 1];

function rateOf(wsload, { port }, verb, [connections, depth]) {
  return async () => (await wsload(port, verb, ARGS, connections, depth, SECONDS)).calls_per_s;
}

async function besideTheCBinder(t, wsload) {
  const args = ["--binding", compileForPeer(sharedPath("conformance/binder/probe.c"), builtPath("probe.so"))];
  const binders = [
    await startBinder(t, [...args, "-t", "1"]),
    await startBinder(t, args),
    await startPeerBinder(t, [...args, "--jobs-max", "1000"]),
    await startPeerBinder(t, [...args, "--jobs-max", "1000", "-t", "1"]),
  ];
  for (const [load, verb, shape, target] of [
    ["echo, 8 connections with 16 in flight", "probe/echo", PIPELINED, 0.7],
    ["a verb that reads and makes json-c, likewise", "probe/push", PIPELINED, 0.7],
    ["echo, one call at a time", "probe/echo", ALONE],
  ]) {
    const [direct, threaded, ...peers] = await inTurns(
      binders.map((one) => rateOf(wsload, one, verb, shape)),
    );
    const common = { unit: "calls/s", peer: Math.max(...peers), peerName: "C binder" };
    report({ work: `C, direct: ${load}`, ours: direct, target, ...common });
    report({ work: `C, threaded: ${load}`, ours: threaded, ...common });
  }
}

async function besideAnInsideBinding(t, wsload) {
  const rate = async (binding, verb) =>
    rateOf(wsload, await startBinder(t, ["-b", binding]), verb, PIPELINED);
  const [peer, isolated, python] = await inTurns([
    await rate(PROBE, "probe/echo"),
    await rate(`isolated:${PROBE}`, "probe/echo"),
    await rate(projectPath("test/fixtures/hosts/shop.py"), "shop/echo"),
  ]);
  const common = { unit: "calls/s", peer, peerName: "inside the binder" };
  report({ work: "isolated: echo, 8 connections with 16 in flight", ours: isolated, ...common });
  report({ work: "Python: echo, likewise", ours: python, ...common });
}

async function memoryOver(t, wsload, { label, args, verb, calls }) {
  const { port, child } = await startBinder(t, args);
  const children = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8").trim().split(" ");
  const megabytes = (pids) => Math.round(pids.reduce((sum, pid) => sum + residentBytes(pid), 0) / 2 ** 20);
  const show = () => `${megabytes([child.pid])}+${megabytes(children)}`;
  const load = async (count) => {
    for (let done = 0; done < count; ) done += (await wsload(port, verb, ARGS, ...PIPELINED, 1)).calls_per_s;
    return show();
  };
  const [idle, warm, later] = [show(), await load(calls / 2), await load(calls)];
  console.log(
    `Memory of binder+guest, ${label}: idle ${idle} MB, warm ${warm} MB, ${calls.toLocaleString("en")} calls later ${later} MB`,
  );
}

const withLoad = (work) => scoped((t) => work(t, buildWsload(t)));

if (PEER_BINDER) await withLoad(besideTheCBinder);
else console.log("The figures beside the C binder need AFB_PEER.");
await withLoad(besideAnInsideBinding);
const [lab, old] = [compile("lab4.c"), compile("lab3.c")];
for (const run of [
  { label: "version 4, direct", args: ["-b", lab, "-t", "1"], verb: "lab/echo", calls: 1e6 },
  {
    label: "version 4, direct, a verb that uses many slots",
    args: ["-b", lab, "-t", "1"],
    verb: "lab/facts",
    calls: 2e5,
  },
  { label: "version 3, direct", args: ["-b", old, "-t", "1"], verb: "old/echo", calls: 1e6 },
  {
    label: "version 4, threaded",
    args: ["-b", lab],
    verb: "lab/echo",
    calls: Number(process.env.THREADED_CALLS ?? 1e5),
  },
  { label: "isolated", args: ["-b", `isolated:${PROBE}`], verb: "probe/echo", calls: 1e6 },
]) {
  await withLoad((t, wsload) => memoryOver(t, wsload, run));
}
