// Files that are checked but not live: the preview of one, and the list of all.

import { html } from "../dom.js";
import { report } from "./jobs.js";
import { card, number, quietButton, size } from "../parts.js";

export const TABLES = { graph: "edges", nodes: "node table", keywords: "keyword table" };

function replaced(table, { has_changes: hasChanges }, live) {
  const kind = live && `${live.directed ? "directed" : "undirected"}${live.weighted ? ", weighted" : ""}`;
  const what = table === "graph" && live ? `the live graph, of ${number(live.edges)} ${kind} edges` : `the stored ${TABLES[table]}`;
  return `Going live replaces ${what}.${hasChanges ? " The changes that were made to it by hand or through the API go too." : ""}`;
}

/** `guesses` is a form that changes how the file is read. A file that was sent from elsewhere has none. */
export function preview(filename, table, { replaces, ...found }, live, guesses, onAccept, onDiscard) {
  return card(html("h2", {}, `How ${filename || "the file"} was understood`),
    guesses === undefined ? html("p", { class: "muted" }, "It goes live as shown here. To read it otherwise, choose the file again.") : guesses, report(found),
    html("p", { class: replaces?.has_changes ? "replaced notice" : "replaced" }, replaces ? replaced(table, replaces, live) : "It replaces nothing."),
    html("div", { class: "actions" }, html("button", { type: "button", onclick: onAccept }, "Go live"), quietButton("Discard", onDiscard)));
}

export function stagedList(files, onReview, onDiscard) {
  const row = (file) => html("li", { class: "actions" },
    html("span", {}, html("bdi", {}, file.filename || `The file of job ${file.job}`), html("span", { class: "muted" },
      ` ${TABLES[file.table]}, ${size(file.bytes)}${file.is_named ? "" : "; the next reindex or upload through the API takes it up"}`)),
    quietButton("Review", () => onReview(file)), quietButton("Discard it", () => onDiscard(file.job)));
  return files.length ? [card(html("h2", {}, "Staged, and not live"), html("ul", {}, files.map(row)))] : [];
}
