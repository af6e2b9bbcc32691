// Starting a study in two steps, so that nobody starts hours of work unawares.

import { call, json, submit } from "./api.js";
import { button, count, duration, element, showProblem } from "./dom.js";

function forecast({ cells, replications, seconds, most_seconds: most }) {
  if (most)
    return `The search takes about ${duration(seconds)} of processor time, and at most ${duration(most)}.`;
  const size = `${count(cells.length)} ${cells.length === 1 ? "cell" : "cells"} of ${count(replications)} replications`;
  return `${size}: about ${duration(seconds)} of processor time, shared among the workers.`;
}

/** Adds the controls to `card`. A change in the card withdraws the forecast, and Start with it. */
export function addLauncher(card, study, onRefusal = () => {}) {
  const [note, problem] = [
    element("p", { role: "status" }),
    element("p", { className: "problem", role: "alert", hidden: true }),
  ];
  let checked;
  const reported = (action) => async () => {
    let refusal;
    await action().catch((error) => (refusal = error));
    showProblem(problem, refusal);
    onRefusal(refusal);
  };
  const start = button(
    "Start the study",
    reported(() => submit("v1/simulations", checked)),
    "primary start",
  );
  const check = button(
    "Check the time",
    reported(async () => {
      const asked = study();
      const found = await call("v1/simulations/preview", json({ ...asked, label: undefined }));
      if (JSON.stringify(asked) !== JSON.stringify(study())) return;
      checked = asked;
      note.textContent = [
        forecast(found),
        ...found.warnings.map((warning) => warning.message),
      ].join(" ");
      note.hidden = start.hidden = false;
      start.focus();
    }),
    "check",
  );
  note.hidden = start.hidden = true;
  card.addEventListener("input", () => (note.hidden = start.hidden = true));
  card.append(problem, note, element("div", { className: "row" }, check, start));
  return card;
}
