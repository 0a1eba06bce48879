import assert from "node:assert/strict";
import { once } from "node:events";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { connections, parseAddress } from "../../../dist/core/serial/device.js";
import { chunksOf, createPseudoTerminal, openPort } from "../../../dist/core/serial/index.js";
import { listLinuxPorts } from "../../../dist/core/serial/list.js";
import { tempFolder, until } from "../../helpers/index.js";
import { application, collecting, fakeDevice } from "../../helpers/serial.js";

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

test("all byte values pass both ways, over three opens, and no descriptor is left", async (t) => {
  const device = fakeDevice(t);
  const counts = [];
  for (const baudRate of [9600, 115200, 250000]) {
    assert.equal(device.isAttached(), false);
    device.write(ALL_BYTES);
    const port = await application(t, device.path, { baudRate, parity: "even" });
    port.write(ALL_BYTES);
    assert.deepEqual([await port.take(256), await device.take(256)], [ALL_BYTES, ALL_BYTES]);
    assert.deepEqual([device.baudRate, device.isAttached()], [baudRate, true]);
    await port.close();
    assert.equal(port.hungUp, false);
    counts.push(readdirSync("/proc/self/fd").length);
  }
  assert.equal(counts[2], counts[0]);
});

const SITUATIONS = {
  "just after data": (device) => device.write("last words"),
  "while the reader is paused": async (device, port) => {
    port.pause();
    device.write(Buffer.alloc(1e6));
    await until(() => port.readableLength >= port.readableHighWaterMark);
  },
  "while a write is stalled": (device, port) => {
    device.pause();
    port.write(Buffer.alloc(1e6));
  },
};

for (const [name, prepare] of Object.entries(SITUATIONS)) {
  test(`a hang-up ${name} closes the port once`, async (t) => {
    const device = fakeDevice(t);
    const port = await application(t, device.path);
    let closings = 0;
    port.on("close", () => closings++);
    await prepare(device, port);
    device.destroy();
    await until(() => closings > 0);
    await new Promise((resolve) => port.write("late", resolve));
    assert.deepEqual([port.hungUp, closings], [true, 1]);
  });
}

test("reading goes on while a write is stalled", async (t) => {
  const device = fakeDevice(t).pause();
  const port = await application(t, device.path);
  port.write(Buffer.alloc(1e6));
  device.write("still heard");
  assert.equal(String(await port.take(11)), "still heard");
  assert.ok(port.writableLength > 0);
});

test("what was read before a hang-up reaches a slow consumer", async (t) => {
  const device = fakeDevice(t);
  const port = await openPort(device.path);
  device.write("kept");
  await once(port, "readable");
  device.destroy();
  await once(port, "close");
  const chunks = [];
  for await (const chunk of chunksOf(port)) chunks.push(String(chunk));
  assert.deepEqual(chunks, ["kept"]);
});

test("unread bytes can be discarded, however many wait", async (t) => {
  const device = fakeDevice(t);
  for (let count = 0; count < 3; count++) device.write(Buffer.alloc(50_000, "stale"));
  device.discardUnread();
  device.write("fresh");
  assert.equal(String(await (await application(t, device.path)).take(5)), "fresh");
});

test("a port that cannot be opened says why", async (t) => {
  const device = fakeDevice(t);
  const folder = tempFolder(t, { file: "" });
  await application(t, device.path);
  await assert.rejects(openPort(device.path), /another program is using it/);
  await assert.rejects(openPort(join(folder, "none")), /cannot open .*none: no such file/);
  await assert.rejects(openPort(join(folder, "file")), /not a serial port/);
  await assert.rejects(openPort(device.path, { baudRate: "fast" }), /expected a baud rate/);
});

test("a link replaces only the link of a pseudo-terminal that is gone", async (t) => {
  const folder = tempFolder(t, { file: "precious" });
  const live = fakeDevice(t);
  symlinkSync("/nowhere", join(folder, "dangling"));
  symlinkSync("/dev/pts/999999", join(folder, "stale"));
  for (const link of [join(folder, "file"), join(folder, "dangling"), folder, live.path]) {
    assert.throws(() => createPseudoTerminal({ link }), /cannot create the link .*it exists/);
  }
  assert.equal(readFileSync(join(folder, "file"), "utf8"), "precious");
  const replacing = fakeDevice(t, join(folder, "stale"));
  assert.ok(existsSync(replacing.path));
  await replacing.close();
  assert.equal(lstatSync(replacing.path, { throwIfNoEntry: false }), undefined);
});

