import assert from "node:assert/strict";
import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { embeddedBinder, PROBE } from "../../helpers/binder.js";
import { http, websocket } from "../../helpers/http.js";
import { tempFolder, until } from "../../helpers/index.js";

const asJson = (body) => ({ body, headers: { "Content-Type": "application/json" } });

test("JSON bodies: a large one is answered, a bad or an oversized one refused", async (t) => {
  const binder = await embeddedBinder(t, PROBE, { "body-max": 300_000 });
  const large = "x".repeat(200_000);
  assert.equal((await http(binder, "/api/probe/echo", asJson(`"${large}"`))).json.response, large);
  for (const body of ["{'a':1,}", '{"a":1} x', "{", `${"[".repeat(201)}${"]".repeat(201)}`]) {
    assert.equal((await http(binder, "/api/probe/echo", asJson(body))).status, 400, body);
  }
  assert.equal((await http(binder, "/api/probe/echo", asJson(`"${large}${large}"`))).status, 413);
});

test("replies are typed, HEAD works, and a repeated field is not concatenated", async (t) => {
  const binder = await embeddedBinder(t, [PROBE, { api: "raw", verbs: { get: () => Buffer.from("bytes") } }]);
  const head = await http(binder, "/api/probe/echo", {
    method: "HEAD",
    headers: { connection: "keep-alive" },
  });
  assert.deepEqual([head.status, head.headers.connection], [200, "keep-alive"]);
  assert.match(head.headers["content-type"], /^application\/json/);
  const headers = { "Content-Type": "application/x-www-form-urlencoded" };
  const form = await http(binder, "/api/probe/echo", { body: "a=1&a=2&b=%C3%A9+x", headers });
  assert.deepEqual(form.json.response, { a: "2", b: "é x" });
  assert.equal((await http(binder, "/api/probe/drop")).json.request.code, -11);
  const bytes = await http(binder, "/api/raw/get");
  assert.deepEqual([bytes.text, bytes.headers["content-type"]], ["bytes", "application/octet-stream"]);
});

test("an upload reaches the verb and is deleted; one above the limit is refused", async (t) => {
  const uploaddir = tempFolder(t);
  const binder = await embeddedBinder(t, PROBE, { uploaddir, "upload-max": 10_000 });
  const send = (size) => {
    const body = new FormData();
    body.append("upload", new Blob([Buffer.alloc(size, 2)]), "../firmware.bin");
    return fetch(`http://127.0.0.1:${binder.port}/api/probe/upload`, { method: "POST", body });
  };
  assert.deepEqual((await (await send(5000)).json()).response, {
    file: "firmware.bin",
    size: 5000,
    sum: 10_000,
  });
  assert.equal((await send(20_000)).status, 413);
  await until(() => readdirSync(uploaddir).length === 0);
});

test("static files stay inside their folder", async (t) => {
  const folder = tempFolder(t, { "outside.txt": "no", "www/a.txt": "a", "www/.env": "no" });
  symlinkSync("../outside.txt", join(folder, "www/link.txt"));
  const www = join(folder, "www");
  const binder = await embeddedBinder(t, [], { roothttp: www, alias: [`/more:${www}`] });
  assert.equal((await http(binder, "/more/a.txt")).text, "a");
  const escapes = ["/../outside.txt", "/%2e%2e/outside.txt", "/more/..%2foutside.txt", "/link.txt"];
  for (const path of [...escapes, "/.env", "/a.txt/", "/download/package.json", "/opa", "/a.txt%00"]) {
    assert.equal((await http(binder, path)).status, 404, path);
  }
  await assert.rejects(embeddedBinder(t, [], { roothttp: join(folder, "absent") }), /--roothttp/);
});

test("static files have types, cache headers and locales", async (t) => {
  const files = { "app/index.html": "page", "m.mjs": "", "a.txt": "hello", "locales/fr/a.txt": "bonjour" };
  const binder = await embeddedBinder(t, [], { roothttp: tempFolder(t, files) });
  const { headers } = await http(binder, "/app/");
  assert.deepEqual([headers["content-type"], headers["cache-control"]], ["text/html", "max-age=100000"]);
  assert.match(headers.etag, /^".+"$/);
  assert.equal((await http(binder, "/app/", { headers: { "If-None-Match": headers.etag } })).status, 304);
  assert.equal((await http(binder, "/app")).headers.location, "/app/");
  assert.match((await http(binder, "/m.mjs")).headers["content-type"], /^text\/javascript/);
  assert.equal(
    (await http(binder, "/a.txt", { headers: { "Accept-Language": "de;q=0.5,fr-CA" } })).text,
    "bonjour",
  );
  assert.equal((await http(binder, "/opa/page")).headers.location, "/opa/#!page");
});

test("pages of other origins and foreign host names are refused", async (t) => {
  const binder = await embeddedBinder(t, PROBE, { "allow-origin": ["http://friend.test"] });
  const status = async (headers) => (await http(binder, "/api/probe/echo", { headers })).status;
  assert.equal(await status({ origin: `http://127.0.0.1:${binder.port}` }), 200);
  assert.equal(await status({ origin: "http://friend.test" }), 200);
  assert.equal(await status({ origin: "http://other.test" }), 403);
  assert.equal(await status({ "sec-fetch-site": "cross-site" }), 403);
  assert.equal(await status({ host: "rebound.test" }), 403);
  await assert.rejects(websocket(t, binder, { origin: "http://other.test" }), /403/);
  await websocket(t, binder, { origin: "http://friend.test" });
});
