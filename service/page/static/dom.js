// Elements are built from text nodes only, so that a name in a file can never become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

/** Shows the error's message in `place`, or hides the place if there is none. */
export function showProblem(place, error) {
  place.hidden = !error;
  place.textContent = error?.message ?? "";
}

/** A button that ignores clicks while its action runs. Disabling it would take the focus away. */
export function button(label, action, className = "") {
  const made = element("button", { type: "button", className }, label);
  made.onclick = async () => {
    if (made.ariaBusy) return;
    made.ariaBusy = "true";
    showProblem(byId("trouble"), null);
    try {
      await action();
    } catch (error) {
      showProblem(byId("trouble"), error);
    }
    made.ariaBusy = null;
  };
  return made;
}

export const count = (number) => number.toLocaleString("en");

export function duration(seconds) {
  const [size, unit] = seconds < 90 ? [1, "s"] : seconds < 5400 ? [60, "min"] : [3600, "h"];
  return `${count(Math.ceil(seconds / size))} ${unit}`;
}
