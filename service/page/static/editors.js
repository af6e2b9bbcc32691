// Controls for the options whose values are lists of objects: breaks and restrictions.

import { button, element } from "./dom.js";

/** Rows that can be added and removed. `makeRow` gives a row's controls and a function for its value. */
function listEditor(noun, makeRow) {
  const rows = new Map();
  const add = button(`Add a ${noun}`, () => {
    const [controls, read] = makeRow();
    const remove = button(
      "Remove",
      () => {
        rows.delete(row);
        row.remove();
        add.focus();
      },
      "link",
    );
    const row = element("div", { className: "row" }, ...controls, remove);
    rows.set(row, read);
    add.before(row);
    row.querySelector("input")?.focus();
  });
  return {
    node: element("div", { className: "list" }, add),
    values: () => [...rows.values()].map((read) => read()),
  };
}

export function breaksEditor(isDated) {
  const { node, values } = listEditor("break", () => {
    const time = element("input", {
      ariaLabel: "The break's time",
      placeholder: isDated() ? "2013-01" : "Row number",
    });
    const kind = element(
      "select",
      { ariaLabel: "What changes" },
      new Option("The level", "level"),
      new Option("The slope", "trend"),
    );
    // Beside dates, a number such as 2013 is a year; without them it is a row.
    const when = (text) => (isDated() || !/^\d+$/.test(text) ? text : Number(text));
    return [[time, kind], () => ({ time: when(time.value.trim()), kind: kind.value })];
  });
  const read = () => {
    const breaks = values().filter(({ time }) => time !== "");
    return breaks.length ? breaks : undefined;
  };
  return {
    node,
    read,
    help: "The first time of each new regime. With none, breaks are found from the data unless you set lags, deterministic or seasons.",
  };
}

export function restrictionsEditor(seriesNames) {
  const { node, values } = listEditor("relation", () => {
    const boxes = seriesNames().map((name) => [
      name,
      element("input", { type: "number", step: "any", placeholder: "free" }),
    ]);
    const fixed = () =>
      boxes.filter(([, box]) => box.value !== "").map(([name, box]) => [name, box.valueAsNumber]);
    return [
      boxes.map(([name, box]) => element("label", { className: "coefficient" }, name, box)),
      () => Object.fromEntries(fixed()),
    ];
  });
  const read = () => (values().length ? { relations: values() } : undefined);
  return {
    node,
    read,
    help: "Fix some coefficients of each relation, and the rest are estimated. For money = income + …, give money 1 and income −1.",
  };
}
