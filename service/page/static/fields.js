// A group of form fields from the properties of a JSON schema. A field left empty is not sent.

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

/** JSON where the schema takes it; otherwise plain text, a list with commas, or name=value pairs. */
function parsed(text, schema) {
  const takes = (type) => branches(schema).find((branch) => branch.type === type);
  try {
    const value = JSON.parse(text);
    const types = { number: ["number", "integer"], boolean: ["boolean"], string: ["string"] };
    if (typeof value === "object" || types[typeof value].some(takes)) return value;
  } catch {
    // Not JSON, so it is meant as it stands.
  }
  if (takes("object") && text.includes("=")) {
    return Object.fromEntries(
      text.split(";").map((pair) => pair.split(/=(.*)/, 2).map((part) => part.trim())),
    );
  }
  const string = takes("string");
  const isWord = string && (string.enum ?? [string.const ?? text]).includes(text);
  const list = takes("array");
  if (!list || (isWord && !text.includes(","))) return text;
  return text
    .split(",")
    .map((piece, at) => parsed(piece.trim(), list.items ?? list.prefixItems?.[at] ?? {}));
}

/** A text box or a menu. Like every control, it has a `node`, and `read` gives its value, if any. */
function plainControl(name, schema, text = "") {
  const values = menu(schema).map((value) => new Option(String(value), JSON.stringify(value)));
  const placeholder = branches(schema).some((branch) => branch.type === "object")
    ? "name=value; name=value"
    : "default";
  const node = values.length
    ? element("select", { name }, new Option("default", ""), ...values)
    : element("input", { name, placeholder, spellcheck: false });
  // A menu falls back to its default if it does not offer what another model's field held.
  node.value = text;
  if (node.selectedIndex < 0) node.selectedIndex = 0;
  return { node, read: () => (node.value.trim() ? parsed(node.value.trim(), schema) : undefined) };
}

/**
 * The fields `prefix.NAME` in `place`. The `common` ones stay in sight, and the rest fold away.
 *
 * What the user types is remembered by name, so it outlasts a change of schema until `clear`.
 * `editors` gives some fields a control of their own, which is made once and keeps its content.
 */
export class Fields {
  #typed = new Map();
  #controls = new Map();
  #edited = new Map();
  #inSight = element("div", { className: "fields" });
  #folded = element("div", { className: "fields" });
  #properties = {};

  constructor(place, prefix, title, { common = [], omitted = [], editors = {} } = {}) {
    Object.assign(this, { prefix, common, omitted, editors });
    place.append(
      this.#inSight,
      element("details", {}, element("summary", {}, title), this.#folded),
    );
    place.addEventListener(
      "input",
      ({ target }) => target.name && this.#typed.set(target.name, target.value),
    );
  }

  show(properties) {
    this.#properties = properties;
    this.#controls.clear();
    this.#inSight.replaceChildren();
    this.#folded.replaceChildren();
    for (const [name, schema] of Object.entries(properties)) {
      if (this.omitted.includes(name)) continue;
      const control = this.#control(name, schema);
      const help = element(
        "small",
        {},
        (control.help ?? schema.description ?? "").replaceAll("`", ""),
      );
      const [tag, className] = name in this.editors ? ["div", "field wide"] : ["label", "field"];
      control.field = element(
        tag,
        { className },
        element("span", {}, this.#path(name)),
        control.node,
        help,
      );
      this.#controls.set(name, control);
      // A value that is sent is never out of sight.
      const inSight = this.common.includes(name) || control.read() !== undefined;
      (inSight ? this.#inSight : this.#folded).append(control.field);
    }
  }

  clear(values = {}) {
    this.#typed = new Map(
      Object.entries(values).map(([name, value]) => [this.#path(name), JSON.stringify(value)]),
    );
    this.#edited.clear();
    this.show(this.#properties);
  }

  values() {
    const all = [...this.#controls].map(([name, control]) => [name, control.read()]);
    return Object.fromEntries(all.filter(([, value]) => value !== undefined));
  }

  /** Marks the field that a refusal points at, and brings out each that its message advises. */
  mark(error) {
    for (const [name, { node, field }] of this.#controls) {
      const path = this.#path(name);
      const atFault = `${error?.field}.`.startsWith(`${path}.`);
      node.ariaInvalid = atFault ? "true" : null;
      const advised = this.prefix && new RegExp(`\\b${path}\\b`).test(error?.message ?? "");
      if (!(atFault || advised) || field.parentNode === this.#inSight) continue;
      // Moving the field that is being typed in would take the focus from it.
      if (!field.contains(document.activeElement)) this.#inSight.prepend(field);
    }
  }

  #path(name) {
    return this.prefix ? `${this.prefix}.${name}` : name;
  }

  #control(name, schema) {
    if (!(name in this.editors))
      return plainControl(this.#path(name), schema, this.#typed.get(this.#path(name)));
    if (!this.#edited.has(name)) this.#edited.set(name, this.editors[name]());
    return this.#edited.get(name);
  }
}
