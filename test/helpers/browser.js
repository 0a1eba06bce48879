import assert from "node:assert/strict";
import { after } from "node:test";
import { chromium } from "playwright-core";

let launching;
after(async () => (await launching)?.close());

/** A page in Debian's Chromium. The test fails on a script error, a policy breach or a foreign request. */
export async function openPage(t, url, options = {}) {
  launching ??= chromium.launch({ executablePath: "/usr/bin/chromium", args: ["--no-proxy-server"] });
  const context = await (await launching).newContext({
    permissions: ["clipboard-read", "clipboard-write"],
    ...options,
  });
  const page = await context.newPage();
  const problems = [];
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => problems.push(error.stack));
  page.on(
    "console",
    (message) => /Content Security|Trusted/.test(message.text()) && problems.push(message.text()),
  );
  page.on(
    "request",
    (request) => new URL(request.url()).origin === new URL(url).origin || problems.push(request.url()),
  );
  t.after(async () => {
    await context.close();
    assert.deepEqual(problems, []);
  });
  await page.goto(url);
  return page;
}
