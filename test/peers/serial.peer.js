// serial-proxy against protoc, generated C, protobufjs, serialport, socat, stty and mbpoll.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import protobuf from "protobufjs";
import { SlipDecoder, SlipEncoder } from "serialport";
import { findMessage } from "../../dist/core/proto/index.js";
import { createProtocol, encodeFrame } from "../../dist/core/serial/index.js";
import {
  freePort,
  jsonLines,
  projectPath,
  rounds,
  run,
  runProgram,
  seededRandom,
  start,
  startProgram,
  tempFolder,
  until,
} from "../helpers/index.js";
import { compareWithProtoc } from "../helpers/protoc-codec.js";
import {
  application,
  BOARD,
  FIXTURES,
  fakeDevice,
  fixtureSchema,
  hex,
  SENSOR,
  sample,
} from "../helpers/serial.js";

const WITHOUT_KOFFI = { NODE_OPTIONS: `--require "${projectPath("test/fixtures/without-koffi.cjs")}"` };
const values = (stdout) => jsonLines(stdout).map(({ value }) => value);

test("the board's every temperature reaches afb-client, also after it is killed and restarted", async () => {
  const { code, stdout, stderr } = await runProgram(projectPath("examples/sensor-board/run.sh"), [
    "100",
    "2",
  ]);
  assert.equal(code, 0, stderr);
  assert.match(stderr, /killing the board.*lost .*opened /s);
  assert.doesNotMatch(stderr, /warning|bad frame/);
  const events = jsonLines(stdout).filter(({ name }) => name === "pipe/pct");
  assert.deepEqual(
    events.map(({ value }) => value.temp_value_C),
    Array.from({ length: 200 }, (_, number) => (200 + number) / 10),
  );
});

for (const name of ["kinds2.proto", "kinds3.proto"]) {
  test(`the codec agrees with protoc on ${name}`, () => {
    const type = findMessage(fixtureSchema(name), "Kinds");
    compareWithProtoc(
      seededRandom(10),
      type,
      [`-I${FIXTURES}`, `-I${projectPath("proto")}`, name],
      rounds(100),
    );
  });
}

for (const framing of ["vz", "cobs"]) {
  for (const crc of [undefined, "crc16", "modbus", "crc32"]) {
    test(`generated C reads and writes our ${framing} frames with ${crc ?? "no CRC"}`, async (t) => {
      const cwd = tempFolder(t);
      const crcOption = crc ? ["--crc", crc] : [];
      const generating = [
        "--target",
        "c",
        "--frames",
        framing,
        ...crcOption,
        "-s",
        "max_size:600",
        "-I",
        FIXTURES,
        BOARD,
      ];
      assert.equal((await run("proto-gen", [...generating, "-D", cwd])).code, 0);
      const macros = [`-DRECEIVE=pg_${framing}_receive`, `-DENCODE=Reading_encode_${framing}`];
      execFileSync("gcc", ["-I.", ...macros, "-o", "echo", join(FIXTURES, "echo.c"), "board.pg.c"], { cwd });
      const noise = seededRandom(12).bytes(520);
      const readings = (first) =>
        Array.from({ length: 520 }, (_, size) => {
          const raw = size % 2 ? Buffer.alloc(size, 1 + (size % 255)) : noise.subarray(0, size);
          return { sequence: first + size, level: size / 10, raw: raw.toString("base64"), note: "VZ" };
        });
      const protocol = createProtocol({ schema: fixtureSchema("board.proto"), framing, crc });
      const input = Buffer.concat(readings(0).map((value) => protocol.encode({ name: "Reading", value })));
      const echoed = execFileSync(join(cwd, "echo"), { input });
      const { code, stdout } = await run(
        "serial-proxy",
        [BOARD, "-m", "Reading", "-p", "-", "-f", framing, ...crcOption],
        { input: echoed },
      );
      assert.deepEqual([code, values(stdout)], [0, readings(1)]);
    });
  }
}

