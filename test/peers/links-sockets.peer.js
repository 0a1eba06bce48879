// The socket forms that need other programs: openssl, systemd, socat and Python.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { linksOf, service } from "../core/links/helpers.js";
import { makeCertificates } from "../fixtures/links/certificates.js";
import { embeddedBinder, PROBE } from "../helpers/binder.js";
import { freePort, projectPath, runProgram, startProgram, tempFolder, until } from "../helpers/index.js";

test("TLS checks the server, and the client too when the server names whom it trusts", async (t) => {
  const { own, trust, query } = await makeCertificates(t);
  const serve = async (wrapper, parameters) => {
    const server = await embeddedBinder(t, service().binding, {
      "rpc-server": `${wrapper}tcp:localhost:0/plant?${parameters}`,
    });
    return Object.assign(server, { linkPort: /:(\d+)\//.exec((await linksOf(server))[0].uri)[1] });
  };
  const outcome = async ({ linkPort }, parameters, start = "tls+tcp:localhost") => {
    const gateway = await embeddedBinder(t, [], { "rpc-client": `${start}:${linkPort}/plant?${parameters}` });
    const { status, info } = await gateway.invoke("plant", "echo");
    await gateway.stop();
    return info ?? status;
  };
  const open = await serve("tls+", own("server"));
  assert.equal(await outcome(open, trust), "success");
  assert.match(await outcome(open, ""), /cannot connect: unable to verify/);
  assert.match(await outcome(open, "", "tcp:localhost"), /cannot connect/);
  assert.match(await outcome(open, trust, "tls+tcp:127.0.0.1"), /does not match/);
  assert.match(await outcome(open, `${trust}&host=other`), /does not match/);
  for (const host of ["localhost", ""])
    assert.equal(await outcome(open, `${trust}&host=${host}`, "tls+tcp:127.0.0.1"), "success");

  for (const wrapper of ["tls+", "mtls+"]) {
    const closed = await serve(wrapper, query("server"));
    assert.equal(await outcome(closed, query("client")), "success");
    for (const parameters of [trust, query("stranger")])
      assert.match(await outcome(closed, parameters), /cannot connect/);
    await until(() => closed.logs.filter((line) => /refused a client: \S/.test(line)).length >= 2);
  }
  assert.match(await outcome(await serve("mtls+", own("server")), query("client")), /cannot connect/);
});

test("RPC passes through the HTTPS port", async (t) => {
  const { folder, trust } = await makeCertificates(t);
  const https = {
    https: true,
    "https-cert": join(folder, "server.pem"),
    "https-key": join(folder, "server.key"),
  };
  const { port } = await embeddedBinder(t, service().binding, https);
  const gateway = await embeddedBinder(t, [], {
    "rpc-client": `https://localhost:${port}/api/plant?${trust}`,
  });
  assert.equal(await gateway.call("plant", "echo", 1), 1);
});

test("systemd starts a binder for the first client of its sockets", async (t) => {
  const [path, port] = [join(tempFolder(t), "probe"), await freePort()];
  const binder = [process.execPath, projectPath("bin/afb-binder"), "--no-httpd", "--binding", PROBE];
  const sockets = ["--listen", path, "--listen", `127.0.0.1:${port}`, "--fdname", "probe:probe2"];
  const links = ["--ws-server", "sd:probe", "--rpc-server", "sd:probe2"];
  await startProgram(t, "systemd-socket-activate", [...sockets, ...binder, ...links]).waitFor(
    /Listening on 127/,
  );
  const options = {
    "ws-client": `unix:${path}`,
    "rpc-client": `127.0.0.1:${port}/probe2?keepalive=60`,
    apitimeout: 60,
  };
  const gateway = await embeddedBinder(t, [], options);
  assert.deepEqual(await Promise.all(["probe", "probe2"].map((api) => gateway.call(api, "echo", api))), [
    "probe",
    "probe2",
  ]);
});

test("a link runs over a terminal device", async (t) => {
  const folder = tempFolder(t);
  const [socket, device] = [join(folder, "plant"), join(folder, "tty")];
  await embeddedBinder(t, service().binding, { "rpc-server": `unix:${socket}` });
  const socat = startProgram(t, "socat", [`PTY,link=${device},rawer`, `UNIX-CONNECT:${socket}`]);
  await until(() => existsSync(device));
  const gateway = await embeddedBinder(t, [], { "rpc-client": `char:${device}?import=plant` });
  const bytes = Buffer.from(Array.from({ length: 20_000 }, (_, index) => index));
  assert.deepEqual(await gateway.call("plant", "echo", bytes), bytes);
  await socat.stop();
  await assert.rejects(gateway.call("plant", "echo"), { status: "disconnected" });
});

test("other programs reach our abstract sockets, and the kernel names them", async (t) => {
  const name = `afb-${randomUUID()}`;
  await embeddedBinder(t, service().binding, {
    "ws-server": `unix:@${name}/plant`,
    interface: [`unix:@${name}`],
  });
  const script = `
import os, socket, struct, sys
text = lambda bytes: struct.pack("<I", len(bytes) + 1) + bytes + b"\\0"
if os.getuid() == 0: os.setuid(4321)
link = socket.socket(socket.AF_UNIX)
link.connect("\\0" + sys.argv[1] + "/plant")
call = b"K\\1\\0" + text(b"who") + bytes(4) + text(b"null") + text(b"0:0:1-NoLabel")
link.send(bytes([0x82, len(call)]) + call)
print(link.recv(999)[17:-1].decode())`;
  const { stdout } = await runProgram("/usr/bin/python3", ["-c", script, name]);
  assert.equal(JSON.parse(stdout).uid, process.getuid() || 4321);
  const curl = ["-s", "--noproxy", "*", "--abstract-unix-socket", name, "http://localhost/api/plant/count"];
  assert.equal(JSON.parse((await runProgram("curl", curl)).stdout).response, 1);
});

test("the TLS options serve the links that name no file", async (t) => {
  const { folder } = await makeCertificates(t);
  const filesOf = (name) => ({
    "tls-cert": `${folder}/${name}.pem`,
    "tls-key": `${folder}/${name}.key`,
    "tls-trust": `${folder}/trust`,
  });
  const link = `mtls+tcp:localhost:${await freePort()}/plant`;
  await embeddedBinder(t, service().binding, { ...filesOf("server"), "rpc-server": link });
  for (const [name, status] of [
    ["client", "success"],
    ["stranger", "disconnected"],
  ]) {
    const gateway = await embeddedBinder(t, [], { ...filesOf(name), "rpc-client": link });
    assert.equal((await gateway.invoke("plant", "echo")).status, status);
  }
});
