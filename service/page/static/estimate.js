// From a dropped file to a submitted estimate.

import { listModels, upload } from "./api.js";
import { button, byId, element, showProblem } from "./dom.js";
import { buildFields, markField } from "./fields.js";
import { previewElements } from "./preview.js";

const COMMON = ["transform", "start", "end"];
// These options change how a file is read.
const REGRESSORS = ["options.exogenous", "options.inputs"];
// Beyond this, series are chosen by typing names or ranges into `columns`.
const MOST_CHOICES = 2000;

let file, model, commonSettings, otherSettings, options, previewing;
// For `columns`, or for `row_names` and `column_names`: a checkbox for each name in the file.
let choices = {};

function chosen() {
  const narrowed = Object.entries(choices).filter(([, boxes]) => boxes.some((b) => !b.checked));
  const names = (boxes) => boxes.filter((box) => box.checked).map((box) => box.value);
  return Object.fromEntries(narrowed.map(([setting, boxes]) => [setting, names(boxes)]));
}

const prepare = () => ({ ...commonSettings(), ...otherSettings(), ...chosen() });
const request = () => ({ prepare: prepare(), options: options() });

function choiceGroup(title, setting, names) {
  const boxes = names.map((value) => element("input", { type: "checkbox", checked: true, value }));
  const setAll = (checked) => () => {
    for (const box of boxes) box.checked = checked;
    preview();
  };
  choices[setting] = boxes;
  const shortcuts = [button("all", setAll(true), "link"), button("none", setAll(false), "link")];
  const chips = boxes.map((box) => element("label", {}, box, box.value));
  return element(
    "fieldset",
    { onchange: preview },
    element("legend", {}, `${title} `, ...shortcuts),
    element("div", { className: "chips" }, ...chips),
  );
}

function offerChoices(data) {
  const groups = data.row_names
    ? [["Rows", "row_names", data.row_names], ["Columns", "column_names", data.column_names]]
    : [["Series", "columns", data.names]];
  const few = groups.filter(([, , names]) => names.length <= MOST_CHOICES);
  byId("choices").replaceChildren(...few.map((group) => choiceGroup(...group)));
}

function allowRun(obstacle) {
  byId("run").disabled = Boolean(obstacle);
  byId("run-note").textContent = obstacle;
}

async function preview() {
  if (!file) return;
  previewing?.abort();
  const { signal } = (previewing = new AbortController());
  byId("preview").ariaBusy = "true";
  allowRun("Reading the file…");
  let found, problem;
  try {
    if (Object.values(chosen()).some((names) => !names.length)) {
      throw new Error("Choose at least one series.");
    }
    found = await upload(`v1/preview?model=${model.name}`, file, request(), signal);
  } catch (error) {
    problem = error;
  }
  if (signal.aborted) return;
  if (found && !Object.keys(choices).length) offerChoices(found.data);
  byId("preview").replaceChildren(...(found ? previewElements(found) : []));
  byId("preview").ariaBusy = null;
  showProblem(byId("reading-problem"), problem);
  showProblem(byId("run-problem"), null);
  markField(problem);
  allowRun(problem ? "The data cannot be read for this model yet; see above." : "");
}

/** After a change that may give other series. */
function readAfresh() {
  choices = {};
  byId("choices").replaceChildren();
  preview();
}

function takeFile(given) {
  if (!given || !model) return;
  file = given;
  byId("file-name").textContent = file.name;
  byId("drop").classList.add("filled");
  byId("reading").hidden = false;
  const settings = Object.entries(model.prepare);
  const part = (common) =>
    Object.fromEntries(settings.filter(([name]) => COMMON.includes(name) === common));
  commonSettings = buildFields(byId("common-settings"), part(true), "prepare");
  otherSettings = buildFields(byId("settings"), part(false), "prepare");
  readAfresh();
}

function takeModel(next) {
  const reshaped = next.isMatrix !== model?.isMatrix;
  model = next;
  options = buildFields(byId("options"), model.options, "options");
  showProblem(byId("run-problem"), null);
  if (reshaped) readAfresh();
}

async function run() {
  allowRun("Sending…");
  let problem;
  try {
    location.hash = `job/${(await upload(`v1/estimates/${model.name}`, file, request())).id}`;
  } catch (error) {
    problem = error;
  }
  showProblem(byId("run-problem"), problem);
  markField(problem);
  allowRun("");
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

export async function setUpEstimates() {
  const models = await listModels();
  const cards = models.map((one, at) => {
    const radio = { type: "radio", name: "model", value: one.name, checked: at === 0 };
    return element(
      "label",
      { onchange: () => takeModel(one) },
      element("input", radio),
      element("b", {}, one.name),
      element("small", {}, one.summary),
    );
  });
  byId("models").replaceChildren(...cards);
  takeModel(models[0]);
  byId("file").onchange = ({ target }) => {
    takeFile(target.files[0]);
    // So that the same file can be chosen again once it is mended.
    target.value = "";
  };
  byId("common-settings").onchange = preview;
  byId("settings").onchange = readAfresh;
  byId("options").onchange = ({ target }) => {
    if (REGRESSORS.includes(target.name)) preview();
  };
  byId("run").onclick = run;
  acceptDrops();
  takeFile(byId("file").files[0]);
}
