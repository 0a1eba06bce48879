import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { embeddedBinder } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { run, tempFolder } from "../../helpers/index.js";

const EXTENSION = `export default {
  name: "demo",
  options: [
    { name: "demo-level", value: "N", type: "integer", default: 1, help: "How loud to be" },
    { name: "demo-tag", value: "TAG", repeat: true, help: "A tag" },
  ],
  config: ({ log, config, uid }) => log.warning("config " + JSON.stringify({ ...config, uid })),
  declare({ log, createApi }) {
    log.warning("declare");
    createApi({ api: "inner", private: true, init: (api) => api.log.warning("init"), verbs: { get: () => 7 } });
  },
  http({ log, call }, server) {
    log.warning("http");
    server.addHandler("/demo", async (request, response, path) => {
      if (path === "/broken") throw new Error("out of order");
      return path !== "/other" && response.end(path + " " + (await call("inner", "get")));
    });
  },
  serve: async ({ log, call }) => log.warning("serve " + (await call("inner", "get"))),
  exit: async ({ log, call }) => log.warning("exit " + (await call("inner", "get"))),
};`;

const BINDING = 'export default { api: "pump", preinit: (api) => api.log.warning("preinit") };';

test("the hooks of an extension run in order, around the bindings", async (t) => {
  const folder = tempFolder(t, {
    "all/demo.mjs": EXTENSION,
    "all/helper.mjs": "export default 1;",
    "pump.mjs": BINDING,
  });
  const binder = await embeddedBinder(t, [], {
    extpaths: join(folder, "all"),
    binding: join(folder, "pump.mjs"),
  });
  assert.equal((await http(binder, "/demo/x?y")).text, "/x 7");
  assert.equal((await http(binder, "/demo/other")).status, 404);
  assert.equal((await http(binder, "/api/inner/get")).status, 404);
  assert.equal(
    (await http(binder, "/demo/x", { body: "", headers: { origin: "http://elsewhere.example" } })).status,
    403,
  );
  assert.equal((await http(binder, "/demo/broken")).status, 500);
  assert.match(binder.logs.pop(), /serving \/demo\/broken failed: out of order/);
  await binder.stop();
  const steps = ['config {"demo-level":1}', "preinit", "declare", "http", "init", "serve 7", "exit 7"];
  assert.deepEqual(
    binder.logs.map((line) => line.replace(/.*?\] /, "")),
    steps,
  );
});

test("an extension adds options, which go over its configuration", async (t) => {
  const binder = {
    extension: [{ path: "demo.mjs", uid: "one", config: { a: 1, b: 1 } }],
    "@extconfig": { demo: { b: 2, "demo-level": 2 } },
  };
  const cwd = tempFolder(t, { "demo.mjs": EXTENSION, "binder.json": binder });
  const options = ["--demo-level=3", "--demo-tag", "x", "--demo-tag", "y", "-C", "binder.json"];
  const { code, stderr } = await run(
    "afb-binder",
    [...options, "--no-httpd", "--exec", "true", "-x", "absent"],
    { cwd },
  );
  assert.equal(code, 0, stderr);
  assert.deepEqual(JSON.parse(/config (.*)/.exec(stderr)[1]), {
    "demo-level": 3,
    a: 1,
    b: 2,
    "demo-tag": ["x", "y"],
    uid: "one",
  });
  const help = await run("afb-binder", ["-vxdemo.mjs", "--help"], { cwd });
  assert.match(help.stdout, /Extension demo.*\n.*--demo-level N +How loud/);
});

test("an extension that cannot load, or whose hook fails, stops the start", async (t) => {
  const folder = tempFolder(t, {
    "old.so": "\x7fELF",
    "nameless.mjs": "export default { serve() {} };",
    "odd.mjs": 'export default { name: "odd", serve: 1 };',
    "failing.mjs": 'export default { name: "failing", serve() { throw new Error("no port"); } };',
  });
  for (const [file, message] of [
    ["old.so", /old.so: an extension in C needs libafb itself/],
    ["absent.mjs", /no such file/],
    ["nameless.mjs", /needs a "name"/],
    ["odd.mjs", /expected a function as "serve", found 1/],
    ["failing.mjs", /extension failing: serve failed: no port/],
  ])
    await assert.rejects(embeddedBinder(t, [], { extension: join(folder, file) }), message);
});
