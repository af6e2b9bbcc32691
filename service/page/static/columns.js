// What each column of the file is used as. The choices are kept by name until another file comes.

import { button, byId, element } from "./dom.js";

// Beyond this, series are chosen by typing names or ranges into `prepare.columns`.
const MOST_CHOICES = 2000;
const SIDES = { row_names: "Rows", column_names: "Columns" };
// The option that takes the columns which drive the series, and a model's word for such a column.
const DRIVER_WORDS = { exogenous: "regressor", inputs: "input" };

let listed = { names: [], row_names: [], column_names: [] };
let driverOption;
// A column that is not in here is a series; the others are "driver" or "out".
const roles = new Map();
const leftOut = { row_names: new Set(), column_names: new Set() };

/** A model that takes no drivers leaves them out, rather than treating them as series. */
const roleOf = (name) =>
  roles.get(name) === "driver" && !driverOption ? "out" : (roles.get(name) ?? "series");
const withRole = (role) => listed.names.filter((name) => roleOf(name) === role);

export const seriesNames = () => withRole("series");

export function resetColumns(drivers = []) {
  listed = { names: [], row_names: [], column_names: [] };
  [roles, ...Object.values(leftOut)].forEach((choices) => choices.clear());
  for (const name of drivers) roles.set(name, "driver");
  byId("choices").replaceChildren();
}

export function useModel(model) {
  driverOption = Object.keys(DRIVER_WORDS).find((option) => option in model.options);
  draw();
}

/** The part of the options that names the drivers. */
export function driverOptions() {
  const drivers = listed.names.length ? withRole("driver") : [...roles.keys()];
  return driverOption && drivers.length ? { [driverOption]: drivers } : {};
}

/** The part of `prepare` that chooses the series. Throws if nothing is left. */
export function selection() {
  const chosen = withRole("out").length ? { exclude: withRole("out") } : {};
  for (const side in SIDES) {
    const kept = listed[side].filter((name) => !leftOut[side].has(name));
    if (kept.length < listed[side].length) chosen[side] = kept;
  }
  const isEmpty = (names) => !names.length;
  if (listed.names.length && [seriesNames(), ...Object.values(chosen)].some(isEmpty)) {
    throw new Error("Choose at least one series.");
  }
  return chosen;
}

export function offerColumns(found) {
  if (JSON.stringify(found) === JSON.stringify(listed)) return;
  listed = found;
  draw();
}

/** Strikes out each chosen column that other settings have left unread, so the choices never mislead. */
export function markUnread(data) {
  const read = new Set(data && [...data.names, ...data.beside]);
  for (const chip of byId("choices").querySelectorAll("[data-column]")) {
    const unread =
      Boolean(data) && roleOf(chip.dataset.column) !== "out" && !read.has(chip.dataset.column);
    chip.classList.toggle("unread", unread);
    chip.title = unread ? "Not read with these settings" : "";
  }
}

function draw() {
  const sides = Object.keys(SIDES).filter((side) => listed[side].length);
  const groups = sides.map((side) =>
    group(
      SIDES[side],
      listed[side].map((name) => sideChip(side, name)),
    ),
  );
  if (listed.names.length && listed.names.length <= MOST_CHOICES) {
    const columns = group("Use each column as", listed.names.map(columnChip));
    groups.push(
      sides.length
        ? element("details", {}, element("summary", {}, "Single columns"), columns)
        : columns,
    );
  }
  byId("choices").replaceChildren(...groups);
}

function columnChip(name) {
  const words = { series: "series", driver: DRIVER_WORDS[driverOption], out: "left out" };
  const choices = Object.entries(words)
    .filter(([, word]) => word)
    .map(([role, word]) => new Option(word, role));
  const menu = element("select", { oninput: () => roles.set(name, menu.value) }, ...choices);
  menu.value = roleOf(name);
  const chip = element("label", {}, element("span", {}, name), menu);
  chip.dataset.column = name;
  chip.choose = (used) => roles.set(name, (menu.value = used ? "series" : "out"));
  return chip;
}

function sideChip(side, name) {
  const box = element("input", {
    type: "checkbox",
    checked: !leftOut[side].has(name),
    oninput: () => chip.choose(box.checked),
  });
  const chip = element("label", {}, box, element("span", {}, name));
  chip.choose = (used) => {
    box.checked = used;
    leftOut[side][used ? "delete" : "add"](name);
  };
  return chip;
}

function group(title, chips) {
  const setAll = (used) => () => {
    for (const chip of chips) chip.choose(used);
    byId("choices").dispatchEvent(new Event("input", { bubbles: true }));
  };
  const legend = element(
    "legend",
    {},
    `${title} `,
    button("all", setAll(true), "link"),
    button("none", setAll(false), "link"),
  );
  return element("fieldset", {}, legend, element("div", { className: "chips" }, ...chips));
}
