// The public API. Addresses are relative, so that the page works under a proxy's prefix.

import { byId } from "./dom.js";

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
    Object.assign(byId("key-note"), { className: "problem", textContent: "That key was not accepted." });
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

/** The response, once there is a valid key. A refusal is thrown with its `status` and `field`. */
export async function send(path, { headers = {}, ...request } = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const keyed = key ? { ...headers, Authorization: `Bearer ${key}` } : headers;
    const response = await fetch(path, { ...request, headers: keyed }).catch(() => {
      throw new Error("The service cannot be reached.");
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      const error = new Error(problem.detail ?? `The service answered ${response.status}.`);
      throw Object.assign(error, { status: response.status, field: problem.field });
    }
    if (key === sessionStorage.getItem(KEY)) await askForKey(Boolean(key));
  }
}

export const call = async (path, request) => (await send(path, request)).json();

export function upload(path, file, fields, signal) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, JSON.stringify(value));
  body.append("file", file);
  return call(path, { method: "POST", body, signal });
}

/** The models, each with the schemas of its `prepare` and `options`, from the OpenAPI document. */
export async function listModels() {
  const document = await call("openapi.json");
  const resolved = (schema) =>
    schema.$ref ? document.components.schemas[schema.$ref.split("/").pop()] : schema;
  return Object.entries(document.paths)
    .filter(([path]) => path.startsWith("/v1/estimates/"))
    .map(([path, { post }]) => {
      const fields = resolved(post.requestBody.content["application/json"].schema).properties;
      return {
        name: path.split("/").pop(),
        summary: post.summary,
        isMatrix: "row_names" in fields,
        prepare: resolved(fields.prepare).properties,
        options: resolved(fields.options).properties,
      };
    });
}
