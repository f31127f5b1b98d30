// A real server on port 0, and a real browser.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

import { chromium } from "playwright-core";

const PROGRAM = "target/debug/batchplan";
const PHONE = { width: 375, height: 740 };

async function serve(t, folder, flags) {
  const args = ["serve", "--web", "--log-format", "json", "--listen", "127.0.0.1:0", "--database", join(folder, "jobs.db")];
  const server = spawn(PROGRAM, [...args, ...flags], { stdio: ["ignore", "ignore", "pipe"] });
  t.after(async () => {
    server.kill("SIGKILL");
    await once(server, "exit");
    rmSync(folder, { recursive: true });
  });
  for await (const line of createInterface(server.stderr)) {
    const { url } = JSON.parse(line);
    if (url) {
      server.stderr.resume();
      return url;
    }
  }
  assert.fail("the server did not start");
}

// `errors` gathers what the console reports, and each request that leaves the server.
export async function open(t, flags = [], { keepsPages = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "batchplan-"));
  const url = await serve(t, folder, flags);
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, ignoreDefaultArgs: keepsPages ? ["--disable-back-forward-cache"] : [] });
  t.after(() => browser.close());
  const context = await browser.newContext({ baseURL: url, viewport: { width: 1100, height: 800 } });
  context.setDefaultTimeout(60_000);
  const [page, errors] = [await context.newPage(), []];
  page.on("console", (message) => ["error", "warning"].includes(message.type()) && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(String(error)));
  page.on("request", (request) => request.url().startsWith(url) || errors.push(request.url()));
  return {
    url,
    page,
    context,
    errors,
    cli: (...args) => execFileSync(PROGRAM, args, { env: { BATCHPLAN_SERVER: url }, stdio: "pipe", maxBuffer: 1 << 28 }).toString(),
    file(name, content) {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    },
    field: (label) => page.getByLabel(label, { exact: true }),
    press: (name) => page.getByRole("button", { name, exact: true }).or(page.getByRole("link", { name, exact: true })).first().click(),
    see: (text) => page.getByText(text).first().waitFor(),
    look: (view) => look(page, view),
  };
}

// Every view has labelled controls, and fits a phone.
async function look(page, view) {
  await page.waitForLoadState();
  const unlabelled = await page.$$eval("input:not([type=hidden]), select", (controls) =>
    controls.filter((control) => !control.labels.length && !control.ariaLabel).map((control) => control.name),
  );
  assert.deepEqual(unlabelled, [], view);
  const desktop = page.viewportSize();
  for (const [name, size] of [["phone", PHONE], ["desktop", desktop]]) {
    await page.setViewportSize(size);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${view} on a ${name}`);
    if (process.env.SCREENSHOTS) {
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${view}-${name}.png`), fullPage: true, caret: "initial" });
    }
  }
}
