// How each command ends when its reader leaves, on Ctrl-C and SIGTERM, and on a full disk.
import assert from "node:assert/strict";
import { closeSync, openSync } from "node:fs";
import { after, before, describe, test } from "node:test";
import { openStore } from "../../dist/core/series/index.js";
import { embeddedBinder } from "../helpers/binder.js";
import { projectPath, start, tempFolder, until } from "../helpers/index.js";
import { device, sensor, simulate } from "../helpers/modbus.js";

const example = (name) => projectPath("examples", name);
const CAR = example("car/car.dbc");
const ENGINE = '{"name":"Engine","value":{"Speed":1250}}\n';

const cleanUps = [];
const suite = { after: (cleanUp) => cleanUps.push(cleanUp) };
const places = {};

before(async () => {
  places.folder = tempFolder(suite, {
    "engine.proto": 'syntax = "proto3"; message Engine { float Speed = 1; }',
  });
  places.api = `${(await embeddedBinder(suite, { api: "echo", verbs: { it: () => 1 } })).url}/api`;
  places.slave = (await simulate(suite, [device("tank", [sensor("level", 0)])])).uri;
  const store = await openStore(`${places.folder}/long.db`);
  await store.add(Array.from({ length: 30_000 }, (_, time) => ({ key: "x", time, value: time, create: {} })));
  await store.close();
});
after(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** Commands that go on printing: the command line, and a line to feed it again and again. */
const STREAMS = {
  "afb-client": () => [["--json", "--each", "echo/it", places.api], "1\n"],
  "afb-series query": () => [["--db", "long.db", "x"]],
  "can-decode": () => [[CAR], "3D9#00000FA400000000\n"],
  "can-encode": () => [[CAR], ENGINE],
  "modbus-poll": () => [["--every", "5", "--timeout", "60000", places.slave, "holding:0"]],
  "serial-proxy": () => [["--framing", "lines", "-p", "-"], "21.5\n"],
  "serial-proxy --encode": () => [["engine.proto"], ENGINE],
};

/** Commands that print once. */
const DOCUMENTS = {
  "afb-binder": () => [["--dump-config"]],
  "afb-python": () => [[]],
  "afb-series list": () => [["--db", "long.db"]],
  "can-config-gen": () => [["-m", CAR, "--to", "dbc"]],
  dcf2afb: () => [["-q", example("canopen/tank.eds")]],
  "proto-gen": () => [["--target", "json", "engine.proto"]],
};

/** Commands that serve until they are stopped: the command line, and what they say when they are ready. */
const SERVERS = {
  "canopen-sim": () => [
    ["--bus", `replay:${example("car/drive.log")}?loop`, example("canopen/tank.eds")],
    /pre-operational/,
  ],
  "modbus-sim": () => [["--port", "0", example("meter/meter.json")], /tcp:/],
};

function launch(t, title, [args, line], options) {
  const [command, ...words] = title.split(" ");
  const running = start(t, command, [...words, ...args], { cwd: places.folder, ...options });
  if (typeof line === "string") {
    const feeder = setInterval(() => running.child.stdin.write(line), 5);
    running.ended.finally(() => clearInterval(feeder));
  }
  return running;
}

describe("a reader that has left ends the command quietly", { concurrency: 2 }, () => {
  for (const [title, describeRun] of Object.entries({ ...STREAMS, ...DOCUMENTS })) {
    test(title, async (t) => {
      const running = launch(t, title, describeRun());
      running.child.stdout.destroy();
      assert.deepEqual(await running.ended, { code: 0, stdout: "", stderr: "" });
    });
  }
});

describe("a full disk is one line and a failure", { concurrency: 2 }, () => {
  for (const [title, describeRun] of Object.entries({ ...STREAMS, ...DOCUMENTS })) {
    test(title, async (t) => {
      const full = openSync("/dev/full", "w");
      t.after(() => closeSync(full));
      const { code, stderr } = await launch(t, title, describeRun(), { stdio: ["pipe", full, "pipe"] }).ended;
      assert.match(stderr, /^[\w-]+: cannot write to stdout: no space left on the device\n$/);
      assert.equal(code, 1);
    });
  }
});

for (const signal of ["SIGINT", "SIGTERM"]) {
  describe(`${signal} ends the command with no complaint and no half line`, { concurrency: 2 }, () => {
    for (const [title, describeRun] of Object.entries(STREAMS)) {
      test(title, async (t) => {
        const running = launch(t, title, describeRun());
        await until(() => running.stdout !== "");
        const { code, stdout, stderr } = await running.stop(signal);
        assert.ok(code === 0 || code === signal, `it ended with ${code}`);
        assert.equal(stderr, "");
        if (!title.includes("--encode")) assert.ok(stdout.endsWith("\n"), stdout.slice(-80));
      });
    }
    for (const [title, describeRun] of Object.entries(SERVERS)) {
      test(title, async (t) => {
        const running = launch(t, title, describeRun());
        await running.waitFor(describeRun()[1]);
        assert.equal((await running.stop(signal)).code, 0, running.stderr);
      });
    }
  });
}
