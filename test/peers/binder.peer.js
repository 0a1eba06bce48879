import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { embeddedBinder, PROBE } from "../helpers/binder.js";
import { jsonLines, projectPath, run, runProgram, tempFolder, until } from "../helpers/index.js";
import { PEER_CLIENT, startPeerBinder, withPeer } from "../helpers/peer-binder.js";

test("curl and afb-client reach an HTTPS binder, and an unknown certificate is refused", async (t) => {
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => join(tempFolder(t), name));
  const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"];
  await runProgram("openssl", [
    "req",
    "-x509",
    "-newkey",
    "rsa:2048",
    "-nodes",
    "-out",
    cert,
    "-keyout",
    key,
    ...subject,
  ]);
  const { url, port } = await embeddedBinder(t, PROBE, { https: true, "https-cert": cert, "https-key": key });
  const curl = await runProgram("curl", [
    "-s",
    "--noproxy",
    "*",
    "--cacert",
    cert,
    "-F",
    `upload=@${cert}`,
    `${url}/api/probe/upload`,
  ]);
  assert.equal(JSON.parse(curl.stdout).response.file, "cert.pem");
  const call = [`wss://localhost:${port}/api`, "probe", "echo", "7"];
  assert.equal(jsonLines((await run("afb-client", ["--json", "--ca", cert, ...call])).stdout)[0].value, 7);
  assert.equal((await run("afb-client", call)).code, 5);
});

test("the prompt completes names, and an event leaves the typed line whole", async (t) => {
  const binder = await embeddedBinder(t, PROBE);
  const home = tempFolder(t);
  const env = { HOME: home, XDG_STATE_HOME: home };
  const tmux = async (...args) =>
    (await runProgram("tmux", ["-S", join(home, "tmux"), ...args], { env })).stdout;
  const shows = (pattern) =>
    until(async () => pattern.test(await tmux("capture-pane", "-p")), String(pattern));
  await tmux(
    "new-session",
    "-d",
    process.execPath,
    projectPath("bin/afb-client"),
    `localhost:${binder.port}/api`,
  );
  try {
    await shows(/>/);
    await tmux("send-keys", "probe subs", "Tab");
    await shows(/probe subscribe/);
    await tmux("send-keys", "Enter");
    await shows(/ON-REPLY 1:probe\/subscribe: OK/);
    await tmux("send-keys", "probe echo 12");
    await shows(/echo 12/);
    await binder.call("probe", "push", { data: "news" });
    await shows(/^ON-EVENT probe\/tick:\n.*news.*> probe echo 12$/ms);
  } finally {
    await tmux("kill-server");
  }
});

test("the C client calls our binder and gets its events", withPeer, async (t) => {
  const { port } = await embeddedBinder(t, PROBE);
  const input = 'probe subscribe\nprobe push {"data":5}\nprobe echo word\n';
  const { code, stdout } = await runProgram(PEER_CLIENT, ["-s", `localhost:${port}/api`], { input });
  assert.equal(code, 0);
  assert.match(stdout, /ON-EVENT probe\/tick:\n.*"data":5/);
  assert.match(stdout, /ON-REPLY 3:probe\/echo: OK\n.*"response":"word"/);
});

test("our client prints what the C client prints for the C binder", withPeer, async (t) => {
  const { port } = await startPeerBinder(t);
  for (const flags of [[], ["-H"], ["-q"], ["-e"]]) {
    for (const call of [
      ["monitor", "get", '{"apis":true}'],
      ["monitor", "absent", "null"],
    ]) {
      const args = [...flags, `127.0.0.1:${port}/api`, ...call];
      assert.deepEqual(await run("afb-client", args), await runProgram(PEER_CLIENT, args));
    }
  }
});
