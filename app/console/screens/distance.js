// The view of two nodes: their distance, and a path between them.

import { call } from "../api.js";
import { byId, html } from "../dom.js";
import { card, curl, filler, length, pathList, proof, quietButton } from "../parts.js";
import { nodePicker } from "../picker.js";

export function distanceView(section, go) {
  const source = nodePicker(byId("distance-source"));
  const target = nodePicker(byId("distance-target"));
  const fill = filler(section.querySelector(".answer"));
  const ask = async (from, to) => go({ view: "distance", source: await from.id(), target: await to.id() });
  section.querySelector("form").addEventListener("submit", (event) => {
    event.preventDefault();
    ask(source, target);
  });
  byId("swap").addEventListener("click", () => ask(target, source));

  return (query, index) => {
    const given = (name) => query.get(name) ?? index.example?.[name] ?? "";
    const asked = { source: given("source"), target: given("target"), exact: query.get("exact") ?? "" };
    source.show(asked.source);
    target.show(asked.target);
    fill(async () => {
      if (!asked.source || !asked.target) return [];
      const [answer, route] = await Promise.all([call("distance", asked), call("path", { ...asked, exact: "" })]);
      const prove = () => go({ view: "distance", ...asked, exact: true });
      return [
        card(
          html("p", { class: "verdict" }, html("span", { class: "figure" }, length(answer.distance, index)),
            proof(answer.exact), !answer.exact && quietButton("Prove it", prove)),
          !answer.exact && route.path && html("p", { class: "muted" }, `The path below is a true shortest one: ${length(route.distance, index)}.`),
          route.path ? pathList(route.path) : html("p", { class: "muted" }, "No path leads from the first node to the second."),
        ),
        curl("distance", asked),
      ];
    });
  };
}
