// dcf2afb's time against the size of its input, and the master's work against a bare bus.
import { setImmediate as nextTurn } from "node:timers/promises";
import { openBus } from "../dist/core/can/bus/index.js";
import { Master, readEds, SimulatedNode } from "../dist/core/canopen/index.js";
import { projectPath, run, runProgram, tempFolder } from "../test/helpers/index.js";
import { inTurns, report, scoped } from "./helpers.js";

/** Records of 32 sub-objects, in a form that dcf2afb.py reads too. */
function edsOfSize(megabytes) {
  const [list, objects] = [[], []];
  for (let index = 0x2000, size = 0; size < megabytes * 1e6; index++) {
    const name = index.toString(16).toUpperCase();
    const subs = Array.from(
      { length: 32 },
      (_, sub) =>
        `[${name}sub${sub.toString(16)}]\r\nParameterName=Axis ${index} MaxSpeed (rpm) ${sub}\r\nObjectType=0x7\r\n` +
        `DataType=0x0007\r\nAccessType=rw\r\nDefaultValue=0x00000000\r\nPDOMapping=${sub % 2}\r\n\r\n`,
    );
    objects.push(`[${name}]\r\nParameterName=Axis\r\nObjectType=0x9\r\nSubNumber=32\r\n\r\n${subs.join("")}`);
    size += objects.at(-1).length;
    list.push(`${list.length + 1}=0x${name}\r\n`);
  }
  return `[MandatoryObjects]\r\n[OptionalObjects]\r\n[ManufacturerObjects]\r\n${list.join("")}${objects.join("")}`;
}

async function seconds(work) {
  const start = performance.now();
  const { code = 0, stderr } = (await work()) ?? {};
  if (code !== 0) throw new Error(stderr);
  return (performance.now() - start) / 1000;
}

async function conversion(t) {
  const cwd = tempFolder(t, { "2.eds": edsOfSize(2), "10.eds": edsOfSize(10), "0.eds": edsOfSize(0.001) });
  const ours = (size) => () =>
    seconds(() => run("dcf2afb", ["-q", "-o", "out.json", `${size}.eds`], { cwd }));
  const [startUp, small, large] = await inTurns([ours(0), ours(2), ours(10)]);
  const [perSmall, perLarge] = [(small - startUp) / 2, (large - startUp) / 10];
  const work = "dcf2afb on a 10 MB file, less its start";
  report({ work, unit: "MB/s", ours: 1 / perLarge, peer: 1 / perSmall, peerName: "on 2 MB", target: 0.8 });
  const script = process.env.DCF2AFB_PEER;
  if (!script)
    return console.log(`dcf2afb on a 10 MB file: ${large.toFixed(2)} s; DCF2AFB_PEER may name dcf2afb.py`);
  const peer = await seconds(() =>
    runProgram("python3", [script, "-q", "-o", "peer.json", "10.eds"], { cwd }),
  );
  report({
    work: "dcf2afb on a 10 MB file",
    unit: "s",
    ours: large,
    peer,
    peerName: "dcf2afb.py",
    ratio: peer / large,
  });
}

/** A saturated bus of 1 Mbit/s carries about 10,000 frames of six bytes a second. */
async function traffic(t) {
  const [own, device, flood] = await Promise.all([1, 2, 3].map(() => openBus("virtual:bench")));
  const slave = new SimulatedNode(device, readEds(projectPath("examples/canopen/tank.eds")), 2);
  const master = new Master({ sync: 0 });
  const node = master.addNode(2);
  t.after(() => master.stop());
  slave.start();
  master.start(own);
  await node.ready();
  const READS = 20_000;
  const reading = await seconds(async () => {
    for (let count = 0; count < READS; count++) await node.read(0x100000);
  });
  const wire = { peerName: "a full 1 Mbit/s bus" };
  report({
    work: "SDO reads, both ends in process",
    unit: "/s",
    ours: READS / reading,
    peer: 1e6 / 222,
    ...wire,
  });
  slave.stop();
  let values = 0;
  node.on("value", () => values++);
  const receiving = await seconds(async () => {
    for (let batch = 0; batch < 1000; batch++) {
      for (let count = 0; count < 100; count++)
        flood.send({ id: 0x282, data: Buffer.of(1, 2, 3, 4, 5, count) });
      await nextTurn();
    }
  });
  report({
    work: "PDOs of two values received",
    unit: "/s",
    ours: values / 2 / receiving,
    peer: 1e6 / 95,
    ...wire,
  });
}

await scoped(conversion);
await scoped(traffic);
