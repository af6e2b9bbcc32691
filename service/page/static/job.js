// One job: its progress, a study's results so far, and at the end its report, downloads and sequel.

import { call, jobPath, pause, poll, send, submit } from "./api.js";
import { button, byId, count, element } from "./dom.js";
import { addLauncher } from "./launcher.js";
import { isLive, jobRow } from "./row.js";

const GONE =
  "This job cannot be found. It has expired or was deleted, or it belongs to another key: a link " +
  "works only with the key that started the job. To share a result, save its report and send that file.";
// A running study's report is drawn again at most this often, and an ended job is looked for as often.
const SLOW_SECONDS = 10;

async function fetched(path, signal) {
  const response = await send(path, { signal });
  const url = URL.createObjectURL(await response.blob());
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  const [, plain, encoded] =
    /filename="(.*?)"(?:; filename\*=UTF-8''(.*))?/.exec(
      response.headers.get("Content-Disposition"),
    ) ?? [];
  return { url, name: encoded ? decodeURIComponent(encoded) : plain };
}

async function downloads(job, signal) {
  const path = jobPath(job.id);
  const saving = (text, part) =>
    button(text, async () => {
      const { url, name } = await fetched(`${path}/${part()}`, signal);
      element("a", { href: url, download: name ?? `${job.id}.json` }).click();
    });
  const { tables } = await call(`${path}/tables`, { signal });
  const menu = element(
    "select",
    { id: "table", ariaLabel: "Table" },
    ...tables.map(({ name, title }) => new Option(title, name)),
  );
  menu.selectedIndex = Math.max(
    tables.findIndex(({ name }) => !["summary", "warnings"].includes(name)),
    0,
  );
  const hasModel = job.model === "hankel" && job.kind === "estimate";
  const whole = [
    saving("Report", () => "report"),
    saving("Workbook", () => "result?format=xlsx"),
    saving("JSON", () => "result?format=json"),
    hasModel && saving("MATLAB model", () => "result?format=mat"),
  ];
  const one = [
    saving("CSV", () => `tables/${menu.value}?format=csv`),
    saving("LaTeX", () => `tables/${menu.value}?format=latex`),
  ];
  const row = (title, ...controls) =>
    element(
      "div",
      { className: "row" },
      element("span", { className: "muted" }, title),
      ...controls,
    );
  return element(
    "div",
    { id: "downloads", className: "card" },
    row("Save", ...whole),
    row("Save one table", menu, ...one),
  );
}

/** A card that asks how long a sample would have to be, for an estimate whose answer is not firm. */
async function moreDataCard(job, signal) {
  const { size_study: sizeStudy } = await call(`${jobPath(job.id)}/result`, { signal });
  const label = job.label ? `Like ${job.label}`.slice(0, 200) : undefined;
  const [title, about] = sizeStudy
    ? [
        "How much data would settle this?",
        "A study finds the length at which the method would get this system right 4 times in 5.",
      ]
    : [
        "How often would the method get this right?",
        "A study simulates samples like yours from the fitted system, and estimates each.",
      ];
  const card = element(
    "details",
    { id: "sequel", className: "card" },
    element("summary", {}, title),
    element("p", {}, about),
  );
  return addLauncher(card, () => ({
    like: job.id,
    ...(sizeStudy ?? { replications: 200 }),
    label,
  }));
}

function extensionCard(job) {
  const more = element("input", {
    type: "number",
    min: 1,
    placeholder: "as first asked",
    required: job.status === "succeeded",
  });
  const extend = async () => {
    if (!more.reportValidity()) return;
    await submit(`${jobPath(job.id)}/extend`, {
      replications: more.value ? more.valueAsNumber : undefined,
      label: job.label ?? undefined,
    });
  };
  const field = element(
    "label",
    { className: "row" },
    "Go on to this many replications in each cell",
    more,
  );
  return element("div", { id: "sequel", className: "card row" }, field, button("Extend", extend));
}

/** Shows the report in `place`. An earlier one stays until the new one has loaded. */
async function showReport(place, path, signal) {
  const { url } = await fetched(path, signal);
  // No script runs in the frame. It shares our origin only so that its height can be measured.
  const frame = element("iframe", {
    title: "Report",
    sandbox: "allow-same-origin",
    src: url,
    className: "loading",
  });
  frame.onload = () => {
    const root = frame.contentDocument.documentElement;
    const fit = () => (frame.style.height = `${root.offsetHeight + 1}px`);
    fit();
    new ResizeObserver(() => requestAnimationFrame(fit)).observe(root);
    frame.className = "";
    while (frame.previousSibling) frame.previousSibling.remove();
  };
  place.append(frame);
}

async function showResult(job, places, signal) {
  const hasResult =
    job.status === "succeeded" || (job.kind !== "estimate" && job.progress.done > 0);
  if (job.kind === "simulation") places.sequel.replaceChildren(extensionCard(job));
  if (!hasResult) return;
  if (!places.report.hasChildNodes())
    places.report.append(element("p", { className: "muted" }, "Drawing the report…"));
  places.downloads.replaceChildren(await downloads(job, signal));
  await showReport(places.report, `${jobPath(job.id)}/report`, signal);
  if (job.kind === "estimate") places.sequel.replaceChildren(await moreDataCard(job, signal));
}

function showGone(text) {
  byId("job").replaceChildren(
    element("p", { className: "gone", role: "status" }, text),
    element("a", { href: "#jobs" }, "See the jobs"),
  );
  byId("job").hidden = false;
  byId("outcome").replaceChildren();
}

export function showJob(signal, id) {
  const places = { downloads: element("div"), sequel: element("div"), report: element("div") };
  let row,
    isShown,
    isDeleted,
    drawnAt = -Infinity;
  byId("job").hidden = true;
  byId("outcome").replaceChildren(...Object.values(places));

  function deleted() {
    isDeleted = true;
    showGone("The job was deleted.");
    byId("job").querySelector("a").focus();
  }

  async function step() {
    const job = await call(`${jobPath(id)}?result=false`, {
      headers: row ? { Prefer: "wait=1" } : {},
      signal,
    });
    if (isDeleted) return false;
    if (row) row.update(job);
    else byId("job").replaceChildren((row = jobRow("div", job, deleted)));
    byId("job").hidden = false;
    if (!isLive(job)) {
      if (!isShown) await showResult(job, places, signal);
      isShown = true;
      await pause(SLOW_SECONDS);
    } else if (
      job.kind === "simulation" &&
      job.progress.done &&
      Date.now() - drawnAt > 1000 * SLOW_SECONDS
    ) {
      places.downloads.replaceChildren(
        element(
          "p",
          { className: "muted" },
          `The results so far, after ${count(job.progress.done)} replications:`,
        ),
      );
      await showReport(places.report, `${jobPath(id)}/report?partial=true`, signal);
      drawnAt = Date.now();
    }
    return true;
  }

  return poll(
    () =>
      step().catch((error) => {
        if (error.code !== "job_not_found") throw error;
        if (!isDeleted) showGone(GONE);
        return false;
      }),
    signal,
  );
}
