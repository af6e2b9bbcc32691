// How a file was read.

import { count, element } from "./dom.js";

const MOST_COLUMNS = 30;

function rate(own, typed) {
  const hertz = (value) => `${Number(value.toPrecision(7))} Hz`;
  if (typeof typed !== "number") return own && hertz(own);
  return own ? `${hertz(typed)}, as you set it; the file says ${hertz(own)}` : hertz(typed);
}

function facts(data, typedRate) {
  const shape = data.row_names && `${data.row_names.length} × ${data.column_names.length}`;
  const known = Object.entries({
    Observations: count(data.n_obs),
    Series: shape ?? count(data.n_series),
    "Beside the matrix": data.beside.join(", "),
    Span: data.start && `${data.start} to ${data.end}`,
    Frequency: data.frequency,
    "Sample rate": rate(data.sample_rate, typedRate),
  }).filter(([, value]) => value);
  const fact = ([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value));
  return element("dl", {}, ...known.map(fact));
}

function rows({ data, first_rows: first, last_rows: last }) {
  const line = (tag, label, cells) => {
    const shown = [label, ...cells.slice(0, MOST_COLUMNS), ...(cells[MOST_COLUMNS] ? ["…"] : [])];
    return element("tr", {}, ...shown.map((text) => element(tag, { title: text }, text)));
  };
  const observation = (row, number) =>
    line(
      "td",
      row.time ?? String(number),
      row.values.map((v) => `${Number(v.toPrecision(7))}`),
    );
  const skipped = data.n_obs - first.length - last.length;
  const table = element(
    "table",
    {},
    line("th", data.start ? "Time" : "Row", data.names),
    ...first.map((row, at) => observation(row, at + 1)),
    skipped > 0 &&
      line(
        "td",
        "⋮",
        data.names.map(() => " "),
      ),
    ...last.map((row, at) => observation(row, first.length + skipped + at + 1)),
  );
  return element("div", { className: "scroll", tabIndex: 0 }, table);
}

export function previewElements(preview, typedRate) {
  const { dropped } = preview.data;
  const left = dropped.map((item) => element("li", {}, `${item.what}: ${item.reason}`));
  const summary = element("summary", {}, `Left out (${dropped.length})`);
  return [
    facts(preview.data, typedRate),
    ...preview.warnings.map((warning) => element("p", { className: "warning" }, warning.message)),
    rows(preview),
    ...(left.length
      ? [element("details", {}, summary, element("ul", { className: "muted" }, ...left))]
      : []),
  ];
}
