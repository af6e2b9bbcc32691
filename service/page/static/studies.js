// The presets, each ready to start.

import { call } from "./api.js";
import { button, byId, element } from "./dom.js";

function presetCard({ name, description, spec }) {
  const replications = element("input", { type: "number", min: 1, value: spec.replications ?? "" });
  async function start() {
    if (!replications.reportValidity()) return;
    const study = { preset: name, replications: replications.valueAsNumber || undefined };
    const headers = { "Content-Type": "application/json" };
    const job = await call("v1/simulations", { method: "POST", headers, body: JSON.stringify(study) });
    location.hash = `job/${job.id}`;
  }
  const label = element("label", { className: "row muted" }, "Replications in each cell", replications);
  const controls = element("div", { className: "row" }, label, button("Start", start, "primary"));
  return element("div", { className: "card" }, element("h2", {}, name), element("p", {}, description), controls);
}

export async function showStudies(signal) {
  const { presets } = await call("v1/presets", { signal });
  byId("presets").replaceChildren(...presets.map(presetCard));
}
