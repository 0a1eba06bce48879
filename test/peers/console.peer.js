import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder, PROBE, startBinder } from "../helpers/binder.js";
import { openPage } from "../helpers/browser.js";
import { freePort, projectPath, runProgram, tempFolder, until } from "../helpers/index.js";

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

const tank = {
  api: "tank",
  verbs: {
    fill: {
      info: `Fills it ${MARKUP}`,
      args: {
        type: "object",
        properties: { litres: { type: "integer", maximum: 100 }, note: { type: "string" } },
      },
      run: ({ args }) => args,
    },
    drain: { auth: { permission: "urn:tank:drain" }, run: () => "drained" },
    subscribe: (request) => request.subscribe("level"),
    unsubscribe: (request) => request.unsubscribe("level"),
    push: ({ api, args }) => [args].flat().map((value) => api.event("level").push({ value }))[0] > 0,
  },
  feeds: () => [
    {
      event: "tank/level",
      member: "value",
      unit: "cm",
      subscribe: { verb: "subscribe" },
      unsubscribe: { verb: "unsubscribe" },
    },
  ],
};

const click = (page, name) =>
  page
    .getByRole("button", { name, exact: typeof name === "string" })
    .first()
    .click();
const shows = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const pushWhenWatched = (binder, values) => until(() => binder.call("tank", "push", values));

const exportedValues = async (page) => (await exportedRows(page)).map((row) => row[2]);

async function exportedRows(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), click(page, "Export CSV")]);
  const [, ...rows] = readFileSync(await download.path(), "utf8")
    .trim()
    .split("\r\n");
  return rows.map((row) => row.split(","));
}

async function plotLevel(t, binder, options) {
  const page = await openPage(t, `${binder.url}/devtools/#watch`, options);
  await click(page, /^level/);
  await pushWhenWatched(binder, 12.5);
  await shows(page, "tr", /tank\/level12.5cm/);
  await click(page, "Plot");
  return page;
}

test("a call from the form, a failed call, markup as text, and lines that work in a shell", async (t) => {
  const binder = await embeddedBinder(t, tank);
  const page = await openPage(t, `${binder.url}/devtools/index.html`);
  await click(page, /^fill/);
  await page.getByLabel("litres").fill("101");
  await click(page, "Call");
  await shows(page, ".outcome.bad", /invalid-request.*"litres" must be <= 100/);
  await page.getByLabel("litres").fill("7");
  await page.getByLabel("note").fill(`it's ${MARKUP}`);
  await click(page, "Call");
  await shows(page, "pre", /"litres": 7.*<b>bold/s);
  assert.equal(await page.locator("main img, main b").count(), 0);
  for (const tool of ["curl", "afb-client"]) {
    await page.evaluate(() => navigator.clipboard.writeText(""));
    await click(page, `Copy as ${tool}`);
    const line = await until(() => page.evaluate(() => navigator.clipboard.readText()));
    const env = { PATH: `${projectPath("bin")}:${process.env.PATH}`, no_proxy: "*" };
    assert.match((await runProgram("sh", ["-c", line], { env })).stdout, /"note":"it's <img/);
  }
  await page.reload();
  await shows(page, ".outcome.good", "success");
});

test("it has its visitor's rights, and works from the keyboard among 2,000 verbs", async (t) => {
  const verbs = Object.fromEntries(
    Array.from({ length: 2000 }, (_, index) => [`sensor-${index}`, () => index]),
  );
  const policy = join(tempFolder(t, { "p.json": { tokens: { secret: ["urn:tank:*"] } } }), "p.json");
  const hidden = { api: "inner", private: true, verbs: { classified: () => 1 } };
  const page = await openPage(
    t,
    (await embeddedBinder(t, [tank, hidden, { api: "many", verbs }], { policy })).url,
  );
  await page.getByLabel("Search verbs").fill("sensor-1999");
  for (const key of ["ArrowDown", "Enter", "Tab", "Control+Enter"]) await page.keyboard.press(key);
  await shows(page, "pre", "1999");
  await page.getByLabel("Search verbs").fill("classified");
  await shows(page, ".entries", "Nothing matches");
  await page.getByLabel("Search verbs").fill("drain");
  await page.keyboard.press("Enter");
  await shows(page, ".badge", "needs urn:tank:drain");
  await click(page, "Call");
  await shows(page, ".outcome", "insufficient-scope");
  await page.getByLabel("Token").fill("secret");
  await click(page, "Call");
  await shows(page, "pre", "drained");
});

test("a live plot pauses, zooms, exports, and survives a reload and a restart of the binder", async (t) => {
  const options = { interface: [`tcp:127.0.0.1:${await freePort()}`] };
  const binder = await embeddedBinder(t, tank, options);
  const page = await plotLevel(t, binder);
  await pushWhenWatched(binder, [1, null, 3]);
  await shows(page, ".readout", "3 cm");
  await click(page, "Pause");
  await pushWhenWatched(binder, MARKUP);
  await shows(page, "td", MARKUP);
  assert.deepEqual(await exportedValues(page), ["1", "", "3"]);
  await page.locator(".u-over").dragTo(page.locator(".u-over"), {
    sourcePosition: { x: 5, y: 20 },
    targetPosition: { x: 60, y: 20 },
    steps: 5,
  });
  assert.deepEqual(await exportedValues(page), []);
  await page.reload();
  await shows(page, "td", "waiting");
  await until(
    async () =>
      (await binder.call("tank", "push", 4)) && (await page.locator(".readout").textContent()) === "4 cm",
  );
  await binder.stop();
  await shows(page, ".state", "Reconnecting");
  const restarted = await embeddedBinder(t, tank, options);
  await pushWhenWatched(restarted, 5);
  await shows(page, ".readout", "5 cm");
  assert.deepEqual((await exportedValues(page)).slice(-3), ["4", "", "5"]);
  await click(page, "Stop watching tank/level");
  await until(async () => !(await restarted.call("tank", "push", 6)));
});

test("a flood of events keeps a bounded number of samples, with its peak, at phone width", async (t) => {
  const binder = await embeddedBinder(t, tank);
  const page = await plotLevel(t, binder, { viewport: { width: 375, height: 700 } });
  await page.getByLabel("Time in view").selectOption("3600");
  for (let batch = 0; batch < 13; batch++) {
    await pushWhenWatched(
      binder,
      Array.from({ length: 5000 }, (_, index) => (batch === 0 && index === 77 ? 999 : batch)),
    );
    await shows(page, ".readout", `${batch} cm`);
  }
  const values = await exportedValues(page);
  assert.ok(values.length < 60_000 && values.includes("999"), `${values.length} samples`);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 375);
});

