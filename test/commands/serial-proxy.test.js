import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, test } from "node:test";
import { loadSchema } from "../../dist/core/proto/index.js";
import { createProtocol, encodeFrame } from "../../dist/core/serial/index.js";
import { jsonLines, run, start, tempFolder } from "../helpers/index.js";
import { BOARD, FIXTURES, fakeDevice, hex, SENSOR, sample } from "../helpers/serial.js";

const protocol = createProtocol({ schema: loadSchema(SENSOR) });
const frames = (...temperatures) =>
  Buffer.concat(
    temperatures.map((temperature) => protocol.encode({ name: "pct", value: sample(temperature) })),
  );
const temperatures = (stdout) => jsonLines(stdout).map(({ value }) => value.temp_value_C);

describe("serial-proxy", { concurrency: 3 }, () => {
  test("prints a record for each frame, and counts the bad ones", async () => {
    const input = Buffer.concat([
      Buffer.from("boot\r\n"),
      frames(21.3),
      hex("565a ffffffff"),
      frames(22),
      frames(23).subarray(0, 9),
    ]);
    const { code, stdout, stderr } = await run("serial-proxy", [SENSOR, "-p", "-", "-t"], { input });
    assert.match(
      stdout,
      /^\{"time":[\d.]+,"name":"pct","value":\{"temp_value_C":21.3,"hum_value":40,"pressure_value":1013.25\}\}\n/,
    );
    assert.deepEqual([code, temperatures(stdout)], [1, [21.3, 22]]);
    assert.deepEqual(stderr.replaceAll("serial-proxy: ", "").trimEnd().split("\n"), [
      'stdin: byte 0: text between frames: "boot"',
      "stdin: byte 27: the frame is longer than the limit of 64 KiB; skipped 6 bytes: 56 5a ff ff ff ff",
      "stdin: byte 54: the frame is cut short; skipped 9 bytes: 56 5a 0f 00 00 00 0d 00 00",
      "2 bad frames skipped",
    ]);
  });

  test("suspects the settings when no frame comes", async () => {
    const { code, stderr } = await run("serial-proxy", [SENSOR, "-p", "-"], { input: '{"t":1}\n' });
    assert.equal(code, 1);
    assert.match(stderr, /no good frame; check --baud, --framing/);
  });

  test("reads lines without a schema, the last one too", async () => {
    const { code, stdout } = await run("serial-proxy", ["-f", "lines", "-p", "-", "--name", "tank"], {
      input: '{"a":18446744073709551615}\n21.5',
    });
    assert.equal(code, 0);
    assert.deepEqual(
      jsonLines(stdout).map(({ name, value }) => [name, value]),
      [
        ["tank", { a: "18446744073709551615" }],
        ["tank", 21.5],
      ],
    );
  });

  test("--encode writes the good records, and names the line of each bad one", async () => {
    const input =
      '{"name":"Led","value":{"on":true}}\n{"name":"Led","value":{"om":true}}\nnonsense\n{"name":"Led","value":{}}\n';
    const { code, stdout, stderr } = await run("serial-proxy", [BOARD, "--encode", "-f", "cobs"], {
      input,
      encoding: "hex",
    });
    assert.deepEqual([code, stdout], [1, "030801000100"]);
    assert.match(stderr, /stdin:2: Led has no field "om"; did you mean "on"/);
    assert.match(stderr, /stdin:3: expected a JSON record/);
  });

  test("talks both ways with a device that is unplugged and comes back", async (t) => {
    const first = fakeDevice(t);
    const proxy = start(t, "serial-proxy", [SENSOR, "-p", first.path, "-b", "57600"]);
    const command = (temperature) =>
      proxy.child.stdin.write(`${JSON.stringify({ name: "pct", value: sample(temperature) })}\n`);
    first.write(frames(1));
    command(10);
    assert.deepEqual([await first.take(21), first.baudRate], [frames(10), 57600]);
    await proxy.waitFor(/"temp_value_C":1,/);
    await first.close();
    await proxy.waitFor(/lost .*port; waiting/);
    command(20);
    const second = fakeDevice(t, first.path);
    second.write(Buffer.concat([frames(2), frames(3).subarray(0, 9)]));
    assert.deepEqual(await second.take(21), frames(20));
    await proxy.waitFor(/"temp_value_C":2,/);
    const { code, stdout } = await proxy.stop("SIGINT");
    assert.deepEqual([code, temperatures(stdout)], [0, [1, 2]]);
  });

  test("reads a socket, connects again, and ends at --count", async (t) => {
    let served = 0;
    const server = createServer((socket) => socket.end(frames(++served, ++served))).listen(0, "127.0.0.1");
    t.after(() => server.close());
    await once(server, "listening");
    const port = `tcp:127.0.0.1:${server.address().port}`;
    const { code, stdout } = await run("serial-proxy", [SENSOR, "-p", port, "--count", "3"]);
    assert.deepEqual([code, temperatures(stdout)], [0, [1, 2, 3]]);
    assert.deepEqual(
      temperatures((await run("serial-proxy", [SENSOR, "-p", port, "--once"])).stdout),
      [5, 6],
    );
  });

  test("sends what waits on stdin before --count ends it, and reports what it never could", async (t) => {
    const device = fakeDevice(t);
    const input = `${JSON.stringify({ name: "pct", value: sample(5) })}\n`;
    device.write(frames(1));
    const { code } = await run("serial-proxy", [SENSOR, "-p", device.path, "-n", "1"], { input });
    assert.deepEqual([code, await device.take(21)], [0, frames(5)]);

    const waiting = start(t, "serial-proxy", [SENSOR, "-p", `${device.path}-absent`, "--wait"]);
    waiting.child.stdin.write(`${input}bad\n`);
    await waiting.waitFor(/stdin:2/);
    assert.match((await waiting.stop()).stderr, /stdin:1: the records from here on were not sent/);
  });

  test("ends quietly when its reader goes away", async (t) => {
    const proxy = start(t, "serial-proxy", [SENSOR, "-p", "-"]);
    proxy.child.stdout.destroy();
    proxy.child.stdin.write(frames(1));
    const { code, stderr } = await proxy.ended;
    assert.deepEqual([code, stderr], [0, ""]);
  });

  test("runs a plug-in of stm32-proxy, with the values that it expects", async (t) => {
    const cwd = tempFolder(t, {
      "tools/old.js": `var fs = require("fs");
        module.exports = {
          init: function () { this.seen = []; },
          process: function (m) {
            this.seen.push(m.mode, m.ticks.toNumber(), m.total.toString(), m.blob.toHex(), m.gain, m.label, m.action, m.go.y);
            setTimeout(function (seen) { fs.writeFileSync("seen", JSON.stringify(seen)); }, 20, this.seen);
          },
        };`,
    });
    const input = encodeFrame(hex("0801 1803 2a02beef 3005 72020802"));
    const args = [join(FIXTURES, "kinds2.proto"), "-m", "Kinds", "-p", "-", "-g", "tools/old"];
    const { code, stdout } = await run("serial-proxy", args, { cwd, input });
    assert.deepEqual([code, jsonLines(stdout)[0].value.mode], [0, "IDLE"]);
    assert.deepEqual(JSON.parse(readFileSync(join(cwd, "seen"))), [
      3,
      5,
      "18446744073709551615",
      "beef",
      1.5,
      null,
      "go",
      null,
    ]);
  });

  test("awaits a TypeScript plug-in in order, and survives its failure", async (t) => {
    const cwd = tempFolder(t, {
      "new.ts": `import { setTimeout as delay } from "node:timers/promises";
        let seen: number[];
        export async function init() { await delay(20); seen = []; }
        export async function process({ temp_value_C: degrees }: { temp_value_C: number }) {
          await delay(30 / degrees);
          if (degrees === 2) throw new Error("too warm");
          seen.push(degrees);
        }
        export const exit = () => console.log(seen.join());`,
    });
    const { code, stdout, stderr } = await run("serial-proxy", [SENSOR, "-p", "-", "-q", "-g", "./new.ts"], {
      cwd,
      input: frames(1, 2, 3),
    });
    assert.deepEqual([code, stdout], [1, "1,3\n"]);
    assert.match(stderr, /new.ts: process failed: too warm/);
  });

  test("says in one line what is wrong with its arguments", async (t) => {
    const cwd = tempFolder(t, { "bad.proto": "message M {\n  required Nope x = 1;\n}", "empty.mjs": "" });
    for (const [args, expected, message] of [
      [["snif"], 2, /did you mean "sniff"/],
      [[BOARD, "-p", "-"], 2, /--message: choose one of Reading, Led/],
      [[SENSOR, "-p", "absent"], 1, /cannot open absent: no such file/],
      [["bad.proto", "-p", "-"], 1, /bad.proto:2: /],
      [[SENSOR, "-p", "-", "-g", "empty.mjs"], 1, /must export a function "process"/],
    ]) {
      const { code, stderr } = await run("serial-proxy", args, { cwd });
      assert.match(stderr, message);
      assert.deepEqual([code, stderr.split("\n").length], [expected, 2]);
    }
  });
});
