// Studies from a form, from pasted JSON and from the presets.

import { call, describeService } from "./api.js";
import { byId, element } from "./dom.js";
import { Fields } from "./fields.js";
import { addLauncher } from "./launcher.js";

const HIT_RATE = {
  type: "number",
  description: "Find the n_obs at which the first method is right this often, such as 0.8.",
};
let isSetUp = false;

function presetCard({ name, description, spec }) {
  const replications = element("input", { type: "number", min: 1, value: spec.replications ?? "" });
  const label = element(
    "label",
    { className: "row muted" },
    "Replications in each cell",
    replications,
  );
  const card = element(
    "div",
    { className: "card" },
    element("h2", {}, name),
    element("p", {}, description),
    label,
  );
  return addLauncher(card, () => ({
    preset: name,
    replications: replications.value ? replications.valueAsNumber : undefined,
  }));
}

function setUpOwnStudy(models) {
  const design = new Fields(byId("study-design"), "design", "More of the design", {
    common: ["n_obs", "n_series", "shape", "order", "rank", "ranks", "bandwidth"],
  });
  const options = new Fields(byId("study-options"), "options", "Options of the estimator", {
    omitted: ["seed", "breaks", "restrictions", "exogenous", "inputs"],
  });
  const settings = new Fields(byId("study-settings"), "", "More settings of the study", {
    common: ["replications", "label"],
    omitted: ["model", "preset", "like", "design", "options", "grid", "solve", "webhook"],
  });
  const menu = byId("study-model");
  menu.append(...models.map(({ name }) => new Option(name)));
  menu.onchange = () => {
    const model = models.find(({ name }) => name === menu.value);
    design.show(model.design);
    options.show(model.options);
    settings.show({ ...model.study, hit_rate: HIT_RATE });
  };
  menu.onchange();
  const study = () => {
    const { hit_rate, ...rest } = settings.values();
    return {
      model: menu.value,
      design: design.values(),
      options: options.values(),
      solve: hit_rate && { hit_rate },
      ...rest,
    };
  };
  addLauncher(byId("own-study"), study, (error) =>
    [design, options, settings].forEach((fields) => fields.mark(error)),
  );
}

function pastedStudy() {
  try {
    return JSON.parse(byId("study-json").value);
  } catch (error) {
    throw new Error(`This is not JSON: ${error.message}`);
  }
}

export async function showStudies(signal) {
  if (isSetUp) return;
  const [{ models }, { presets }] = await Promise.all([
    describeService(),
    call("v1/presets", { signal }),
  ]);
  if (isSetUp) return;
  isSetUp = true;
  setUpOwnStudy(models.filter((model) => model.design));
  addLauncher(byId("pasted-study"), pastedStudy);
  byId("presets").replaceChildren(...presets.map(presetCard));
}
