import assert from "node:assert/strict";
import { test } from "node:test";
import { Failure } from "../../../dist/core/io/errors.js";
import { formatLink, parseLinkSpec } from "../../../dist/core/links/spec.js";
import { rounds, seededRandom } from "../../helpers/index.js";

const names = (items) => items.map(({ local, remote }) => `${local}@${remote ?? ""}`).join();

const GOOD = [
  ["ws-client", "localhost:4000/a", "tcp:localhost:4000/a", "a@a", ""],
  ["ws-server", "tcp:*:4000/a", "tcp:*:4000/a", "", "a@a"],
  ["ws-client", "-tcp:[::1]:4000/a", "tcp:[::1]:4000/a", "a@a", ""],
  ["ws-client", "unix:@app/a?as-api=b", "unix:@app/a", "b@b", ""],
  ["ws-server", "unix:/run/a b.sock?as-api=a", "unix:/run/a b.sock", "", "a@a"],
  ["ws-server", "sd:a", "sd:a", "", "a@a"],
  ["rpc-client", "unix:@a?as-api=b", "unix:@a", "b@a", ""],
  ["rpc-client", "unix:/run/a b.sock?import=b", "unix:/run/a b.sock", "b@b", ""],
  ["rpc-server", "unix:@a?as-api=b", "unix:@a", "", "b@a,b@b"],
  ["rpc-client", "ws+h:1/a,b@c,d@", "ws+tcp:h:1/a,c,d", "a@a,b@c,d@", ""],
  ["rpc-server", "tcp::1/*", "tcp:*:1/*", "", "*@*"],
  ["rpc-client", "unix:/run/hub?export=a", "unix:/run/hub", "", "a@a"],
  ["rpc-client", "tcp:h:1/a?export=b", "tcp:h:1/a,b", "a@a", "b@b"],
  ["rpc-server", "mtls+tcp:h:1/a?cert=c&key=k", "mtls+tcp:h:1/a", "", "a@a"],
  ["rpc-client", "http://h:1234/api/a,b", "http://h:1234/api/a,b", "a@a,b@b", ""],
  ["rpc-client", "https://h/x/y?import=a", "https://h:443/x/y/a", "a@a", ""],
  ["rpc-client", "nats://ada:p%2Fw@h,i:5/a@b", "nats://h:4222,i:5/b", "a@b", ""],
];

test("each form of a socket specification names its address and its APIs", () => {
  for (const [option, text, ...expected] of GOOD) {
    const spec = parseLinkSpec(option, text);
    assert.deepEqual([formatLink(spec), names(spec.imports), names(spec.exports)], expected, text);
  }
  assert.equal(parseLinkSpec("rpc-client", GOOD.at(-1)[1]).address.password, "p/w");
});

test("a mistake is named, and no password with it", () => {
  for (const [option, text, message] of [
    ["ws-server", "tcp:h:1", /names no API/],
    ["ws-server", "tcp:h:1/a,b", /a list needs RPC/],
    ["ws-server", "ws+tcp:h:1/a", /need RPC/],
    ["ws-client", "nats://h/a", /need RPC/],
    ["rpc-server", "ws+tls+tcp:h:1/a?cert=c&key=k", /does not go with/],
    ["rpc-server", "tls+tcp:h:1/a?cert=c", /both \?cert=FILE and &key=FILE/],
    ["rpc-server", "tls+tcp:h:1/a?cert=c&key=k&trsut=t", /did you mean "trust"/],
    ["rpc-server", "tcp:h:1/a?cert=c&key=k", /needs tls\+/],
    ["rpc-client", "tcp:h:70000/a", /expected tcp:HOST:PORT/],
    ["rpc-client", "tcp:h:1/a b", /found "a b"/],
    ["rpc-client", "tcp:h:1/*", /an import needs a name/],
    ["rpc-client", "tcp:h:1/a?keepalive=soon", /keepalive: expected a number/],
    ["rpc-client", "sd:a", /for servers/],
    ["rpc-client", `unix:/${"x".repeat(107)}`, /at most 107 bytes/],
    ["rpc-server", "nats://ada:secret@h/*", /each API needs a name/],
    ["rpc-client", "nats://ada:se/cret@h/a", /expected/],
    ["rpc-client", "nats://ada:12/secret@h/a", /expected/],
    ["rpc-client", "nats://ada:1?secret@h/a", /unknown parameter/],
    ["rpc-client", "nat://ada:secret@h/a", /expected/],
  ]) {
    const isClear = (error) => message.test(error.message) && error.message.startsWith(`--${option} `);
    assert.throws(
      () => parseLinkSpec(option, text),
      (error) => isClear(error) && !/cret/.test(error.message),
      text,
    );
  }
});

test("any text gives a link or a plain error", () => {
  const random = seededRandom(4);
  for (let round = 0; round < rounds(1000); round++) {
    const [option, text] = random.pick(GOOD);
    try {
      assert.ok(formatLink(parseLinkSpec(option, random.mutate(text).toString())));
    } catch (error) {
      assert.ok(error.cause instanceof Failure, error.cause?.stack);
    }
  }
});
