// The address's fragment chooses the view, so that a job can be bookmarked and Back works.

import { call } from "./api.js";
import { byId, showProblem } from "./dom.js";
import { setUpEstimates } from "./estimate.js";
import { showJob, showJobs } from "./jobs.js";
import { showStudies } from "./studies.js";

const VIEWS = {
  // Asks for a key, if one is needed, before a file is sent.
  estimate: (signal) => call("v1/jobs?limit=1", { signal }),
  studies: showStudies,
  jobs: showJobs,
  job: showJob,
};
let leaving;

async function route() {
  const [asked, id] = location.hash.slice(1).split("/");
  const view = Object.hasOwn(VIEWS, asked) ? asked : "estimate";
  leaving?.abort();
  const { signal } = (leaving = new AbortController());
  for (const name in VIEWS) byId(`${name}-view`).hidden = name !== view;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${view === "job" ? "jobs" : view}` ? "page" : null;
  }
  showProblem(byId("trouble"), null);
  scrollTo(0, 0);
  try {
    await VIEWS[view](signal, id);
  } catch (error) {
    if (!signal.aborted) showProblem(byId("trouble"), error);
  }
}

addEventListener("hashchange", route);
route();
setUpEstimates().catch((error) => showProblem(byId("trouble"), error));
