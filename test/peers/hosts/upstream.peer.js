// The sample bindings that are installed with the C binder's headers, unmodified, in that binder and in ours.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { clientOf, startBinder } from "../../helpers/binder.js";
import { builtPath } from "../../helpers/hosts.js";
import { until } from "../../helpers/index.js";
import { compileForPeer, PEER_BINDER, startPeerBinder, withPeer } from "../../helpers/peer-binder.js";

const self = (verb, args) => ({ api: "hello", verb, args });

const HELLO = [
  ["ping", { a: [1, "é"] }],
  ...["call", "callsync", "subcall", "subcallsync"].map((verb) => [verb, self("get-loa", null)]),
  ["callsync", self("subcallsync", self("queue", null))],
  ["call", { api: "none", verb: "x" }],
  ["eventadd", { tag: "t", name: "news" }],
  ["eventadd", { tag: "t", name: "news" }],
  ["eventsub", { tag: "t" }],
  ["eventpush", { tag: "t", data: { n: 1 } }],
  ["broadcast", { name: "all", data: [2] }],
  ["eventunsub", { tag: "t" }],
  ["eventpush", { tag: "t", data: "unheard" }],
  ["eventdel", { tag: "t" }],
  ["hasperm", { perm: "urn:any" }],
  ["has-loa-2"],
  ["set-loa", 2],
  ...["get-loa", "has-loa-2", "has-loa-3"].map((verb) => [verb]),
  ["setctx", { kept: 1 }],
  ["setctxif", { kept: 2 }],
  ...["getctx", "close", "get-loa", "ref", "mute", "queue", "unknown"].map((verb) => [verb]),
  ["reply-count", 2],
  ["after", { delay: 0.01 }],
  ["api", { action: "create", api: "extra" }],
  ["api", { action: "addverb", api: "extra", verb: "fresh" }],
  ["extra/fresh", [3]],
  ["api", { action: "delverb", api: "extra", verb: "fresh" }],
  ["extra/fresh"],
  ["api", { action: "destroy", api: "extra" }],
  ["extra/fresh"],
];

/** For each sample: its API, the calls to make, and the count of events that they cause. */
const SAMPLES = {
  "v3/tuto-1.c": ["tuto-1", [["hello"]], 0],
  "v4/tuto-1.c": ["tuto-1", [["hello", "Bob"], ["hello"]], 0],
  "v3/tuto-2.c": [
    "tuto-2",
    [
      ["login", { help: true }],
      ["action", {}],
      ["login", { user: "ada", password: "no" }],
      ["login", { user: "ada", password: "please" }],
      ["login", { user: "bob", password: "please" }],
      ["action", { subscribe: true }],
      ["logout", true],
      ["action", {}],
      ["login", { user: "bob", password: "please" }],
    ],
    2,
  ],
  "v3/hello3.c": [
    "hello",
    [
      ...HELLO,
      ["pingfail"],
      ["pingnull", {}],
      ["pingJson", {}],
      ["get", { name: "x", x: 5 }],
      ["uid"],
      ["appid"],
    ],
    2,
  ],
  "v4/hello4.c": [
    "hello",
    [
      ...HELLO,
      ["success"],
      ["fail"],
      ["x-any"],
      ["after", { delay: 0.01, type: "subcallsync", ...self("get-loa", null) }],
    ],
    2,
  ],
};

async function converse(t, binder, api, calls, eventCount) {
  const client = await clientOf(t, binder);
  const replies = [];
  for (const [name, args] of calls) {
    const [verb, target = api] = name.split("/").reverse();
    const { code, status, info, value } = await client.invoke(target, verb, args);
    replies.push({ code, status, info, value });
  }
  await until(() => client.events.length >= eventCount);
  return { replies, events: client.events.toSorted((a, b) => a.name.localeCompare(b.name)) };
}

/** What the C binder says, apart from two faults of its own. */
async function expectedOf(t, peer, file, [api, calls, eventCount]) {
  // In version 3, its synchronous calls give [value, error, info] as the value; the others are right.
  const usable = file.startsWith("v3")
    ? JSON.parse(JSON.stringify(calls).replaceAll("callsync", "call"))
    : calls;
  const expected = await converse(t, peer, api, usable, eventCount);
  // Unsubscribing gives a positive number there, which hello4 takes for an error.
  const at = calls.findIndex(([verb]) => verb === "eventunsub");
  if (at >= 0) expected.replies[at] = expected.replies[calls.findIndex(([verb]) => verb === "eventsub")];
  return expected;
}

for (const [file, conversation] of Object.entries(SAMPLES)) {
  test(`${file} answers as it does in the C binder`, withPeer, async (t) => {
    const source = join(dirname(PEER_BINDER), "../share/afb-binding/tutorials", file);
    const args = ["--binding", compileForPeer(source, builtPath(`${file.replace("/", "-")}.so`))];
    const expected = await expectedOf(t, await startPeerBinder(t, args), file, conversation);
    for (const threads of ["5", "1"]) {
      assert.deepEqual(
        await converse(t, await startBinder(t, [...args, "-t", threads]), ...conversation),
        expected,
      );
    }
  });
}
