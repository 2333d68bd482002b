// The pieces that several views show.

import { address, token } from "./api.js";
import { html } from "./dom.js";

const MOST_RELATIONS = 4;

export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 10 });
export const percent = (share, digits = 2) => `${(100 * share).toFixed(digits)}%`;
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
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
  html("span", { class: `badge proof ${isProven ? "" : "estimate"}` }, isProven ? "✓ Proven" : "Estimate, not proven");

export const facts = (rows) =>
  html("dl", {}, rows.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));

/** A bar for each [label, value]. */
export function bars(rows, written) {
  const max = Math.max(...rows.map(([, value]) => value));
  return html("div", { class: "spread" }, rows.map(([label, value]) =>
    [html("span", {}, label), html("progress", { max, value, "aria-label": label }), html("span", { class: "muted" }, written(value))]));
}

/** A question with a button for each of `choices`, by its text, and one that leaves things as they are. */
export function confirmation(text, choices) {
  const buttons = Object.entries(choices).map(([label, onclick]) => html("button", { type: "button", onclick }, label));
  const whole = html("div", { class: "notice", role: "alertdialog", "aria-label": text }, text,
    html("div", { class: "actions" }, buttons, quietButton("Keep it", () => whole.remove())));
  return whole;
}

export const relation = ({ type, time }) => [type, time?.slice(0, 10)].filter(Boolean).join(" ");

/** Of an answer of /path. Where it has edges, each step says which, and which way they point. */
export function pathList({ path, edges }, index) {
  function step(node, own) {
    const shown = own.slice(0, MOST_RELATIONS).map((edge) =>
      html("span", { "data-points": !index.directed ? "" : edge.source === node.id ? "on" : "back" }, relation(edge) || "linked"));
    return html("span", { class: "relations" }, shown, own.length > MOST_RELATIONS && html("span", {}, `and ${own.length - MOST_RELATIONS} more`));
  }
  return html("ol", { class: "path", "aria-label": "A shortest path" },
    (path ?? []).map((node, i) => html("li", {}, nodeText(node), edges?.[i] ? step(node, edges[i]) : null)));
}

/** Unless another screen has come meanwhile. */
export function setTitle(section, subject) {
  const screen = document.querySelector(`nav [data-view="${section.id}"]`).textContent;
  if (!section.hidden) document.title = [subject, screen, "Hopmark"].filter(Boolean).join(" · ");
}

export function curl(route, parameters) {
  const bearer = token.get() ? ' -H "Authorization: Bearer $TOKEN"' : "";
  const code = html("code", {}, `curl${bearer} '${address(route, parameters).href.replaceAll("'", "%27")}'`);
  async function copy({ target }) {
    getSelection().selectAllChildren(code);
    target.textContent = await navigator.clipboard?.writeText(code.textContent).then(() => "Copied", () => null) ?? "Selected";
  }
  return html("div", { class: "card curl" }, code, quietButton("Copy", copy));
}

const turns = new WeakMap();

/** What is in a place, or on its way there, no longer answers the question on the screen, so it proves nothing.
 * Gives a function that says whether this was the last call for that place. */
export function markStale(place) {
  const turn = Symbol();
  turns.set(place, turn);
  place.setAttribute("aria-busy", true);
  for (const badge of place.querySelectorAll(".proof")) badge.replaceWith(html("span", { class: "muted" }, "Asking…"));
  return () => turns.get(place) === turn;
}

/** Fills a place with what `make` gives, or with its error, unless a later call came first. `make` can ask that too. */
export function filler(place) {
  return async (make) => {
    const isLatest = markStale(place);
    const parts = await make(isLatest).catch((error) => [problem(error)]);
    if (!isLatest()) return;
    place.replaceChildren(...parts);
    place.removeAttribute("aria-busy");
  };
}
