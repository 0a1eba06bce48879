// `npm run soak`: many clients on one binder, while all that is behind it is killed in turn. Linux only.
// SOAK_SECONDS and SOAK_CLIENTS change its length and its size.
import { readdirSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { median, scoped } from "../../bench/helpers.js";
import { openStore } from "../../dist/core/series/index.js";
import { residentBytes } from "../helpers/hosts.js";
import { seededRandom, until } from "../helpers/index.js";
import { range } from "../helpers/modbus.js";
import { SENSORS, startPlant } from "./plant.js";
import { Visitor } from "./visitor.js";

const SECONDS = Number(process.env.SOAK_SECONDS ?? 120);
const CLIENTS = Number(process.env.SOAK_CLIENTS ?? 2000);
/** Of every 20 clients, one stalls, one vanishes, and one follows every stream. */
const SHARE = Math.ceil(CLIENTS / 20);
const SUBSCRIPTIONS = {
  "near/tick": ["near/subscribe", "tick"],
  "hosted/tick": ["hosted/subscribe", "tick"],
  "far/tick": ["far/subscribe", "tick"],
  "pipe/tick": ["pipe/subscribe", "tick"],
  "modbus/r0": ["modbus/meter/r0", { action: "subscribe" }],
};

const random = seededRandom(20);
const failures = new Map();
const ledger = {
  ...{ calls: 0, refused: 0, replies: 0, events: 0, kills: 0, visits: 0 },
  acknowledged: [],
  fail: (what) => void failures.set(what, (failures.get(what) ?? 0) + 1),
};
let isOver = false;

/** A random call: its procedure, its argument, and the response that a success must have. */
function anyCall() {
  const number = ++ledger.calls;
  const sensor = random.below(SENSORS);
  return random.pick([
    [`${random.pick(["near", "hosted", "far"])}/echo`, number, number],
    [`${random.pick(["near", "hosted", "far"])}/slow`, number, number],
    [`modbus/meter/r${sensor}`, { action: "read" }, 1000 + sensor],
    ["series/add", { key: "soak", timestamp: number, value: number }],
  ]);
}

async function callOnce(visitor) {
  const [procedure, args, expected] = anyCall();
  const { request, response } = await visitor.call(procedure, args);
  if (request.status !== "success") {
    ledger.refused++;
    if (procedure.startsWith("near/")) ledger.fail(`${procedure} failed with ${request.status}`);
  } else if (procedure === "series/add") ledger.acknowledged.push(args.value);
  else if (response !== expected) ledger.fail(`${procedure} gave ${response}, not ${expected}`);
}

async function visit(url, subscriptions) {
  const visitor = new Visitor(url, ledger);
  await visitor.opened;
  ledger.visits++;
  for (const [procedure, args] of subscriptions) {
    const { request } = await visitor.call(procedure, args);
    if (request.status !== "success") ledger.fail(`${procedure} failed with ${request.status}`);
  }
  return visitor;
}

async function repeat(step) {
  while (!isOver) await step();
}

const read = (visitor) => repeat(() => delay(random.below(4000)).then(() => void callOnce(visitor)));

async function stall(url) {
  const visitor = await visit(url, [["near/subscribe", "bulk"]]);
  visitor.stall();
  await delay(10_000 + random.below(20_000));
  visitor.vanish();
}

async function vanish(url) {
  const visitor = await visit(url, [SUBSCRIPTIONS["near/tick"]]);
  await delay(random.below(2000));
  for (const _ of range(3)) void callOnce(visitor);
  await delay(random.below(5));
  visitor.vanish();
}

async function injectFaults(faults) {
  for (const inject of Object.values(faults)) {
    await delay(2000);
    await inject();
    ledger.kills++;
  }
}

async function checkRecovery(readers, followers) {
  const since = performance.now();
  const expect = (what, condition) => until(condition, what, 30_000).catch(() => ledger.fail(`no ${what}`));
  await expect("reply to some calls", () => readers.every(({ pending }) => pending.size === 0));
  for (const name of Object.keys(SUBSCRIPTIONS)) {
    const listeners = name === "near/tick" ? readers : followers;
    await expect(`${name} at the end`, () => listeners.every(({ heardAt }) => heardAt.get(name) > since));
  }
}

async function checkStore(path) {
  const store = await openStore(path);
  const stored = new Set();
  for await (const page of store.range("soak")) for (const { value } of page) stored.add(value);
  await store.close();
  if (ledger.acknowledged.length === 0) ledger.fail("no sample was acknowledged");
  for (const value of ledger.acknowledged)
    if (!stored.has(value)) ledger.fail("an acknowledged sample is lost");
}

/** Compares the last quarter of the run with the second; the first is the warm-up. */
function checkLevel(what, samples, growth) {
  const quarter = samples.length / 4;
  const [early, late] = [1, 3].map((index) => median(samples.slice(index * quarter, (index + 1) * quarter)));
  console.log(`${what}: ${early} in the second quarter, ${late} in the last`);
  if (late > early * growth) ledger.fail(`${what} did not level off`);
}

await scoped(async (t) => {
  const { gateway, faults, store } = await startPlant(t);
  const { url, child } = gateway;
  const readers = [];
  while (readers.length < CLIENTS - 2 * SHARE) {
    readers.push(
      await visit(url, Object.values(SUBSCRIPTIONS).slice(0, readers.length < SHARE ? undefined : 1)),
    );
  }
  const [memory, descriptors] = [[], []];
  await Promise.all([
    ...readers.map(read),
    ...range(SHARE).flatMap(() => [repeat(() => stall(url)), repeat(() => vanish(url))]),
    repeat(() => injectFaults(faults)),
    repeat(async () => {
      await delay(1000);
      memory.push(Math.round(residentBytes(child.pid) / 2 ** 20));
      descriptors.push(readdirSync(`/proc/${child.pid}/fd`).length);
      isOver = memory.length >= SECONDS;
    }),
  ]);
  await checkRecovery(readers, readers.slice(0, SHARE));
  await checkStore(store);
  checkLevel("The gateway's memory in MiB", memory, 1.15);
  checkLevel("Its descriptors", descriptors, 1.02);
  const dropped = gateway.stderr.match(/unread/g)?.length ?? 0;
  const { visits, replies, refused, events, kills, acknowledged } = ledger;
  console.log(`${CLIENTS} clients made ${visits} connections; ${dropped} were dropped for not reading`);
  console.log(`${kills} kills; ${replies} replies, ${refused} of them errors; ${events} events`);
  console.log(`${acknowledged.length} samples acknowledged`);
  for (const reader of readers) reader.vanish();
});

for (const [what, count] of failures) console.error(`FAILED: ${what} (${count} times)`);
process.exitCode = failures.size > 0 ? 1 : 0;
