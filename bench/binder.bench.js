// Calls and events, beside the C binder when AFB_PEER names it, else beside a plain ws server.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PROBE, startBinder } from "../test/helpers/binder.js";
import { projectPath, runProgram, startProgram, tempFolder } from "../test/helpers/index.js";
import { compileForPeer, PEER_BINDER, startPeerBinder } from "../test/helpers/peer-binder.js";
import { buildWsload, inTurns, report, scoped, sharedPath } from "./helpers.js";

const SECONDS = 2;
const ARGS = '{"data":{"speed":1250,"gear":"D"}}';

async function startPeers(t) {
  if (!PEER_BINDER) {
    const [, port] = await startProgram(t, process.execPath, [projectPath("bench/ws-echo.js")]).waitFor(
      /port (\d+)/,
    );
    return [{ port }];
  }
  const probe = compileForPeer(sharedPath("conformance/binder/probe.c"), join(tempFolder(t), "probe.so"));
  const args = ["--binding", probe, "--jobs-max", "1000"];
  return [await startPeerBinder(t, args), await startPeerBinder(t, [...args, "--threads-max", "1"])];
}

async function wrk(port) {
  const url = `http://127.0.0.1:${port}/api/probe/echo?speed=1250`;
  const { stdout } = await runProgram("wrk", ["-t1", "-c16", `-d${SECONDS}s`, url]);
  return Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]);
}

await scoped(async (t) => {
  const wsload = buildWsload(t);
  const ours = await startBinder(t, ["--binding", PROBE]);
  const [, resident] = /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${ours.child.pid}/status`, "utf8"));
  console.log(`Idle memory: ${Math.round(resident / 1024)} MB, target under 80`);
  const peers = await startPeers(t);
  const calls = (connections, depth) => async (port) =>
    (await wsload(port, "probe/echo", ARGS, connections, depth, SECONDS)).calls_per_s;
  const events = (depth) => async (port) =>
    (await wsload(port, "probe/push", ARGS, 100, depth, SECONDS, "probe/subscribe", "null")).events_per_s;
  for (const [work, unit, target, measure] of [
    ["8 connections, 16 calls in flight each", "calls/s", 3, calls(8, 16)],
    ["One event to 100 subscribers, 16 pushes in flight", "deliveries/s", 4, events(16)],
    ["One event to 100 subscribers, one push at a time", "deliveries/s", undefined, events(1)],
    ["One call at a time", "calls/s", 0.8, calls(1, 1)],
    // Last, because the C binder may answer no upgrade after it.
    ["HTTP GET, 16 connections", "calls/s", 1.5, wrk],
  ]) {
    const [own, ...others] = await inTurns(
      [ours, ...peers].map(
        ({ port }) =>
          () =>
            measure(port),
      ),
    );
    const peer = PEER_BINDER ? { peerName: "C binder", target } : { peerName: "plain ws server" };
    report({ work, unit, ours: own, peer: Math.max(...others), ...peer });
  }
});
