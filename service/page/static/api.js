// The public API. Addresses are relative, so that the page works under a proxy's prefix.

import { byId, showProblem } from "./dom.js";

// Services under different prefixes of one host each have their own key.
const KEY = `rankspan-key ${location.pathname}`;
let keyAsked = null;

byId("forget-key").hidden = !sessionStorage.getItem(KEY);
byId("forget-key").onclick = () => {
  sessionStorage.removeItem(KEY);
  location.reload();
};

function askForKey(refused) {
  if (refused) {
    Object.assign(byId("key-note"), {
      className: "problem",
      textContent: "That key was not accepted.",
    });
  }
  byId("key-form").hidden = false;
  byId("key").focus();
  keyAsked ??= new Promise((resolve) => {
    byId("key-form").onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(KEY, byId("key").value.trim());
      byId("key-form").reset();
      byId("key-form").hidden = true;
      byId("forget-key").hidden = false;
      keyAsked = null;
      resolve();
    };
  });
  return keyAsked;
}

/** The response, once there is a valid key. A refusal is thrown with its `status`, `code` and `field`. */
export async function send(path, { headers = {}, ...request } = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const keyed = key ? { ...headers, Authorization: `Bearer ${key}` } : headers;
    const response = await fetch(path, { ...request, headers: keyed }).catch(() => {
      throw Object.assign(new Error("The service cannot be reached. Nothing you set is lost."), {
        isOutage: true,
      });
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      const error = new Error(problem.detail ?? `The service answered ${response.status}.`);
      throw Object.assign(error, {
        status: response.status,
        code: problem.code,
        field: problem.field,
        isOutage: response.status >= 500,
      });
    }
    if (key === sessionStorage.getItem(KEY)) await askForKey(Boolean(key));
  }
}

export const call = async (path, request) => (await send(path, request)).json();

export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;
export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
export const json = (fields) => ({
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify(fields),
});

/** The label is plain text, and the other fields are JSON. */
export function form({ label, ...fields }, file) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, JSON.stringify(value));
  if (label) body.append("label", label);
  body.append("file", file);
  return body;
}

// The submission whose answer has not come. Sent again, it keeps its key, and so makes no second job.
let unanswered;

/** Starts a job and opens it. */
export async function submit(path, fields, file) {
  const text = JSON.stringify([path, fields]);
  if (unanswered?.text !== text || unanswered.file !== file) {
    unanswered = { text, file, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  }
  const request = file ? { method: "POST", body: form(fields, file) } : json(fields);
  const job = await call(path, {
    ...request,
    headers: { ...request.headers, "Idempotency-Key": unanswered.key },
  });
  unanswered = undefined;
  location.hash = `job/${job.id}`;
}

/** Repeats `step` through outages, until it returns false or the view is left. */
export async function poll(step, signal) {
  let failed = false;
  while (!signal.aborted) {
    try {
      const again = await step();
      if (failed) showProblem(byId("trouble"), null);
      failed = false;
      if (!again) return;
    } catch (error) {
      if (signal.aborted) return;
      showProblem(byId("trouble"), error);
      if (!error.isOutage) return;
      failed = true;
      await pause(2);
    }
  }
}

let description;

/** The models, and the schemas of the requests' parts, from the OpenAPI document. */
export async function describeService() {
  description ??= await call("openapi.json");
  const { schemas } = description.components;
  const fieldsOf = (schema) =>
    schema && (schema.$ref ? schemas[schema.$ref.split("/").pop()] : schema).properties;
  const models = Object.entries(description.paths)
    .filter(([path]) => path.startsWith("/v1/estimates/"))
    .map(([path, { post }]) => {
      const name = path.split("/").pop();
      const request = fieldsOf(post.requestBody.content["application/json"].schema);
      const study = fieldsOf(schemas[`${name[0].toUpperCase()}${name.slice(1)}Study`]);
      const [options, design] = [request.options, study?.design].map(fieldsOf);
      return {
        name,
        summary: post.summary,
        isMatrix: "row_names" in request,
        options,
        study,
        design,
      };
    });
  return { models, prepare: fieldsOf(schemas.Prepare), over: fieldsOf(schemas.Over) };
}