test("a device is given again each time that it returns", async (t) => {
  const link = join(tempFolder(t), "port");
  const stop = new AbortController();
  t.after(() => stop.abort());
  const [notices, heard] = [[], []];
  const listening = (async () => {
    for await (const port of connections(link, {
      signal: stop.signal,
      wait: true,
      onNotice: (text) => notices.push(text),
    })) {
      for await (const chunk of chunksOf(port)) heard.push(String(chunk));
    }
  })();
  await until(() => notices.length === 1);
  for (const word of ["one", "two"]) {
    const device = fakeDevice(t, link);
    device.write(word);
    await until(() => heard.includes(word));
    await device.close();
    await until(() => notices.at(-1).startsWith("lost"));
  }
  stop.abort();
  await listening;
  assert.deepEqual(
    notices.map((text) => text.split(" ")[0]),
    ["cannot", "opened", "lost", "opened", "lost"],
  );
});

test("the link of a killed device is not followed to whatever has taken its number", async (t) => {
  const link = join(tempFolder(t), "port");
  const stranger = fakeDevice(t);
  symlinkSync(readlinkSync(stranger.path), link);
  const stop = new AbortController();
  t.after(() => stop.abort());
  const devices = connections(link, { signal: stop.signal, onNotice() {} });
  await devices.next();
  // The connection ends, while the same link still leads to a terminal that could be opened.
  const next = devices.next();
  assert.equal(await Promise.race([next, delay(200, "left alone")]), "left alone");
  rmSync(link);
  fakeDevice(t, link).write("new");
  assert.equal(String(await collecting((await next).value).take(3)), "new");
});

test("addresses", () => {
  assert.deepEqual(parseAddress("tcp:[::1]:23"), { host: "::1", port: 23 });
  assert.deepEqual(parseAddress("tcp://localhost:23"), { host: "localhost", port: 23 });
  assert.deepEqual(parseAddress("23", "127.0.0.1"), { host: "127.0.0.1", port: 23 });
  for (const text of ["23", "tcp:23", "host", "host:70000", "host:"])
    assert.throws(() => parseAddress(text), /expected HOST:PORT/);
});

test("ports are listed from /sys, without consoles and UARTs that do not exist", (t) => {
  const usb = "sys/devices/usb1/1-2";
  const root = tempFolder(t, {
    [`${usb}/idVendor`]: "0483\n",
    [`${usb}/idProduct`]: "374b\n",
    [`${usb}/product`]: "Sensor board\n",
    [`${usb}/1-2:1.2/uevent`]: "",
    "sys/devices/uart/uevent": "",
    "sys/drivers/cdc_acm/uevent": "",
    "sys/class/tty/tty1/dev": "4:1\n",
    "sys/class/tty/ttyS10/type": "4\n",
    "sys/class/tty/ttyS2/type": "4\n",
    "sys/class/tty/ttyS3/type": "0\n",
    "dev/ttyACM0": "",
  });
  const links = {
    "sys/class/tty/ttyACM0/device": `${usb}/1-2:1.2`,
    [`${usb}/1-2:1.2/driver`]: "sys/drivers/cdc_acm",
    "dev/serial/by-id/usb-board": "dev/ttyACM0",
    ...Object.fromEntries(
      [10, 2, 3].map((number) => [`sys/class/tty/ttyS${number}/device`, "sys/devices/uart"]),
    ),
  };
  for (const [link, target] of Object.entries(links)) {
    mkdirSync(dirname(join(root, link)), { recursive: true });
    symlinkSync(join(root, target), join(root, link));
  }
  assert.deepEqual(JSON.parse(JSON.stringify(listLinuxPorts(root))), [
    {
      path: "/dev/ttyACM0",
      driver: "cdc_acm",
      vendorId: "0483",
      productId: "374b",
      product: "Sensor board",
      stablePath: "/dev/serial/by-id/usb-board",
    },
    { path: "/dev/ttyS2" },
    { path: "/dev/ttyS10" },
  ]);
  assert.deepEqual(listLinuxPorts(tempFolder(t)), []);
});