test("protobufjs's delimited messages and serialport's SLIP frames are ours", async () => {
  const type = protobuf
    .parse(
      "message pct { required float temp_value_C = 1; required float hum_value = 2; required float pressure_value = 3; }",
      { keepCase: true },
    )
    .root.lookupType("pct");
  // These temperatures hold SLIP's two special bytes.
  const samples = [-2.5, 438, 21.3].map(sample);
  const payloads = samples.map((value) => Buffer.from(type.encode(value).finish()));
  const streams = {
    varint: Buffer.concat(samples.map((value) => type.encodeDelimited(value).finish())),
    slip: await buffer(Readable.from(payloads).pipe(new SlipEncoder({ bluetoothQuirk: true }))),
  };
  for (const [framing, input] of Object.entries(streams)) {
    assert.deepEqual(
      values((await run("serial-proxy", [SENSOR, "-p", "-", "-f", framing], { input })).stdout),
      samples,
    );
  }
  const ours = payloads.map((payload) => encodeFrame(payload, { framing: "slip" }));
  assert.deepEqual(await buffer(Readable.from(ours).pipe(new SlipDecoder())), Buffer.concat(payloads));
});

for (const [name, env] of [
  ["the C library", {}],
  ["the serialport package, as on hardware", WITHOUT_KOFFI],
]) {
  test(`a port of socat is set up through ${name}, and reopened`, async (t) => {
    const link = join(tempFolder(t), "port");
    const settings = ["-b", "19200", "--parity", "odd", "--stop-bits", "2"];
    const proxy = start(t, "serial-proxy", ["-f", "lines", "-p", link, "--wait", ...settings], { env });
    await proxy.waitFor(/waiting for it/);
    for (const round of [1, 2, 3]) {
      const socat = startProgram(t, "socat", ["-", `pty,link=${link}`]);
      await until(() => proxy.stderr.match(/opened/g)?.length === round);
      assert.match(
        String(execFileSync("stty", ["-a", "-F", link])),
        /speed 19200 baud.* parodd .* cstopb .*-icanon .*-echo /s,
      );
      proxy.child.stdin.write(`{"name":"x","value":"ping ${round}"}\n`);
      await socat.waitFor(new RegExp(`^ping ${round}\n$`));
      socat.child.stdin.write(`${round}\n`);
      await until(() => jsonLines(proxy.stdout).length === round);
      await socat.stop();
    }
    assert.deepEqual([(await proxy.stop()).code, values(proxy.stdout)], [0, [1, 2, 3]]);
  });
}

test("without koffi, sniff says what it needs", async (t) => {
  const args = ["sniff", fakeDevice(t).path, join(tempFolder(t), "front")];
  const { code, stderr } = await run("serial-proxy", args, { env: WITHOUT_KOFFI });
  assert.deepEqual([code, /needs the optional package koffi/.test(stderr)], [1, true]);
});

test("mbpoll reads a meter through sniff", async (t) => {
  const [meter, link] = [fakeDevice(t), join(tempFolder(t), "front")];
  const sniffer = start(t, "serial-proxy", ["sniff", meter.path, link, "--format", "modbus"]);
  await sniffer.waitFor(/now stands for/);
  for (const baudRate of [19200, 115200]) {
    const polling = runProgram("mbpoll", [
      "-m",
      "rtu",
      "-b",
      String(baudRate),
      "-P",
      "none",
      "-t",
      "3:float",
      "-B",
      "-1",
      "-o",
      "10",
      link,
    ]);
    assert.deepEqual([await meter.take(8), meter.baudRate], [hex("01 04 00 00 00 02 71 cb"), baudRate]);
    meter.write(hex("01 04 04 43 73 26 71 c5 9f"));
    assert.match((await polling).stdout, /\[1\]:\s+243.15/);
  }
  assert.equal((await sniffer.stop()).stdout.match(/read input registers.*CRC ok/g).length, 4);
});

test("serve and attach each work with socat at the other end", async (t) => {
  const [served, remote, link] = [fakeDevice(t), fakeDevice(t), join(tempFolder(t), "remote")];
  const [, address] = await start(t, "serial-proxy", ["serve", served.path, "-l", "0"]).waitFor(
    / on (\S+)\n/,
  );
  const client = startProgram(t, "socat", ["-", `tcp:${address}`]);
  client.child.stdin.write("ask\n");
  served.write(`got ${await served.take(4)}`);
  await client.waitFor(/^got ask\n$/);

  const number = await freePort();
  startProgram(t, "socat", [`tcp-l:${number},bind=127.0.0.1,reuseaddr`, `file:${remote.path},raw,b19200`]);
  start(t, "serial-proxy", ["attach", `127.0.0.1:${number}`, link, "--wait"]);
  await until(() => existsSync(link));
  const port = await application(t, link);
  port.write("ask");
  remote.write(`got ${await remote.take(3)}`);
  assert.equal(String(await port.take(7)), "got ask");
});
