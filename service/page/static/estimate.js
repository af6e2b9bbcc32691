// From a file to a submitted estimate or scan.
//
// Each value has one home: `file` and `model` here, the columns' roles in columns.js, and what was
// typed in its group of Fields. `request` reads them all, for the preview and the submission alike.

import { call, describeService, form, send, submit } from "./api.js";
import * as columns from "./columns.js";
import { button, byId, element, showProblem } from "./dom.js";
import { breaksEditor, restrictionsEditor } from "./editors.js";
import { Fields } from "./fields.js";
import { previewElements } from "./preview.js";

const EXAMPLES = [
  {
    title: "Fuel prices",
    model: "johansen",
    name: "simulated_fuel.csv",
    prepare: { transform: "log" },
  },
  { title: "Interest rates", model: "mecm", name: "simulated_rates.csv" },
  { title: "A footbridge", model: "hankel", name: "simulated_footbridge.csv" },
  { title: "A heater", model: "hankel", name: "simulated_heater.csv", drivers: ["power"] },
  { title: "River gauges", model: "banded", name: "simulated_river.csv" },
];
const TYPING_PAUSE_MS = 350;

let file, model, models, data;
// What the preview and the list of columns were last asked for, so that neither is asked twice.
let previewed, listed, previewing, pause;

const prepare = new Fields(byId("prepare"), "prepare", "More reading settings", {
  common: ["transform", "start", "end"],
  omitted: ["exclude", "row_names", "column_names"],
});
const options = new Fields(byId("options"), "options", "Options", {
  omitted: ["exogenous", "inputs"],
  editors: {
    breaks: () => breaksEditor(() => Boolean(data?.start)),
    restrictions: () => restrictionsEditor(columns.seriesNames),
  },
});
const over = new Fields(byId("over"), "over", "Scan: estimate for every pair, window or group");

const isScan = () => Object.keys(over.values()).length > 0;
const request = () => ({
  prepare: { ...prepare.values(), ...columns.selection() },
  options: { ...options.values(), ...columns.driverOptions() },
});

/** Of the options, only these bear on how the file is read. */
const readingOptions = () => ({ runs: options.values().runs, ...columns.driverOptions() });

function showRefusal(place, error) {
  showProblem(byId(place), error);
  for (const fields of [prepare, options, over]) fields.mark(error);
}

async function readFile(signal) {
  const ask = (route, fields) =>
    call(`${route}?model=${model.name}`, { method: "POST", body: form(fields, file), signal });
  const layout = { prepare: prepare.values(), options: readingOptions() };
  const key = JSON.stringify([model.isMatrix, layout]);
  if (key !== listed) {
    columns.offerColumns(await ask("v1/preview/series", layout));
    listed = key;
  }
  return ask("v1/preview", { prepare: request().prepare, options: readingOptions() });
}

async function preview() {
  previewing?.abort();
  const { signal } = (previewing = new AbortController());
  byId("preview").ariaBusy = "true";
  let found, problem;
  try {
    found = await readFile(signal);
  } catch (error) {
    problem = error;
  }
  if (signal.aborted) return;
  data = found?.data;
  columns.markUnread(data);
  byId("preview").replaceChildren(
    ...(found ? previewElements(found, options.values().sample_rate) : []),
  );
  byId("preview").ariaBusy = null;
  byId("read-again").hidden = !problem?.isOutage;
  showRefusal("reading-problem", problem);
}

/** Brings everything that follows from the form up to date. Every change ends here. */
function changed(delay = TYPING_PAUSE_MS) {
  byId("run").textContent = isScan() ? "Scan" : "Estimate";
  showProblem(byId("run-problem"), null);
  if (!file) return;
  const roles = [...byId("choices").querySelectorAll("select, input")].map((one) => [
    one.value,
    one.checked,
  ]);
  const key = JSON.stringify([
    model.name,
    prepare.values(),
    readingOptions(),
    options.values().sample_rate,
    roles,
  ]);
  if (key === previewed) return;
  previewed = key;
  clearTimeout(pause);
  pause = setTimeout(preview, delay);
}

/** Nothing that was set for one file is carried over to the next. */
function takeFile(given, example = {}) {
  if (!given) return;
  // Options that were set before any file was chosen are meant for this one.
  if (file || example.name) {
    options.clear();
    over.clear();
    byId("label").value = example.title ?? "";
  }
  file = given;
  previewing?.abort();
  previewed = listed = data = undefined;
  columns.resetColumns(example.drivers);
  prepare.clear(example.prepare);
  byId("file-name").textContent = file.name;
  byId("drop").classList.add("filled");
  byId("preview").replaceChildren();
  byId("reading").hidden = byId("run").disabled = false;
  changed(0);
}

function takeModel(name) {
  model = models.find((one) => one.name === name);
  byId("models").querySelector(`[value=${name}]`).checked = true;
  options.show(model.options);
  columns.useModel(model);
  changed();
}

async function takeExample(example) {
  const content = await (await send(`page/examples/${example.name}`)).blob();
  takeModel(example.model);
  takeFile(new File([content], example.name), example);
  byId("run").focus({ preventScroll: true });
}

/** It does not wait for the preview: the service checks the request again, and says what is wrong. */
async function run() {
  if (byId("run").ariaBusy) return;
  byId("run").ariaBusy = "true";
  try {
    const [route, scan] = isScan() ? ["scans", { over: over.values() }] : ["estimates", {}];
    await submit(
      `v1/${route}/${model.name}`,
      { ...request(), ...scan, label: byId("label").value || undefined },
      file,
    );
  } catch (error) {
    showRefusal("run-problem", error);
  }
  byId("run").ariaBusy = null;
}

function acceptDrops() {
  // Anywhere on the page: a near miss would make the browser leave it for the file.
  document.ondragover = (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  };
  document.ondragleave = () => byId("drop").classList.remove("over");
  document.ondrop = (event) => {
    event.preventDefault();
    byId("drop").classList.remove("over");
    if (!event.dataTransfer.files.length) return;
    location.hash = "estimate";
    takeFile(event.dataTransfer.files[0]);
  };
}

function modelCard({ name, summary }) {
  const radio = element("input", {
    type: "radio",
    name: "model",
    value: name,
    onchange: () => takeModel(name),
  });
  return element("label", {}, radio, element("b", {}, name), element("small", {}, summary));
}

export async function setUpEstimates() {
  const service = await describeService();
  models = service.models;
  byId("models").replaceChildren(...models.map(modelCard));
  prepare.show(service.prepare);
  over.show(service.over);
  takeModel(models[0].name);
  byId("examples").append(
    ...EXAMPLES.map((one) => button(`${one.title} (${one.model})`, () => takeExample(one))),
  );
  byId("file").onchange = ({ target }) => {
    takeFile(target.files[0]);
    // So that the same file can be chosen again once it is mended.
    target.value = "";
  };
  byId("estimate-view").oninput = () => changed();
  byId("read-again").onclick = preview;
  addEventListener("online", () => byId("read-again").hidden || preview());
  byId("run").onclick = run;
  acceptDrops();
  takeFile(byId("file").files[0]);
}
