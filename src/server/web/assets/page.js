// The server draws every page. This script refreshes parts of a page, and posts the form without
// leaving it, so that the chosen files stay chosen.

const CHECK_DELAY_MS = 250;
const CHART_POINTS = 1200;

/** @param {string} id */
const byId = (id) => document.getElementById(id);

/** @param {string} id @param {string} text */
function say(id, text) {
  const place = byId(id);
  if (place) place.textContent = text;
}

/**
 * Copies in each `data-part` element of a fetched page that differs, keeping the focus and the ticks.
 * @param {string} html
 */
function adopt(html) {
  const focused = document.activeElement?.id;
  const fetched = new DOMParser().parseFromString(html, "text/html");
  for (const fresh of fetched.querySelectorAll("[data-part]")) {
    const part = byId(fresh.id);
    if (!part || part.innerHTML === fresh.innerHTML) continue;
    const ticked = [...part.querySelectorAll("input:checked")].map((box) => box.id);
    part.replaceChildren(...fresh.childNodes);
    for (const box of part.querySelectorAll("input")) box.checked = ticked.includes(box.id);
  }
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

/** Opens the folded section that an element is in. @param {Element | null} element */
function reveal(element) {
  const folded = element?.closest("details");
  if (folded) folded.open = true;
}

/** @type {{time: number, cost: number, bound: number}[]} */
let samples = [];

function chart() {
  const [best, figure] = [byId("best"), byId("chart")];
  if (!best || !figure) return;
  if (samples.length > CHART_POINTS) samples = samples.filter((_, index) => index % 2 === 0);
  const now = { time: performance.now(), cost: Number(best.dataset.cost), bound: Number(best.dataset.bound) };
  samples.push(now);
  const top = Math.max(...samples.map((it) => it.cost));
  const span = top - Math.min(...samples.map((it) => it.bound)) || 1;
  const start = samples[0].time;
  for (const line of /** @type {const} */ (["cost", "bound"])) {
    const points = samples.map((it) => [(100 * (it.time - start)) / (now.time - start || 1), 6 + (88 * (top - it[line])) / span]);
    figure.querySelector(`.${line}`)?.setAttribute("points", points.join(" "));
  }
  figure.hidden = false;
}

/** @param {HTMLElement} part */
async function keepFresh(part) {
  for (;;) {
    chart();
    await new Promise((wake) => setTimeout(wake, Number(part.dataset.live)));
    if (document.hidden) continue;
    try {
      const response = await fetch(part.dataset.from ?? location.href);
      // The job has ended or been deleted, or the session has expired.
      if (response.redirected || [204, 404].includes(response.status)) return location.reload();
      adopt(await response.text());
    } catch {
      say("error", "The server is not answering. This page keeps trying.");
    }
  }
}

/** @param {HTMLFormElement} form */
function runForm(form) {
  const tasks = /** @type {HTMLInputElement | null} */ (byId("field-tasks"));
  let latest = new AbortController();
  let timer = 0;
  let isPlanning = false;
  let fileName = "";
  /** Sheets and columns restored after a reload, which have no field until the file is chosen again. @type {[string, string][]} */
  let waiting = [];

  function filled() {
    const data = new FormData(form);
    for (const [name, value] of waiting) if (!data.has(name)) data.set(name, value);
    return data;
  }

  /** @param {FormData} data @param {boolean} plans */
  async function send(data, plans) {
    clearTimeout(timer);
    latest.abort();
    const { signal } = (latest = new AbortController());
    remember(data);
    const bytes = [...data.values()].reduce((sum, it) => sum + (it instanceof File ? it.size : 0), 0);
    if (bytes > Number(form.dataset.limit)) {
      const [chosen] = [...data].find(([, it]) => it instanceof File && it.size > 0) ?? ["tasks"];
      say(`fault-${chosen}`, form.dataset.tooLarge ?? "");
      return showFaults(plans);
    }
    isPlanning = plans;
    say("busy", plans ? "Sending…" : "Reading…");
    try {
      const url = (plans ? form.getAttribute("action") : form.dataset.check) ?? "";
      const response = await fetch(url, { method: "POST", body: data, signal });
      if (response.redirected) {
        say("busy", "");
        return new URL(response.url).pathname === "/sign-in" ? location.reload() : location.assign(response.url);
      }
      adopt(await response.text());
      if (byId("columns")?.hasChildNodes()) waiting = [];
      remember(filled());
    } catch {
      if (signal.aborted) return;
      say("error", "The form could not be sent. If the file has been saved since you chose it, choose it again.");
    }
    isPlanning = false;
    say("busy", "");
    showFaults(plans);
  }

  /** Saves the fields for Reload, and for Back if the browser has not cached the page. @param {FormData} data */
  function remember(data) {
    history.replaceState({ fileName, entries: [...data].filter(([, value]) => typeof value === "string") }, "");
  }

  /** @param {boolean} goesToFirst */
  function showFaults(goesToFirst) {
    for (const field of form.querySelectorAll("[aria-describedby]")) {
      field.ariaInvalid = byId(field.id.replace("field", "fault"))?.textContent ? "true" : null;
    }
    const faults = [...document.querySelectorAll(".fault[data-part]:not(:empty)")];
    faults.forEach(reveal);
    if (goesToFirst || faults[0]?.id === "error") {
      (faults[0] ?? byId("columns"))?.scrollIntoView({ block: "center" });
      byId(faults[0]?.id.replace("fault", "field") ?? "")?.focus({ preventScroll: true });
    }
  }

  /** @param {EventTarget | null} changed */
  function check(changed) {
    if (isPlanning) return;
    // A different file was chosen, so the old choices of columns and rows no longer apply.
    if (tasks && changed === tasks && tasks.files?.[0]?.name !== fileName) {
      [fileName, waiting] = [tasks.files?.[0]?.name ?? "", []];
      byId("columns")?.replaceChildren();
      for (const rows of form.querySelectorAll("input")) if (rows.name.endsWith("-rows")) rows.value = "";
    }
    if (["field-sheet", "field-delimiter", "field-encoding"].some((id) => changed === byId(id))) {
      byId("columns")?.querySelector("fieldset")?.remove();
    }
    latest.abort();
    clearTimeout(timer);
    timer = setTimeout(() => send(filled(), false), CHECK_DELAY_MS);
  }

  /** @param {{fileName: string, entries: [string, string][]}} state */
  function restore(state) {
    fileName = state.fileName;
    for (const box of form.querySelectorAll("input")) box.checked = false;
    waiting = state.entries.filter(([name, value]) => {
      const field = /** @type {HTMLInputElement | null} */ (byId(`field-${name}`));
      if (field?.type === "checkbox") field.checked = true;
      else if (field) field.value = value;
      if (value) reveal(field);
      return !field;
    });
    send(filled(), false);
  }

  form.addEventListener("change", (event) => check(event.target));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!isPlanning) send(filled(), true);
  });
  form.addEventListener("click", (event) => {
    const hash = event.target instanceof HTMLAnchorElement && event.target.hash;
    if (!hash) return;
    event.preventDefault();
    reveal(byId(hash.slice(1)));
    byId(hash.slice(1))?.focus();
  });
  if (tasks) {
    for (const kind of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
      addEventListener(kind, (event) => {
        const isOnAChooser = event.target instanceof HTMLInputElement && event.target.type === "file";
        form.classList.toggle("dragging", kind === "dragover");
        if (isOnAChooser || !event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        const file = event.dataTransfer.files[0];
        if (kind !== "drop" || !file) return;
        const one = new DataTransfer();
        one.items.add(file);
        tasks.files = one.files;
        check(tasks);
      });
    }
  }
  addEventListener("pageshow", ({ persisted }) => {
    isPlanning = false;
    if (persisted) return;
    if (history.state) restore(history.state);
    else if (form.elements.namedItem("example")) send(filled(), false);
  });
}

const [form, live] = [byId("job"), document.querySelector("[data-live]")];
if (form instanceof HTMLFormElement) runForm(form);
if (live instanceof HTMLElement) keepFresh(live);
byId("print")?.addEventListener("click", () => print());
