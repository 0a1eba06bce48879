import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { tempFolder } from "../../helpers/index.js";
import { service } from "../links/helpers.js";

const bindingOf = (api) => `let starts = 0;
  export default { api: "${api}", init: async () => void starts++, verbs: { starts: () => starts } };`;

test("a binding is loaded once, by the first calls, also when it came after the start", async (t) => {
  const folder = tempFolder(t);
  const binder = await embeddedBinder(t, [], { "auto-api": `public:${folder}` });
  const client = await clientOf(t, binder);
  await assert.rejects(client.call("pump", "starts"), { status: "unknown-api" });
  writeFileSync(join(folder, "pump.mjs"), bindingOf("pump"));
  assert.equal(await binder.call("monitor", "apis"), "monitor");
  assert.deepEqual(await Promise.all([1, 2, 3].map(() => client.call("pump", "starts"))), [1, 1, 1]);
});

test("a folder is private by default, and serves the APIs that others require", async (t) => {
  const folder = tempFolder(t, { "pump.mjs": bindingOf("pump"), "valve.mjs": bindingOf("valve") });
  const binder = await embeddedBinder(t, { api: "user", requireApi: ["valve"] }, { "auto-api": folder });
  await assert.rejects((await clientOf(t, binder)).call("pump", "starts"), { status: "unknown-api" });
  assert.equal(await binder.call("monitor", "apis"), "monitor user valve");
  assert.match(binder.logs.join(), /asked for the API pump.*write public:/);
  assert.equal(await binder.call("pump", "starts"), 1);
});

test("a socket in the folder is imported", async (t) => {
  const folder = tempFolder(t);
  const binder = await embeddedBinder(t, [], { "auto-api": folder });
  await embeddedBinder(t, service().binding, { "ws-server": `unix:${folder}/plant` });
  assert.equal(await binder.call("plant", "echo", 1), 1);
  assert.equal((await binder.call("monitor", "links"))[0].state, "connected");
});

test("no name reaches outside the folder, and a bad file is reported", async (t) => {
  const files = { "outside.mjs": bindingOf("outside"), "auto/.hidden.mjs": bindingOf(".hidden") };
  const folder = tempFolder(t, {
    ...files,
    "auto/broken.mjs": "export default {",
    "auto/misnamed.mjs": bindingOf("other"),
  });
  const binder = await embeddedBinder(t, [], { "auto-api": join(folder, "auto") });
  for (const name of ["../outside", ".hidden", "", "x".repeat(300), "a\0b", "broken", "misnamed", "misnamed"])
    await assert.rejects(binder.call(name, "starts"), { status: "unknown-api" });
  assert.equal(await binder.call("monitor", "apis"), "monitor other");
  assert.equal(binder.logs.length, 2);
  assert.match(binder.logs.join(), /cannot load .*broken.mjs.*misnamed.mjs declares no API misnamed/);
});
