// What a planner does, with only the page.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { open } from "./rig.js";

function week(count) {
  const colours = ["black", "white", "red"];
  const row = (i) => [`A${i}`, 10 + ((i * 37) % 23), 1 + ((i * 7) % 5), 20 + ((i * 53) % 90), colours[(i * i + (i >> 2)) % 3], `2027-01-${11 + (i % 5)}`];
  return ["Order,Bake (min),Priority,Load (kg),Colour,Due", ...Array.from({ length: count }, (_, i) => row(i))].join("\n");
}

const idOf = (page) => new URL(page.url()).pathname.split("/")[2];

async function download(page, name) {
  const [saved] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name }).click()]);
  return { name: saved.suggestedFilename(), bytes: readFileSync(await saved.path()) };
}

test("a week is planned, stopped, downloaded, rerun, compared and deleted", async (t) => {
  const { page, errors, cli, file, field, press, see, look } = await open(t);
  await page.goto("/");
  await look("blank");
  const dropped = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "week 2.csv"));
    return transfer;
  }, week(150));
  await page.dispatchEvent(".drop", "drop", { dataTransfer: dropped });

  await see("is a date, which needs the shop's clock");
  assert.equal(await field("Duration").inputValue(), "Bake (min)");
  assert.equal(await field("Size").inputValue(), "Load (kg)");
  await page.locator("#fault-tasks").getByRole("link", { name: "Start" }).click();
  assert.equal(await page.evaluate(() => document.activeElement.name), "start");
  await field("Start").fill("2027-01-11T06:00");
  await field("Working hours").fill("Mon-Fri 06:00-14:00");
  await field("Weight").selectOption("none");
  await see("150 tasks");
  await field("Setup time").fill("soon");
  await field("Capacity").fill("300");
  await field("A batch takes").selectOption("longest");
  await page.getByText("Families and changeovers").click();
  await field("Changeovers").setInputFiles("examples/colours.csv");
  await field("Choose the order").check();
  await field("Search time").selectOption("30 minutes");
  await field("Labels").fill("line=oven");
  await press("Plan");
  await page.locator("#fault-setup").getByText("Expected a number").waitFor();
  assert.equal(await field("Setup time").inputValue(), "soon");
  assert.equal(await field("Capacity").inputValue(), "300");
  await look("fault");
  await field("Setup time").fill("15");
  await page.keyboard.press("Enter");

  await see("no plan costs less than");
  await page.waitForFunction(() => document.querySelector("polyline.cost").points.length > 2);
  await look("search");
  const first = idOf(page);
  await press("Stop and keep the best");
  await see("the search was stopped");
  await look("plan");
  const job = JSON.parse(cli("show", first, "--format", "json"));
  assert.deepEqual([job.name, job.ending, job.max_batch_size, job.labels], ["week 2", "stopped", 300, { line: "oven" }]);
  await see(Number(job.total_cost).toLocaleString("en"));
  const report = await page.context().newPage();
  await report.goto(`file://${file("report.html", cli("report", first))}`);
  const drawn = (it) => it.$$eval("#batches, #timeline, .track i", (parts) => parts.map((part) => part.innerText + part.className));
  assert.deepEqual(await drawn(page), await drawn(report));
  assert.ok(await page.$eval(".lane:last-child .work", (bar) => bar.offsetLeft > bar.parentElement.offsetWidth / 2));
  const ticks = await page.$$eval(".axis .track span", (ticks) => ticks.map((tick) => tick.offsetLeft));
  assert.ok(ticks.length >= 2);
  assert.equal(new Set(ticks).size, ticks.length);
  await report.close();

  const tasks = await download(page, "CSV of tasks");
  assert.equal(tasks.name, "week-2-tasks.csv");
  assert.equal(tasks.bytes.toString(), cli("plan", first, "--by-task", "--format", "csv"));
  assert.match(tasks.bytes.toString(), /^\d+,0,\d+,1,/m);
  const workbook = file("plan.xlsx", (await download(page, "Workbook")).bytes);
  assert.equal(JSON.parse(cli("solve", workbook, "--sheet", "Tasks", "--setup", "1", "--format", "json")).task_count, 150);
  await page.evaluate(() => addEventListener("beforeprint", () => (document.title = "printing")));
  await press("Print");
  await page.waitForFunction(() => document.title === "printing");
  await page.emulateMedia({ media: "print" });
  assert.equal(await page.getByText("Workbook").isVisible(), false);
  await page.emulateMedia({ media: "screen" });

  await press("Change a rule");
  assert.equal(await field("Capacity").inputValue(), "300");
  assert.equal(await field("Working hours").inputValue(), "Mon-Fri 06:00-14:00");
  await look("rerun");
  await field("Capacity").fill("450");
  await Promise.all([page.waitForResponse(/check$/), page.keyboard.press("Tab")]);
  await page.reload();
  await page.waitForFunction(() => document.getElementById("field-max-batch-size").value === "450");
  await field("Choose the order").uncheck();
  await field("Search time").selectOption("");
  await press("Plan again");
  await see("With max batch size 450, no reorder, no time limit");
  const second = idOf(page);

  await press("History");
  await page.locator(`#tick-${first}`).check();
  cli("submit", "examples/five-tasks.txt", "--name", "from the terminal");
  await see("from the terminal");
  await page.locator(`#tick-${second}`).check();
  await look("history");
  await press("Compare two ticked jobs");
  assert.match(await page.getByRole("row", { name: "max batch size" }).innerText(), /300\s+450\s+\+150/);
  await look("compare");
  await page.goBack();
  await field("Label (key=value)").fill("line=oven");
  await press("Filter");
  await see("Clear");
  assert.equal(await page.locator("#jobs tbody tr").count(), 2);

  await page.locator(`#job-${second}`).click();
  await press("Delete");
  await look("delete");
  await press("Keep it");
  await press("Delete");
  await press("Delete the job");
  await see("The job was deleted");
  assert.equal(JSON.parse(cli("list", "--format", "json")).length, 2);
  assert.deepEqual(errors, []);
});

