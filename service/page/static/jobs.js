// The list of jobs. It keeps its rows and its length while another view is open, so Back finds them.

import { call, pause, poll } from "./api.js";
import { byId, element } from "./dom.js";
import { jobRow } from "./row.js";

const PAGE = 25;
const LONGEST_PAGE = 1000;
const rows = new Map();
let wanted = PAGE;

async function newestJobs(signal) {
  const jobs = [];
  let cursor;
  do {
    const limit = Math.min(wanted - jobs.length, LONGEST_PAGE);
    const page = await call(`v1/jobs?limit=${limit}${cursor ? `&cursor=${cursor}` : ""}`, {
      signal,
    });
    jobs.push(...page.jobs);
    cursor = page.next_cursor;
  } while (cursor && jobs.length < wanted);
  return { jobs, hasMore: Boolean(cursor) };
}

function deleted(id) {
  const row = rows.get(id);
  const neighbour = row.nextElementSibling ?? row.previousElementSibling;
  row.remove();
  (neighbour?.querySelector("a") ?? byId("jobs-view").querySelector("h1")).focus();
}

async function refresh(signal) {
  const [list, { jobs, hasMore }] = [byId("jobs"), await newestJobs(signal)];
  for (const job of jobs) {
    if (rows.has(job.id)) rows.get(job.id).update(job);
    else
      rows.set(
        job.id,
        jobRow("li", job, () => deleted(job.id)),
      );
  }
  const shown = jobs.map((job) => rows.get(job.id));
  if (!shown.length) shown.push(element("li", { className: "muted" }, "There are no jobs yet."));
  // Rows that stay are not moved, since that would take the focus from them.
  for (const row of [...list.children]) if (!shown.includes(row)) row.remove();
  shown.forEach(
    (row, at) => list.children[at] === row || list.insertBefore(row, list.children[at] ?? null),
  );
  byId("older").hidden = !hasMore;
}

export function showJobs(signal) {
  byId("older").onclick = async () => {
    const first = byId("jobs").children.length;
    wanted += PAGE;
    await refresh(signal);
    byId("jobs").children[first]?.querySelector("a").focus();
  };
  return poll(
    () =>
      refresh(signal)
        .then(() => pause(2))
        .then(() => true),
    signal,
  );
}
