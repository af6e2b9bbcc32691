// One job's line, in the list and above its result.

import { call, jobPath, send } from "./api.js";
import { button, count, duration, element } from "./dom.js";

const KINDS = { simulation: "study" };
export const isLive = (job) => ["queued", "running"].includes(job.status);
const moment = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

function details(job) {
  const { done, total, seconds_left: left } = job.progress;
  const progress = `${count(done)} of ${count(total)} done${left === null ? "" : `, about ${duration(left)} left`}`;
  const state = isLive(job) ? progress : job.error?.message;
  const kind = `${job.model} ${KINDS[job.kind] ?? job.kind}`;
  return [
    kind,
    moment(job.created_at),
    job.expires_at && `kept until ${moment(job.expires_at)}`,
    state,
  ];
}

function answerOf({ answer }) {
  if (!answer) return "";
  const estimate = Array.isArray(answer.estimate)
    ? `(${answer.estimate.join(", ")})`
    : answer.estimate;
  return `Answer: ${[estimate, answer.support].filter((part) => part !== null).join(", ")}`;
}

/** The row is updated in place, so that a click or the focus is never lost. */
export function jobRow(tag, job, onDeleted) {
  const names = [job.label, job.file_name, job.preset].filter(Boolean).join(" · ");
  const title = element(
    "a",
    { href: `#job/${job.id}` },
    element("b", {}, element("bdi", {}, names || details(job)[0])),
  );
  const [bar, note, answer, status] = ["progress", "small", "span", "span"].map((name) =>
    element(name),
  );
  const cancel = button(
    "Cancel",
    async () => {
      row.update(await call(`${jobPath(job.id)}/cancel?result=false`, { method: "POST" }));
      title.focus();
    },
    "cancel",
  );
  const remove = button(
    "Delete",
    async () => {
      if (!confirm("Delete this job with its data and its result?")) return;
      await send(jobPath(job.id), { method: "DELETE" }).catch((error) => {
        if (error.status !== 404) throw error;
      });
      onDeleted();
    },
    "delete",
  );
  const row = element(
    tag,
    { className: "row" },
    element("div", { className: "grow" }, title, note, bar),
    answer,
    status,
    cancel,
    remove,
  );
  row.update = (now) => {
    note.textContent = details(now).filter(Boolean).join(" · ");
    answer.textContent = answerOf(now);
    if (now.progress.done)
      Object.assign(bar, { max: now.progress.total, value: now.progress.done });
    Object.assign(status, { textContent: now.status, className: `status ${now.status}` });
    bar.hidden = cancel.hidden = !isLive(now);
  };
  row.update(job);
  return row;
}
