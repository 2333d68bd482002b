// The view of the index: its size, its measured accuracy, and how distances are spread.

import { call } from "../api.js";
import { html } from "../dom.js";
import { bars, card, curl, facts, filler, number, percent, problem, size } from "../parts.js";

const MOST_TYPES = 12;

const tile = (figure, caption) => card(html("span", { class: "figure" }, figure), html("span", { class: "muted" }, caption));

function spread({ distance_spread: bins, accuracy }) {
  const unreachable = accuracy.pairs - accuracy.reachable_pairs;
  const rows = bins.map(({ least, most, pairs }) => [least === most ? number(least) : `${number(least)}–${number(most)}`, pairs]);
  if (unreachable) rows.push(["No route", unreachable]);
  return bars(rows, (pairs) => percent(pairs / accuracy.pairs, 1));
}

function types({ edge_types: all }) {
  const rows = all.toSorted((a, b) => b.edges - a.edges).slice(0, MOST_TYPES).map((own) => [`${own.type || "No type"}${own.default ? "" : " (not by default)"}`, own.edges]);
  return all.some(({ type }) => type) ? [card(html("h2", {}, `Edge types${all.length > rows.length ? `: the commonest ${rows.length} of ${number(all.length)}` : ""}`), bars(rows, number))] : [];
}

async function database() {
  const { state, position, lag_seconds: lag, rows_left_out: leftOut, detail } = await call("sync");
  if (state === "none") return [];
  return [card(
    html("h2", {}, "Database"),
    ...(detail ? [html("p", { class: state === "stopped" ? "problem" : "muted" }, detail)] : []),
    facts([
      ["State", state[0].toUpperCase() + state.slice(1)],
      ["Behind by", lag === null ? "Not known" : `${number(Number(lag.toFixed(2)))} s`],
      ["Rows left out", leftOut ? `${number(leftOut)}. hopmark sync --check lists them.` : "0"],
      ["Position", position ?? "None"],
    ]))];
}

export function overviewView(section) {
  const followed = html("div", { id: "database" }), showFollowed = filler(followed);
  return (_, index) => {
    showFollowed(database);
    const { accuracy, rebuild_error: failure } = index;
    section.querySelector(".answer").replaceChildren(
      ...(failure ? [problem({ message: `The last rebuild failed. Answers are still right, but may be slower. ${failure.detail}` })] : []),
      html("div", { class: "tiles" },
        tile(number(index.nodes), "nodes"),
        tile(number(index.edges), `${index.directed ? "directed" : "undirected"}${index.weighted ? ", weighted" : ""} edges`),
        tile(size(index.label_bytes), "of labels"),
        index.method === "exact" ? tile("Exact", "every answer is proven") : tile(percent(accuracy.relative_stretch), "measured stretch")),
      followed,
      html("div", { class: "columns" },
        card(html("h2", {}, `True distances of ${number(accuracy.pairs)} random pairs`), spread(index)),
        card(html("h2", {}, "Details"), facts([
          ["Method", `${index.method}, ${index.parameters.order ?? "no"} order`],
          ["Landmarks", number(index.global_landmarks)],
          ["Entries per node", index.entries_per_node.toFixed(1)],
          ["Relative stretch", percent(accuracy.relative_stretch, 3)],
          ...(index.method === "exact" ? [] : accuracy.near.map((near) => [`… of ${near.hops}-hop pairs`, percent(near.relative_stretch, 3)])),
          ["Largest excess", number(accuracy.max_additive_stretch)],
          ["False disconnects", number(accuracy.false_disconnects)],
          ["Keywords", `${number(index.keywords)}, in ${size(index.search_bytes)}`],
          ["Pending changes", number(index.pending_changes)],
          ["Revision", String(index.revision)],
          ["Held in memory", index.held ? "Yes" : "No"],
          ["Built", index.index === "none" ? "Not yet" : `${new Date(index.built_at).toLocaleString()}, in ${index.seconds.total.toFixed(1)} s`],
          ["Id", index.index],
        ]))),
      ...types(index),
      curl("index"),
    );
  };
}
