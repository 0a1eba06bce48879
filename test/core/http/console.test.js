import assert from "node:assert/strict";
import { test } from "node:test";
import { embeddedBinder } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { tempFolder } from "../../helpers/index.js";

test("the console has a strict policy and weighs under 150 kB compressed", async (t) => {
  const binder = await embeddedBinder(t);
  let bytes = 0;
  for (const name of ["index.html", "main.js", "main.css", "icon.svg"]) {
    const { status, headers } = await http(binder, `/devtools/${name}`, {
      headers: { "Accept-Encoding": "gzip" },
    });
    assert.equal(status, 200);
    assert.match(headers["content-security-policy"], /^default-src 'none'; script-src 'self';/);
    bytes += Number(headers["content-length"]);
  }
  assert.ok(bytes < 150_000, `${bytes} bytes`);
  assert.equal((await http(binder, "/monitoring?token=a")).headers.location, "/devtools/?token=a#monitor");
  assert.equal((await http(binder, "/metrics")).status, 404);
});

test("the user's own files come before the console's", async (t) => {
  const binder = await embeddedBinder(t, [], {
    roothttp: tempFolder(t, { "index.html": "mine", "AFB.js": "mine" }),
  });
  for (const path of ["/", "/AFB.js"]) assert.equal((await http(binder, path)).text, "mine");
});

test("/metrics counts calls by declared verb, quotes labels and hides private APIs", async (t) => {
  const verbs = { 'a"b': () => 1, "item/*": ({ args }) => args.member };
  const bindings = [
    { api: "open", verbs },
    { api: "inner", private: true, verbs },
  ];
  const binder = await embeddedBinder(t, bindings, { monitoring: true });
  await binder.call("open", 'a"b');
  await binder.call("inner", 'a"b');
  await binder.invoke("open", "item/1", {});
  await binder.invoke("open", "item/2", null);
  const lines = (await http(binder, "/metrics")).text.split("\n");
  for (const line of [
    'afb_calls_total{api="open",verb="a\\"b"} 1',
    'afb_calls_total{api="open",verb="item/*"} 2',
    'afb_call_errors_total{api="open",verb="item/*"} 1',
    'afb_call_duration_seconds_bucket{api="open",verb="item/*",le="+Inf"} 2',
    "afb_clients 0",
  ]) {
    assert.ok(lines.includes(line), line);
  }
  assert.ok(!lines.join().includes("inner"));
});