test("a plan in working time is put on the real clock, with an outage", async (t) => {
  const { page, errors, cli, file, field, press, see, look } = await open(t);
  const orders = file("orders.csv", "Duration (min),Due\n180,2027-01-11\n");
  const calendar = ["--start", "2027-01-08 12:00", "--hours", "Mon-Fri 06:00-14:00"];
  const id = cli("submit", orders, "--setup", "0", "--due-column", "Due", "--detach", ...calendar).trim();
  await page.goto(`/jobs/${id}/rerun`);
  await field("When a shift ends").selectOption("a batch must be finished");
  await see("closed hours have moved");
  await field("Downtime").fill("2027-01-11 08:00..09:00");
  await look("shifts");
  await press("Plan again");
  await see("proved optimal");
  assert.equal(JSON.parse(cli("show", idOf(page), "--format", "json")).finish_clock, "2027-01-11 12:00");
  await press("Change a rule");
  assert.equal(await field("When a shift ends").inputValue(), "finish-before");
  assert.equal(await field("Downtime").inputValue(), "2027-01-11 08:00..2027-01-11 09:00");
  assert.deepEqual(errors, []);
});

test("a rush order is fitted into a running plan", async (t) => {
  const { page, errors, cli, file, field, press, see, look } = await open(t);
  const headers = "Order,Duration (min),Customer\n";
  const orders = file("orders.csv", `${headers}A1,50,Acme\nA2,50,Bolt\nA3,50,Crux\n`);
  const rules = ["--setup", "10", "--max-batch-tasks", "1", "--start", "2027-01-11 06:00", "--name-column", "Order"];
  const first = cli("submit", orders, "--detach", ...rules).trim();
  await page.goto(`/jobs/${first}`);
  await press("Replan");
  await field("Time now").fill("2027-01-11T06:30");
  await field("Rush order").fill("R1");
  await page.locator("button.main").click();
  await page.locator("#fault-next").getByText("No task is named").waitFor();
  await field("Added orders").setInputFiles(file("rush.csv", `${headers}R1,5,Dune\n`));
  await see("rush.csv");
  await look("replan");
  await page.locator("button.main").click();
  await see("The plan before");
  assert.deepEqual(cli("plan", idOf(page), "--by-task", "--format", "csv").match(/\b[AR]\d\b/g), ["A1", "R1", "A2", "A3"]);
  await press("What changed");
  await see("R1");
  await page.goBack();
  await press("The plan before");
  await page.waitForURL(`**/jobs/${first}`);
  assert.deepEqual(errors, []);
});

test("two ovens are described in a table, and a third is tried", async (t) => {
  const { page, errors, cli, file, field, press, see, look } = await open(t);
  const machines = () => JSON.parse(cli("show", idOf(page), "--format", "json")).machines.map((it) => it.name);
  await page.goto("/");
  await page.locator("#field-tasks").setInputFiles(file("orders.csv", "Order,Duration,Oven\nA1,10,North\nA2,20,\nA3,30,\n"));
  await see("3 tasks");
  assert.equal(await field("Machine").inputValue(), "");
  await field("Machine").selectOption("Oven");
  await see("the tasks name, all alike");
  await field("Setup time").fill("5");
  await field("Choose the order").check();
  await page.getByText("Several machines").click();
  await field("Table of machines").setInputFiles(file("ovens.csv", "Oven,Speed\nNorth,100%\nSouth,50%\n"));
  await see("2 machines: name from");
  await look("machines");
  await press("Plan");
  await see("proved optimal");
  await look("machines-plan");
  assert.deepEqual(machines(), ["North", "South"]);

  await press("Change a rule");
  await field("Table of machines").setInputFiles(file("more.csv", "Oven\nNorth\nSouth\nWest\n"));
  await see("3 machines: name from");
  await press("Plan again");
  await see("proved optimal");
  assert.deepEqual(machines(), ["North", "South", "West"]);
  assert.deepEqual(errors, []);
});

