// What a link does when slaves are late, mute, wrong or gone. The tests decide when each reply leaves.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { freePort, rounds, seededRandom, until } from "../../helpers/index.js";
import {
  bytes,
  connectDevices,
  device,
  numbered,
  range,
  rtu,
  scriptedSlave,
  sensor,
  simulate,
} from "../../helpers/modbus.js";

const RTU = "rtu+tcp://127.0.0.1:0";

/** The reply of a slave whose every register holds its address. */
function rightRtuReply(frame) {
  return frame[1] === 3 ? rtu(`${frame.toString("hex", 0, 2)} 02 ${frame.toString("hex", 2, 4)}`) : frame;
}

/** Requests of eight bytes, several of which may arrive together. */
function requestsIn(chunk) {
  return range(chunk.length / 8).map((index) => chunk.subarray(index * 8, index * 8 + 8));
}

function rightTcpReply(frame) {
  return Buffer.concat([frame.subarray(0, 5), Buffer.of(5, frame[6], 3, 2), frame.subarray(8, 10)]);
}

/** One slave as two devices: `hasty/r1` gives up at once, and `calm/r2` never does. */
function hastyAndCalm(t, uri, keys = {}, trace = undefined) {
  const hasty = device("hasty", numbered([1]), { uri, timeout: 20, ...keys });
  return connectDevices(t, [hasty, device("calm", numbered([2, 3]), { uri })], trace);
}

for (const listen of ["tcp://127.0.0.1:0", RTU]) {
  test(`overlapping reads of two slaves each get their own value on ${listen}`, async (t) => {
    const devices = [
      device("a", numbered(range(300))),
      device("b", numbered([7], { simulate: 5 }), { slaveid: 2 }),
    ];
    const client = await connectDevices(t, (await simulate(t, devices, { listen })).settings.modbus);
    const names = range(300).flatMap((index) => [`a/r${index}`, "b/r7"]);
    const values = await Promise.all(names.map((name) => client.read(name)));
    assert.deepEqual(
      values,
      range(300).flatMap((index) => [1000 + index, 5]),
    );
  });
}

test("after a timeout an RTU line stays quiet for the guard time, and drops the late reply", async (t) => {
  const slave = await scriptedSlave(
    t,
    "rtu+tcp",
    (frame, socket, count) => count > 1 && socket.write(rightRtuReply(frame)),
  );
  const sent = [];
  const client = await hastyAndCalm(
    t,
    slave.uri,
    { guard: 300 },
    (what) => what === "sent" && sent.push(performance.now()),
  );
  await assert.rejects(client.read("r1"), { kind: "timeout", message: "timeout after 20 ms" });
  await until(() => slave.requests[0]);
  slave.sockets[0].write(rightRtuReply(slave.requests[0]));
  assert.equal(await client.read("r2"), 2);
  assert.ok(sent[1] - sent[0] >= 319, `the next request left after ${sent[1] - sent[0]} ms`);
});

for (const [what, late] of [
  ["value", rtu("01 03 02 0001")],
  ["exception", rtu("01 83 04")],
]) {
  test(`an RTU ${what} that is later than the guard time is not taken for the next reply either`, async (t) => {
    const slave = await scriptedSlave(t, "rtu+tcp", async (frame, socket, count) => {
      if (count === 2) socket.write(late);
      await turn();
      if (count > 1) socket.write(rightRtuReply(frame));
    });
    const client = await hastyAndCalm(t, slave.uri);
    await assert.rejects(client.read("r1"), { kind: "timeout" });
    await until(() => slave.requests[0]);
    assert.deepEqual([await client.read("r2"), await client.read("r3")], [2, 3]);
    assert.deepEqual(
      slave.requests.map((frame) => frame[1]),
      [3, 8, 3, 3],
    );
  });
}

test("a slave that ignores echo requests is read twice, so that even a very late reply is dropped", async (t) => {
  const backlog = [];
  const slave = await scriptedSlave(t, "rtu+tcp", (chunk, socket) => {
    for (const frame of requestsIn(chunk).filter((one) => one[1] === 3)) {
      backlog.push(rightRtuReply(frame));
      if (frame[3] !== 1) socket.write(Buffer.concat(backlog.splice(0)));
    }
  });
  const client = await connectDevices(
    t,
    device("d", numbered([1, 2, 3]), { uri: slave.uri, timeout: 200, guard: 0 }),
  );
  await assert.rejects(client.read("r1"), { kind: "timeout" });
  for (const address of [2, 3, 2])
    assert.equal(await until(() => client.read(`r${address}`).catch(() => false)), address);
});

