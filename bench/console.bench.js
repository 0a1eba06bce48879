// The console under 5,000 events/s in four plots. It drives Chromium directly, because Playwright copies
// every WebSocket message out of the page, which costs more than the page itself.
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import WebSocket from "ws";
import { embeddedBinder } from "../test/helpers/binder.js";
import { startProgram, tempFolder, until } from "../test/helpers/index.js";
import { scoped } from "./helpers.js";

const RATE = 5000;
const NAMES = ["a", "b", "c", "d"];
const PERIOD_MS = 30_000;

function flood(api) {
  const start = performance.now();
  let sent = 0;
  api.every(5, () => {
    for (; sent < ((performance.now() - start) * RATE) / 1000; sent++) {
      api.event(NAMES[sent % NAMES.length]).push({ wave: Math.sin(sent / 4000), sentAt: Date.now() });
    }
  });
}

const source = {
  api: "flood",
  verbs: { subscribe: (request) => request.subscribe(request.args) },
  feeds: () => NAMES.map((args) => ({ event: `flood/${args}`, subscribe: { verb: "subscribe", args } })),
  init: flood,
};

async function openChromium(t, url) {
  const flags = [
    "--headless",
    "--no-sandbox",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--window-size=1400,900",
    "--remote-debugging-port=0",
  ];
  const [, host] = await startProgram(t, "chromium", [
    ...flags,
    `--user-data-dir=${tempFolder(t)}`,
    url,
  ]).waitFor(/ws:\/\/([^/]+)/);
  const pages = async () => (await fetch(`http://${host}/json`)).json();
  const page = await until(async () => (await pages()).find(({ title }) => title.startsWith("Watch")));
  const socket = new WebSocket(page.webSocketDebuggerUrl);
  await once(socket, "open");
  return async (method, params) => {
    socket.send(JSON.stringify({ id: 1, method, params }));
    return JSON.parse((await once(socket, "message"))[0]).result;
  };
}

/** Runs in the page: how late a 10 ms timer fires, and how old the newest value in the table is. */
async function observe(milliseconds) {
  const stalls = [];
  for (const end = Date.now() + milliseconds; Date.now() < end; ) {
    const before = performance.now();
    await new Promise((resolve) => setTimeout(resolve, 10));
    stalls.push(performance.now() - before - 10);
  }
  const lag = Date.now() - Number(document.querySelectorAll("td.value")[1].textContent);
  stalls.sort((a, b) => a - b);
  return { lag, usual: stalls[Math.floor(stalls.length * 0.99)], worst: stalls.at(-1) };
}

await scoped(async (t) => {
  const binder = await embeddedBinder(t, source);
  binder.http.console.suggestions = NAMES.map((name) => ({ event: `flood/${name}`, path: ["wave"] }));
  const send = await openChromium(t, `${binder.url}/devtools/`);
  await delay(1000);
  for (let period = 1; period <= 3; period++) {
    const expression = `(${observe})(${PERIOD_MS})`;
    const { lag, usual, worst } = (
      await send("Runtime.evaluate", { expression, awaitPromise: true, returnByValue: true })
    ).result.value;
    await send("HeapProfiler.collectGarbage");
    const { usedSize } = await send("Runtime.getHeapUsage");
    const stalls = `stalls ${Math.round(usual)} ms (99th percentile), ${Math.round(worst)} ms (worst)`;
    console.log(
      `After ${(period * PERIOD_MS) / 1000} s: ${stalls}; table ${lag} ms behind; heap ${(usedSize / 1e6).toFixed(1)} MB`,
    );
  }
});
