import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, test } from "node:test";
import { appendModbusCrc, encodeFrame } from "../../dist/core/serial/index.js";
import { jsonLines, run, start, tempFolder, until } from "../helpers/index.js";
import { application, BOARD, collecting, fakeDevice, hex } from "../helpers/serial.js";

const VOLTAGE_REQUEST = hex("01 04 00 00 00 02 71 cb");
const VOLTAGE_ANSWER = hex("01 04 04 43 73 26 71 c5 9f");

async function sniffing(t, ...args) {
  const [device, cwd] = [fakeDevice(t), tempFolder(t)];
  const sniffer = start(t, "serial-proxy", ["sniff", device.path, "front", ...args], { cwd });
  await sniffer.waitFor(/front now stands for/);
  return { device, sniffer, cwd, link: join(cwd, "front") };
}

async function exchange(port, device, request, answer) {
  port.write(request);
  assert.deepEqual(await device.take(request.length), request);
  device.write(answer);
  assert.deepEqual(await port.take(answer.length), answer);
}

describe("serial-proxy's tools", { concurrency: 3 }, () => {
  test("sniff dumps and logs both directions, follows the baud rate, and removes its link", async (t) => {
    const { device, sniffer, cwd, link } = await sniffing(t, "-r", "from", "-R", "to");
    device.write("stale");
    await sniffer.waitFor(/\|stale\|/);
    for (const baudRate of [19200, 250000]) {
      const port = await application(t, link, { baudRate });
      await exchange(port, device, hex("01 41 0a"), hex("4b ff 1b"));
      assert.equal(device.baudRate, baudRate);
      await port.close();
    }
    const { code, stdout } = await sniffer.stop();
    assert.match(stdout, /^\d\d:\d\d:\d\d\.\d{3} < 01 41 0a +\|\.A\.\|\n\S+ > 4b ff 1b +\|K\.\.\|$/m);
    assert.deepEqual([code, readdirSync(cwd).sort()], [0, ["from", "to"]]);
    assert.deepEqual(readFileSync(join(cwd, "to")), hex("01410a 01410a"));
    assert.deepEqual(readFileSync(join(cwd, "from")), hex("7374616c65 4bff1b 4bff1b"));
  });

  test("sniff decodes Modbus, also after the device has been away", async (t) => {
    const { device, sniffer, link } = await sniffing(t, "--format", "modbus");
    const port = await application(t, link, { baudRate: 38400 });
    await exchange(port, device, VOLTAGE_REQUEST, VOLTAGE_ANSWER);
    await device.close();
    await sniffer.waitFor(/lost/);
    port.write("unheard");
    await sniffer.waitFor(/is dropped/);
    const returned = fakeDevice(t, device.path);
    await until(() => returned.baudRate === 38400);
    await exchange(port, returned, VOLTAGE_REQUEST, hex("01 84 02 00 00"));
    await sniffer.waitFor(/bad CRC.*\n/);
    assert.deepEqual(sniffer.stdout.replace(/^\S+ /gm, "").trimEnd().split("\n").slice(1), [
      "> unit 1, read input registers, registers 17267 9841, CRC ok [01 04 04 43 73 26 71 c5 9f]",
      "< unit 1, read input registers, address 0, count 2, CRC ok [01 04 00 00 00 02 71 cb]",
      "> bad CRC: expected c2 c1, found 00 00 [01 84 02 00 00]",
    ]);
  });

  test("sniff prints records of bytes, of Modbus frames and of messages", async (t) => {
    const [led, reading] = [encodeFrame(hex("0801")), encodeFrame(hex("0807"))];
    for (const [args, request, answer, expected] of [
      [
        ["--format", "records"],
        hex("01"),
        hex("ff"),
        [
          ["to-device", "01"],
          ["from-device", "ff"],
        ],
      ],
      [
        ["--format", "modbus-records"],
        VOLTAGE_REQUEST,
        VOLTAGE_ANSWER,
        [
          ["request", { unit: 1, function: 4, action: "read input registers", address: 0, count: 2 }],
          ["response", { unit: 1, function: 4, action: "read input registers", registers: [17267, 9841] }],
        ],
      ],
      [
        ["--proto", BOARD, "-m", "Reading", "--send-as", "Led"],
        led,
        reading,
        [
          ["Led", { on: true, brightness: 0 }],
          ["Reading", { sequence: 7, level: 0, raw: "", note: "" }],
        ],
      ],
    ]) {
      const { device, sniffer, link } = await sniffing(t, ...args);
      await exchange(await application(t, link), device, request, answer);
      const { stdout } = await sniffer.stop("SIGINT");
      assert.deepEqual(
        jsonLines(stdout).map(({ name, value }) => [name, value]),
        expected,
      );
    }
  });

  test("sniff leaves a file at its link alone, and ends cleanly when its log is full", async (t) => {
    const cwd = tempFolder(t, { front: "precious" });
    const { code, stderr } = await run("serial-proxy", ["sniff", fakeDevice(t).path, "front"], { cwd });
    assert.deepEqual([code, readFileSync(join(cwd, "front"), "utf8")], [1, "precious"]);
    assert.match(stderr, /cannot create the link front: it exists/);
    const full = await sniffing(t, "-r", "/dev/full");
    full.device.write("x");
    assert.match((await full.sniffer.ended).stderr, /cannot write \/dev\/full: no space left/);
    assert.deepEqual([full.sniffer.code, readdirSync(full.cwd)], [1, []]);
  });

  test("serve and attach carry a port, for one client at a time, and outlast an unplugging", async (t) => {
    const [device, cwd] = [fakeDevice(t), tempFolder(t)];
    const server = start(t, "serial-proxy", ["serve", device.path, "-b", "19200", "--listen", "0"]);
    const [, number] = await server.waitFor(/serving \S+ on 127.0.0.1:(\d+)/);
    const halfClosed = collecting(connect(number, "127.0.0.1").end("ask"));
    assert.deepEqual([String(await device.take(3)), device.baudRate], ["ask", 19200]);
    device.write("answer");
    assert.equal(String(await halfClosed.take(6)), "answer");

    const attached = start(t, "serial-proxy", ["attach", `127.0.0.1:${number}`, "remote"], { cwd });
    await attached.waitFor(/now stands for/);
    const port = await application(t, join(cwd, "remote"));
    const bulk = Buffer.alloc(300_000, hex("00 0a 0d 11 13 ff 7f"));
    await exchange(port, device, bulk, bulk);
    await once(connect(number, "127.0.0.1").resume(), "close");
    await server.waitFor(/refused/);

    await device.close();
    await attached.waitFor(/opened tcp/);
    await exchange(port, fakeDevice(t, device.path), VOLTAGE_REQUEST, VOLTAGE_ANSWER);
    assert.deepEqual(
      [(await attached.stop()).code, (await server.stop()).code, readdirSync(cwd)],
      [0, 0, []],
    );
  });

  test("send asks a meter for its voltage, and judges the answer", async (t) => {
    for (const [answer, expected, complaint] of [
      [VOLTAGE_ANSWER, 0, /^$/],
      [hex("01 04 04 43 73 26 70 c5 9f"), 1, /damaged: bad CRC/],
      [appendModbusCrc(hex("01 84 02")), 1, /refused: .*illegal data address/],
      [appendModbusCrc(hex("02 04 02 0000")), 1, /to another request: unit 2/],
    ]) {
      const device = fakeDevice(t);
      device.write("stale");
      const sending = run("serial-proxy", [
        "send",
        device.path,
        "--modbus",
        "--timeout",
        "60",
        "01",
        "04",
        "0000",
        "0002",
      ]);
      assert.deepEqual(await device.take(8), VOLTAGE_REQUEST);
      device.write(answer);
      const { code, stdout, stderr } = await sending;
      assert.deepEqual([code, hex(stdout.trim())], [expected, answer]);
      assert.match(stderr, complaint);
    }
  });

  test("send fails without an answer", async (t) => {
    const device = fakeDevice(t);
    const { code, stderr } = await run("serial-proxy", ["send", device.path, "41540d", "--timeout", "0.05"]);
    assert.deepEqual([code, String(await device.take(3))], [1, "AT\r"]);
    assert.match(stderr, /no answer from \S+ within 0.05 s/);
  });

  test("list needs no udev", async () => {
    const { code, stdout, stderr } = await run("serial-proxy", ["list", "--json"], { env: { PATH: "" } });
    assert.equal(code, 0);
    assert.match(jsonLines(stdout)[0]?.name ?? stderr, /^\/dev\/|there is no serial port/);
  });
});