for (const [manner, echoReply] of Object.entries({
  answers: (frame) => frame,
  refuses: () => rtu("01 88 01"),
})) {
  test(`a slave that ${manner} echo requests gives no wrong value, however it stalls and loses requests`, async (t) => {
    const random = seededRandom(11);
    const replyTo = (frame) => (frame[1] === 8 ? echoReply(frame) : rightRtuReply(frame));
    let behave = (frame) => (frame[3] === 1 ? [] : [replyTo(frame)]);
    const slave = await scriptedSlave(t, "rtu+tcp", (chunk, socket) =>
      socket.write(Buffer.concat(requestsIn(chunk).flatMap(behave))),
    );
    const { uri } = slave;
    const client = await connectDevices(t, [
      device("d", numbered([1, 2, 3]), { uri, timeout: 3, guard: 0 }),
      device("calm", numbered([4]), { uri }),
    ]);
    await assert.rejects(client.read("r1"), { kind: "timeout" });
    assert.equal(await client.read("r4"), 4);
    const backlog = [];
    behave = (frame) => {
      if (random.below(12) > 0) backlog.push(replyTo(frame));
      return backlog.splice(0, random.pick([0, 1, 1, 1, 9]));
    };
    for (let values = 0; values < rounds(60); ) {
      const address = 1 + random.below(3);
      const value = await client.read(`r${address}`).catch(({ kind }) => kind);
      if (value === "timeout") continue;
      assert.equal(value, address);
      values++;
    }
  });
}

test("an RTU reply may come in pieces, after noise, another slave's frame and the adapter's echo", async (t) => {
  const slave = await scriptedSlave(t, "rtu+tcp", async (frame, socket) => {
    const reply = frame[1] === 3 ? rightRtuReply(frame) : rtu("01 86 02");
    for (const byte of Buffer.concat([frame, bytes("00 ff"), rtu("02 03 02 0063"), reply])) {
      socket.write(Buffer.of(byte));
      await turn();
    }
  });
  const client = await connectDevices(t, device("d", numbered([5]), { uri: slave.uri }));
  assert.equal(await client.read("r5"), 5);
  await assert.rejects(client.write("r5", 1), { exception: 2 }, "the echo of a write is no confirmation");
  const declared = await connectDevices(t, device("d", numbered([5]), { uri: `${slave.uri}?echo` }));
  await assert.rejects(declared.write("r5", 1), { exception: 2 });
});

test("an adapter's echo is noticed even when no slave answers", async (t) => {
  const slave = await scriptedSlave(t, "rtu+tcp", (frame, socket) => socket.write(frame));
  const client = await connectDevices(
    t,
    device("d", numbered([5]), { uri: slave.uri, timeout: 50, guard: 0 }),
  );
  await until(() => client.read("r5").catch(({ message }) => message.includes("8 bytes came")));
  await assert.rejects(client.write("r5", 1), { kind: "timeout" });
});

test("an echo whose start is a valid reply, CRC included, is not read as a value", async (t) => {
  assert.deepEqual(rtu("04 03 02b0 0001").subarray(0, 7), rtu("04 03 02 b000"));
  const slave = await scriptedSlave(t, "rtu+tcp", async (frame, socket) => {
    socket.write(frame.subarray(0, 7));
    for (const _ of range(5)) await turn();
    socket.write(Buffer.concat([frame.subarray(7), rtu("04 03 02 002a")]));
  });
  const client = await connectDevices(t, device("d", sensor("v", 0x2b0), { uri: slave.uri, slaveid: 4 }));
  assert.equal(await client.read("v"), 42);
});

