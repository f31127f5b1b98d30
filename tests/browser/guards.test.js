// The guards as a browser meets them. tests/server/web_guards.rs has each on its own.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";

import { open } from "./rig.js";

test("signing in leads on to the page that was asked for", async (t) => {
  const { page, context, errors, field, press, see, look } = await open(t, ["--token", "open-sesame"]);
  await page.goto("/jobs?state=failed");
  await look("sign-in");
  await field("Token").fill("open-sesame");
  await press("Sign in");
  await see("No job matches");
  assert.equal(await page.evaluate(() => document.cookie), "");
  assert.doesNotMatch(JSON.stringify([page.url(), await context.cookies()]), /sesame/);
  await press("Sign out");
  await page.goto("/jobs");
  await field("Token").waitFor();
  assert.deepEqual(errors, []);
});

test("a page on another port can neither read nor change anything", async (t) => {
  const { url, page, cli, see } = await open(t);
  const id = cli("submit", "examples/five-tasks.txt", "--detach").trim();
  const form = `<form method=post action="${url}jobs/${id}/delete"><button>Go</button></form><a href="${url}jobs">Link</a>`;
  const other = createServer((_, response) => response.setHeader("content-type", "text/html").end(form));
  await once(other.listen(0, "127.0.0.1"), "listening");
  t.after(() => other.close());
  await page.goto(`http://127.0.0.1:${other.address().port}/`);
  const outcomes = await page.evaluate(async ([url, id]) => {
    const request = new Blob([new Uint8Array([0, 0, 0, 0, 14, 10, 12]), id]);
    const tries = [
      fetch(`${url}jobs`),
      fetch(`${url}jobs/${id}/tasks.csv`, { mode: "no-cors" }),
      fetch(`${url}jobs/${id}/delete`, { method: "POST", mode: "no-cors" }),
      fetch(`${url}batchplan.v1.BatchPlanService/DeleteJob`, { method: "POST", mode: "no-cors", body: request }),
    ];
    return (await Promise.allSettled(tries)).map((outcome) => outcome.status);
  }, [url, id]);
  assert.deepEqual(outcomes, Array(4).fill("rejected"));
  await page.getByText("Go").click();
  await see("did not come from this server's own pages");
  await page.goBack();
  await page.getByText("Link").click();
  await page.locator(`#job-${id}`).waitFor();
});
