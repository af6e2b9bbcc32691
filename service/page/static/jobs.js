// The list of jobs, and one job with its progress and its report.

import { call, send } from "./api.js";
import { button, byId, count, element, showProblem } from "./dom.js";

const PAGE = 25;
const MOST_LISTED = 1000;
const isLive = (job) => ["queued", "running"].includes(job.status);
const pathOf = (id) => `v1/jobs/${encodeURIComponent(id)}`;
const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/** Repeats `step` through outages, until it returns false or the view is left. */
async function poll(step, signal) {
  let failed = false;
  while (!signal.aborted) {
    try {
      const again = await step();
      if (failed) showProblem(byId("trouble"), null);
      failed = false;
      if (!again) return;
    } catch (error) {
      if (signal.aborted) return;
      showProblem(byId("trouble"), error);
      if (error.status < 500) return;
      failed = true;
      await pause(2);
    }
  }
}

function timeLeft(seconds) {
  if (seconds === null) return "";
  const [size, unit] = seconds < 90 ? [1, "s"] : seconds < 5400 ? [60, "min"] : [3600, "h"];
  return `, about ${Math.ceil(seconds / size)} ${unit} left`;
}

/** A job's line. It is updated in place, so that a click or the focus is never lost. */
function jobRow(tag, job) {
  const title = element("a", { href: `#job/${job.id}` }, element("b", {}, `${job.model} ${job.kind}`));
  const [bar, note, status] = ["progress", "small", "span"].map((name) => element(name));
  const stop = async () => row.update(await call(`${pathOf(job.id)}/cancel`, { method: "POST" }));
  const cancel = button("Cancel", stop);
  const about = element("div", { className: "grow" }, title, note, bar);
  const row = element(tag, { className: "row" }, about, status, cancel);
  row.update = (now) => {
    const { done, total, seconds_left: left } = now.progress;
    const when = new Date(now.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const progress = `${count(done)} of ${count(total)} done${timeLeft(left)}`;
    note.textContent = [when, isLive(now) ? progress : now.error?.message].filter(Boolean).join(" · ");
    if (done) Object.assign(bar, { max: total, value: done });
    Object.assign(status, { textContent: now.status, className: `status ${now.status}` });
    bar.hidden = cancel.hidden = !isLive(now);
  };
  row.update(job);
  return row;
}

export function showJobs(signal) {
  const [list, rows] = [byId("jobs"), new Map()];
  let limit = PAGE;
  async function refresh() {
    const page = await call(`v1/jobs?limit=${limit}`, { signal });
    for (const job of page.jobs) {
      if (rows.has(job.id)) rows.get(job.id).update(job);
      else rows.set(job.id, jobRow("li", job));
    }
    const shown = page.jobs.map((job) => rows.get(job.id));
    if (!shown.length) shown.push(element("li", { className: "muted" }, "There are no jobs yet."));
    if (shown.length !== list.children.length || shown.some((row, at) => row !== list.children[at])) {
      list.replaceChildren(...shown);
    }
    byId("older").hidden = !page.next_cursor || limit === MOST_LISTED;
  }
  byId("older").onclick = () => {
    limit = Math.min(2 * limit, MOST_LISTED);
    return refresh();
  };
  return poll(() => refresh().then(() => pause(2)).then(() => true), signal);
}

function save(url, name) {
  element("a", { href: url, download: name }).click();
}

async function showReport(job, signal) {
  async function fetched(part) {
    const url = URL.createObjectURL(await (await send(`${pathOf(job.id)}/${part}`, { signal })).blob());
    signal.addEventListener("abort", () => URL.revokeObjectURL(url));
    return url;
  }
  const name = `${job.model}-${job.id.slice(0, 8)}`;
  const download = (format) =>
    button(`Save ${format.toUpperCase()}`, async () =>
      save(await fetched(`result?format=${format}`), `${name}.${format}`),
    );
  const formats = job.kind === "estimate" ? ["json"] : ["json", "csv"];
  const buttons = element("div", { className: "row" }, ...formats.map(download));
  const drawing = element("span", { className: "muted" }, "Drawing the report…");
  buttons.append(drawing);
  byId("outcome").replaceChildren(buttons);
  const src = await fetched("report").finally(() => drawing.remove());
  // No script runs in the frame. It shares our origin only so that its height can be measured.
  const frame = element("iframe", { title: "Report", sandbox: "allow-same-origin", src });
  frame.onload = () => {
    const root = frame.contentDocument.documentElement;
    new ResizeObserver(() =>
      requestAnimationFrame(() => (frame.style.height = `${root.offsetHeight + 1}px`)),
    ).observe(root);
  };
  buttons.prepend(button("Save report", () => save(src, `${name}.html`)));
  byId("outcome").append(frame);
}

export function showJob(signal, id) {
  let row;
  byId("job").hidden = true;
  byId("outcome").replaceChildren();
  return poll(async () => {
    const job = await call(pathOf(id), { headers: row ? { Prefer: "wait=1" } : {}, signal });
    if (row) row.update(job);
    else byId("job").replaceChildren((row = jobRow("div", job)));
    byId("job").hidden = false;
    if (job.result) await showReport(job, signal);
    return isLive(job);
  }, signal);
}
