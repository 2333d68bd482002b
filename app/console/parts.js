// The pieces that several views show.

import { address, token } from "./api.js";
import { html } from "./dom.js";

export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 10 });
export const percent = (share, digits = 2) => `${(100 * share).toFixed(digits)}%`;
export const nameOf = (node) => node.name ?? node.id;

export function size(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export function length(distance, index) {
  if (distance === null) return "No route";
  return index.weighted ? number(distance) : `${number(distance)} hop${distance === 1 ? "" : "s"}`;
}

export const card = (...children) => html("div", { class: "card" }, ...children);
export const problem = (error) => html("p", { class: "card problem", role: "alert" }, error.message);
export const quietButton = (text, onclick) => html("button", { type: "button", class: "quiet", onclick }, text);
export const nodeText = (node) => [html("bdi", {}, nameOf(node)), node.name !== null && html("span", { class: "muted" }, node.id)];

export const proof = (isProven) =>
  html("span", { class: `badge ${isProven ? "" : "estimate"}` }, isProven ? "✓ Proven" : "Estimate, not proven");

export const facts = (rows) =>
  html("dl", {}, rows.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));

export const pathList = (nodes) =>
  html("ol", { class: "path", "aria-label": "A shortest path" }, nodes.map((node) => html("li", {}, nodeText(node))));

export function curl(route, parameters) {
  const bearer = token.get() ? ' -H "Authorization: Bearer $TOKEN"' : "";
  const code = html("code", {}, `curl${bearer} '${address(route, parameters).href.replaceAll("'", "%27")}'`);
  async function copy({ target }) {
    getSelection().selectAllChildren(code);
    target.textContent = await navigator.clipboard?.writeText(code.textContent).then(() => "Copied", () => null) ?? "Selected";
  }
  return html("div", { class: "card curl" }, code, quietButton("Copy", copy));
}

/** Fills a place with what `make` gives, or with its error, unless a later call came first. */
export function filler(place) {
  let latest = 0;
  return async (make) => {
    const turn = ++latest;
    const parts = await make().catch((error) => [problem(error)]);
    if (turn === latest) place.replaceChildren(...parts);
  };
}
