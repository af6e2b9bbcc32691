// The address's fragment chooses the view, so that a job can be bookmarked and Back works.

import { call, poll } from "./api.js";
import { byId, showProblem } from "./dom.js";
import { setUpEstimates } from "./estimate.js";
import { showJob } from "./job.js";
import { showJobs } from "./jobs.js";
import { showStudies } from "./studies.js";

const VIEWS = {
  // Asks for a key, if one is needed, before a file is sent.
  estimate: (signal) => poll(() => call("v1/jobs?limit=1", { signal }).then(() => false), signal),
  studies: (signal) => poll(() => showStudies(signal), signal),
  jobs: showJobs,
  job: showJob,
};
// Where each view was scrolled to when it was left. A job always opens at its top.
const scrolled = {};
let leaving, current;

async function route() {
  const [asked, id] = location.hash.slice(1).split("/");
  const view = Object.hasOwn(VIEWS, asked) ? asked : "estimate";
  if (current && current !== "job") scrolled[current] = scrollY;
  leaving?.abort();
  const { signal } = (leaving = new AbortController());
  for (const name in VIEWS) byId(`${name}-view`).hidden = name !== view;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${view === "job" ? "jobs" : view}` ? "page" : null;
  }
  showProblem(byId("trouble"), null);
  scrollTo(0, scrolled[view] ?? 0);
  if (current) byId(`${view}-view`).querySelector("h1").focus({ preventScroll: true });
  current = view;
  try {
    await VIEWS[view](signal, id);
  } catch (error) {
    if (!signal.aborted) showProblem(byId("trouble"), error);
  }
}

history.scrollRestoration = "manual";
addEventListener("hashchange", route);
route();
poll(setUpEstimates, new AbortController().signal);
