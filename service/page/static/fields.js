// A form from the properties of a JSON schema. A field that is left empty is not sent.

import { element } from "./dom.js";

const branches = (schema) => (schema.anyOf ?? [schema]).flatMap((b) => (b.anyOf ? branches(b) : b));

/** The values to offer in a menu, or none if the field needs typing. */
function menu(schema) {
  const simple = branches(schema).filter((b) => !b.$ref && !["null", "object"].includes(b.type));
  const offered = simple.map((branch) => {
    if (branch.type === "boolean" && !("const" in branch)) return [true, false];
    if (branch.items?.enum) return branch.items.enum.map((item) => [item]);
    return "const" in branch ? [branch.const] : branch.enum;
  });
  return offered.every(Boolean) ? offered.flat() : [];
}

/** JSON where the schema takes it; otherwise plain text, or a list with commas. */
function parsed(text, schema) {
  const takes = (type) => branches(schema).find((branch) => branch.type === type);
  const item = (piece, itemSchema) => parsed(piece.trim(), itemSchema ?? {});
  try {
    const value = JSON.parse(text);
    const types = { number: ["number", "integer"], boolean: ["boolean"], string: ["string"] };
    if (typeof value === "object" || types[typeof value].some(takes)) return value;
  } catch {
    // Not JSON, so it is meant as it stands.
  }
  const string = takes("string");
  const isWord = string && (string.enum ?? [string.const ?? text]).includes(text);
  const list = takes("array");
  if (!list || (isWord && !text.includes(","))) return text;
  return text.split(",").map((piece, at) => item(piece, list.items ?? list.prefixItems?.[at]));
}

function control(name, schema) {
  const values = menu(schema);
  if (!values.length) return element("input", { name, placeholder: "default", spellcheck: false });
  const choices = values.map((value) => new Option(String(value), JSON.stringify(value)));
  return element("select", { name }, new Option("default", ""), ...choices);
}

/** Fills `place` with fields, and returns a function that gives the values that were set. */
export function buildFields(place, properties, prefix) {
  const fields = Object.entries(properties).map(([name, schema]) => {
    const input = control(`${prefix}.${name}`, schema);
    const help = element("small", {}, (schema.description ?? "").replaceAll("`", ""));
    const label = element("label", { className: "field" }, element("span", {}, name), input, help);
    return { name, schema, input, label };
  });
  place.replaceChildren(...fields.map((field) => field.label));
  return () =>
    Object.fromEntries(
      fields
        .filter(({ input }) => input.value.trim())
        .map(({ name, schema, input }) => [name, parsed(input.value.trim(), schema)]),
    );
}

/** Marks and reveals the field that a refusal points at, such as "prepare.gaps". */
export function markField(error) {
  for (const input of document.querySelectorAll(".field > [name]")) {
    const atFault = `${error?.field}.`.startsWith(`${input.name}.`);
    input.ariaInvalid = atFault ? "true" : null;
    if (atFault) input.closest("details")?.setAttribute("open", "");
  }
}