test("a damaged reply is an error, never a value", async (t) => {
  for (const [listen, message] of [
    [RTU, /wrong CRC/],
    [undefined, /does not fit the request/],
  ]) {
    const simulator = await simulate(t, device("d", numbered([0]), { timeout: 100, guard: 0 }), { listen });
    simulator.inject({ corrupt: true });
    const client = await connectDevices(t, simulator.settings.modbus);
    const failure = () => client.read("r0").then(assert.fail, (error) => error.kind === "bad-reply" && error);
    assert.match((await until(failure)).message, message);
  }
});

test("a late TCP reply is told by its transaction, even 256 requests later", async (t) => {
  const slave = await scriptedSlave(t, "tcp", (frame, socket, count) => {
    if (count > 1) socket.write(Buffer.concat([rightTcpReply(slave.requests[0]), rightTcpReply(frame)]));
  });
  const client = await hastyAndCalm(t, slave.uri);
  await assert.rejects(client.read("r1"), { kind: "timeout" });
  await until(() => slave.requests[0]);
  for (const _ of range(260)) assert.equal(await client.read("r2"), 2);
});

test("a TCP reply from another slave, or one that is not Modbus, is an error", async (t) => {
  const slave = await scriptedSlave(t, "tcp", (frame, socket, count) => {
    const wrong = [rightTcpReply(frame).fill(9, 6, 7), undefined, Buffer.from("HTTP/1.1 400 Bad Request")];
    socket.write(wrong[count - 1] ?? rightTcpReply(frame));
  });
  const client = await connectDevices(t, device("d", numbered([2]), { uri: slave.uri }));
  await assert.rejects(client.read("r2"), /slave 9 answered a request to slave 1/);
  assert.equal(await client.read("r2"), 2);
  await assert.rejects(client.read("r2"), /expected a Modbus TCP header/);
  assert.equal(await client.read("r2"), 2);
});

test("an exception names its code and keeps the connection", async (t) => {
  const slave = await scriptedSlave(t, "tcp", (frame, socket) =>
    socket.write(Buffer.concat([frame.subarray(0, 5), bytes("03 01 83 02")])),
  );
  const client = await connectDevices(t, device("d", numbered([2]), { uri: slave.uri }));
  for (const _ of range(4))
    await assert.rejects(client.read("r2"), { exception: 2, message: "exception 2 (illegal data address)" });
  assert.equal(slave.sockets.length, 1);
});

test("a read is repeated on a connection that was reset, but a write is not", async (t) => {
  const slave = await scriptedSlave(t, "tcp", (frame, socket, count) =>
    count % 2 === 0 ? socket.resetAndDestroy() : socket.write(rightTcpReply(frame)),
  );
  const client = await connectDevices(t, device("d", numbered([2]), { uri: slave.uri }));
  assert.deepEqual([await client.read("r2"), await client.read("r2")], [2, 2]);
  await assert.rejects(client.write("r2", 1), { kind: "connection-lost" });
  assert.equal(slave.requests.length, 4);
});

test("a connection that has gone mute is replaced", async (t) => {
  const slave = await scriptedSlave(
    t,
    "tcp",
    (frame, socket) => socket !== slave.sockets[0] && socket.write(rightTcpReply(frame)),
  );
  const client = await hastyAndCalm(t, slave.uri);
  for (const _ of range(3)) await assert.rejects(client.read("r1"), { kind: "timeout" });
  assert.equal(await client.read("r2"), 2);
});

test("a link that cannot be opened fails all who wait, and is tried again", async (t) => {
  const uri = `tcp://127.0.0.1:${await freePort()}`;
  const devices = device("d", numbered([0]), { uri });
  const client = await connectDevices(t, devices);
  const refused = { kind: "not-connected", message: `cannot connect to ${uri}: connection refused` };
  await Promise.all(range(3).map(() => assert.rejects(client.read("r0"), refused)));
  await simulate(t, devices, { listen: uri });
  assert.equal(await client.read("r0"), 1000);
});

test("a flood of calls to a dead slave costs the others two timeouts", async (t) => {
  const live = device("live", numbered([0]));
  const simulator = await simulate(t, live, { listen: RTU });
  const { uri } = simulator;
  const client = await connectDevices(t, [
    { ...live, uri },
    device("dead", numbered([9]), { uri, slaveid: 2, timeout: 30 }),
  ]);
  const failures = range(50).map(() => assert.rejects(client.read("r9"), { kind: "timeout" }));
  assert.equal(await client.read("r0"), 1000);
  assert.deepEqual(simulator.requests.slice(0, 2), ["0300090001", "0300000001"]);
  await Promise.all(failures);
  assert.equal(await client.read("r0"), 1000);
  assert.equal(simulator.requests.filter((pdu) => pdu === "0300090001").length, 2);
  client.all[1].slave.retryAt = Infinity;
  await assert.rejects(client.read("r9"), /not sent while slave 2 is failing/);
});