test("Monitor shows calls, traces them and sets log levels", async (t) => {
  const binder = await embeddedBinder(t, tank, { monitoring: true });
  const page = await openPage(t, `${binder.url}/monitoring`);
  await binder.invoke("tank", "fill", { litres: 500 });
  await shows(page, "tr", /tank\/fill1(–|[\d.]+)1/);
  await click(page, "Start");
  await shows(page, ".hint", "Waiting for a call");
  await binder.call("tank", "fill", { note: "traced" });
  await shows(page, "tr", /tank\/fillcall.*traced/);
  await page.locator(".levels").getByLabel("tank").selectOption("debug");
  await until(
    async () => (await binder.call("monitor", "get", { verbosity: "tank" })).verbosity.tank === "debug",
  );
});

test("AFB.js serves a page of the older kind", async (t) => {
  const roothttp = tempFolder(t, { "index.html": '<script src="AFB.js"></script>' });
  const page = await openPage(t, (await embeddedBinder(t, PROBE, { roothttp, token: "123" })).url);
  const seen = await page.evaluate(async () => {
    const afb = new globalThis.AFB("api", "123");
    const ws = await new Promise((resolve, reject) => new afb.ws(resolve, reject));
    const events = [];
    for (const name of ["probe/tick", "probe", "*"]) ws.onevent(name, ({ data }) => events.push(data));
    await ws.call("auth/connect");
    await ws.call("probe/subscribe", {});
    await ws.call("probe/push", { data: 7 });
    const failure = await ws.call("probe/absent", {}).catch(({ request }) => request.status);
    return {
      events,
      failure,
      isRefreshed: afb.context.token !== "123",
      check: (await ws.call("auth/check")).response,
    };
  });
  assert.deepEqual(seen, {
    events: [7, 7, 7],
    failure: "unknown-verb",
    isRefreshed: true,
    check: { isvalid: true },
  });
});

test("the address that --demo prints opens on moving plots, with earlier history", async (t) => {
  const demo = await startBinder(t, ["--demo"]);
  const [, address] = await demo.waitFor(/Open (\S+)/);
  const client = await clientOf(t, demo);
  const stored = await until(
    async () => (await client.call("series", "history", { event: "modbus/power" })).time[0],
  );
  const page = await openPage(t, address);
  for (let index = 0; index < 6; index++) {
    const readout = page.locator(".readout").nth(index);
    const seen = new Set();
    await until(async () => seen.add(await readout.textContent()).size > 3, `plot ${index} to move`);
  }
  await page.getByLabel("Time in view").selectOption("600");
  await until(async () =>
    (await exportedRows(page)).some(([time]) => Math.abs(Date.parse(time) - stored * 1000) < 2),
  );
  assert.doesNotMatch(demo.stderr, /ERROR|cannot/);
});

test("a CANopen sensor is watched with one click", async (t) => {
  const set = { canopen: { simulate: projectPath("examples/canopen/tank.eds") } };
  const binder = await embeddedBinder(t, "canopen", { set });
  await binder.call("canopen", "device/simulate", { name: "2001-temperature", value: -17 });
  const page = await openPage(t, `${binder.url}/devtools/#watch`);
  await click(page, /^2001-temperature/);
  await shows(page, "tr", /canopen\/2001-temperature-17/);
});