test("the example is planned by keyboard, and Back keeps the form", { timeout: 180_000 }, async (t) => {
  const { page, errors, field, see, look } = await open(t, [], { keepsPages: true });
  const tabTo = async (text) => {
    for (let tabs = 0; (await page.evaluate(() => document.activeElement.textContent)) !== text; tabs++) {
      assert.ok(tabs < 100, text);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press("Enter");
  };
  await page.goto("/");
  await tabTo("Try an example");
  await see("12 tasks");
  await look("example");
  await tabTo("Plan");
  await see("proved optimal");
  await see("1,706");
  await look("example-plan");

  await page.goto("/");
  await page.locator("#field-tasks").setInputFiles("tests/data/times.ods");
  await field("Weight").selectOption("none");
  await field("Setup time").fill("7");
  await tabTo("Plan");
  await see("proved optimal");
  // Playwright's locators do not follow a page that the browser has kept.
  await page.evaluate(() => history.back());
  const entries = () => ["tasks", "weight-column", "setup"].map((name) => document.getElementById(`field-${name}`)?.value);
  let kept = [];
  while (!kept[2]) kept = await page.evaluate(entries).catch(() => []);
  assert.deepEqual(kept, ["C:\\fakepath\\times.ods", "none", "7"]);
  assert.deepEqual(errors, []);
});

test("the columns stay with their file, and rows to leave out go with it", async (t) => {
  const { page, errors, file, field, press, see } = await open(t);
  const choose = (name) => page.locator("#field-tasks").setInputFiles(file(name, "duration,rank\n1,2\n3,4\n5,6\n"));
  await page.goto("/");
  await choose("one.csv");
  await field("Weight").selectOption("rank");
  await page.getByText("More on reading").click();
  await field("Rows to leave out").fill("3");
  await field("Setup time").fill("1");
  await press("Plan");
  await see("proved optimal");
  await page.goBack();
  await page.waitForFunction(() => document.getElementById("field-setup").value === "1");
  await choose("one.csv");
  await see("2 tasks");
  assert.equal(await field("Weight").inputValue(), "rank");
  await choose("other.csv");
  await see("3 tasks");
  assert.equal(await field("Weight").inputValue(), "none");
  assert.deepEqual(errors, []);
});

test("a long plan has pages, and a failed job its reason", async (t) => {
  const { page, errors, cli, file, field, press, see, look } = await open(t, ["--web-max-upload", "1KiB"]);
  const long = file("long.csv", week(9000));
  const submit = (...flags) => cli("submit", long, "--duration-column", "2", "--name-column", "Order", "--setup", "15", "--detach", ...flags).trim();
  await page.goto(`/jobs/${submit("--max-batch-tasks", "30")}`);
  await see("Batches 1 to 50 of");
  await press("Next");
  await see("Batches 51 to 100 of");
  await look("long");
  await page.getByLabel("Go to batch").first().fill("200");
  await press("Go");
  await page.getByRole("heading", { name: "Batch 200" }).waitFor();
  await page.goBack();
  await see("Batches 51 to 100 of");

  await page.goto(`/jobs/${submit("--max-batches", "1")}`);
  await press("and 8,500 more");
  await press("Last");
  await see("Tasks 8,501 to 9,000 of 9,000");
  await see("A8999");
  await press("Whole report");
  await see("This plan is too long to list");

  await page.goto(`/jobs/${submit("--max-batch-duration", "20")}`);
  await see("“Longest batch” is 20");
  await look("failed");

  await page.goto("/");
  await page.locator("#field-tasks").setInputFiles(long);
  await page.locator("#fault-tasks").getByText("past the limit of 1.0 KiB").waitFor();
  assert.equal(await field("Setup time").count(), 1);
  assert.deepEqual(errors, []);
});

test("a waiting job is cancelled, and the history sees it at once", async (t) => {
  const { page, context, errors, cli, press, see } = await open(t, ["--workers", "0"]);
  const id = cli("submit", "examples/five-tasks.txt", "--detach").trim();
  const history = await context.newPage();
  await history.goto("/jobs");
  await history.getByRole("cell", { name: "queued" }).waitFor();
  await page.goto(`/jobs/${id}`);
  await press("Cancel, with no plan");
  await see("It was given up");
  await history.getByRole("cell", { name: "cancelled" }).waitFor();
  assert.deepEqual(errors, []);
});