test("a write to slave 0 is a broadcast that nobody confirms", async (t) => {
  const slaves = [1, 2].map((slaveid) => device(`s${slaveid}`, numbered([0]), { slaveid }));
  for (const listen of [RTU, undefined]) {
    const { settings, uri } = await simulate(t, slaves, { listen });
    const client = await connectDevices(t, [
      ...settings.modbus,
      device("all", numbered([0]), { uri, slaveid: 0, timeout: 20 }),
    ]);
    await client.write("all/r0", 7);
    assert.deepEqual([await client.read("s1/r0"), await client.read("s2/r0")], [7, 7]);
    await assert.rejects(client.read("all/r0"), listen ? /cannot be read/ : /timeout/);
  }
});

test("closing fails what is waiting", async (t) => {
  const slave = await scriptedSlave(t, "tcp", () => {});
  const client = await connectDevices(t, device("d", numbered([0]), { uri: slave.uri }));
  const failures = range(3).map(() => assert.rejects(client.read("r0"), /closed/));
  await until(() => slave.requests[0]);
  await client.close();
  await Promise.all(failures);
});

test("a write uses the function that its shape or its configuration asks for", async (t) => {
  const coil = { type: "COIL_HOLDING", format: "BOOL" };
  for (const [keys, value, expected] of [
    [{ format: "INT16" }, -2, ["060004fffe"]],
    [{}, [1], ["1000040001020001"]],
    [{ count: 2 }, [7, 8], ["10000400020400070008"]],
    [{ count: 2 }, 7, ["0600040007"]],
    [{ write_function: 16 }, 1, ["1000040001020001"]],
    [{ format: "UINT32", write_function: 6 }, 0x10002, ["0600040001", "0600050002"]],
    [coil, true, ["050004ff00"]],
    [{ ...coil, count: 10 }, [1, 0, 1, 0, 0, 0, 0, 0, 0, 1], ["0f0004000a020502"]],
    [{ ...coil, write_function: "multiple" }, true, ["0f000400010101"]],
  ]) {
    const simulator = await simulate(t, device("d", sensor("s", 4, keys)));
    await (await connectDevices(t, simulator.settings.modbus)).write("s", value);
    assert.deepEqual(simulator.requests, expected);
  }
});

test("long reads and writes split at the limits, and never inside a value", async (t) => {
  const sensors = [
    sensor("longs", 0, { format: "UINT32", count: 100 }),
    sensor("bits", 0, { type: "COIL_HOLDING", count: 2500 }),
  ];
  const simulator = await simulate(t, device("d", sensors));
  const client = await connectDevices(t, simulator.settings.modbus);
  const values = {
    longs: range(100).map((index) => index * 70_001),
    bits: range(2500).map((index) => (index % 3) & 1),
  };
  for (const [name, value] of Object.entries(values)) {
    await client.write(name, value);
    assert.deepEqual(await client.read(name), value);
  }
  const quantities = simulator.requests.map((pdu) => Number.parseInt(pdu.slice(6, 10), 16));
  assert.deepEqual(quantities, [122, 78, 124, 76, 1968, 532, 2000, 500]);
  simulator.inject({ exception: 4, every: 2 });
  await assert.rejects(
    client.write("longs", values.longs),
    /exception 4.*the first 122 of 200 addresses were written/,
  );
});

test("writes to bit fields of one register do not undo each other", async (t) => {
  const bits = range(8).map((bit) => sensor(`b${bit}`, 0, { format: "BOOL", bit }));
  const { settings } = await simulate(t, device("d", [sensor("all", 0, { simulate: 0xa500 }), ...bits]));
  const client = await connectDevices(t, settings.modbus);
  await Promise.all(bits.map(({ uid }) => client.write(uid, true)));
  assert.equal(await client.read("all"), 0xa5ff);
});
