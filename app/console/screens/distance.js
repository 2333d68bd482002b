// The view of two nodes: their distance, and a path between them.

import { call } from "../api.js";
import { byId, html } from "../dom.js";
import { card, curl, length, nameOf, pathList, proof, quietButton, setTitle } from "../parts.js";
import { nodePicker } from "../picker.js";
import { exampleFor, exampleNote, hasRelations, question, unknownTypes } from "../question.js";

export function distanceView(section, go) {
  const source = nodePicker(byId("distance-source"));
  const target = nodePicker(byId("distance-target"));
  const { ask, fill, showFilters } = question(section, go, async () => ({ source: await source.id(), target: await target.id() }));
  byId("swap").addEventListener("click", () => {
    if (byId("distance-source").value || byId("distance-target").value) ask((ends) => ({ source: ends.target, target: ends.source }));
  });

  return (query, index) => {
    const example = exampleFor(query, index), given = (name) => query.get(name) ?? example?.[name] ?? "";
    const asked = { source: given("source"), target: given("target"), ...showFilters(query, index), exact: query.get("exact") ?? "" };
    source.show(asked.source);
    target.show(asked.target);
    fill(async (isLatest) => {
      if (!asked.source || !asked.target) return [];
      const [answer, route] = await Promise.all([call("distance", asked), call("path", { ...asked, exact: "", edges: hasRelations(index) || "" })]);
      const prove = () => go({ view: "distance", ...asked, exact: true });
      if (!example && isLatest()) setTitle(section, [route.path?.[0] ?? { id: asked.source }, route.path?.at(-1) ?? { id: asked.target }].map(nameOf).join(" to "));
      return [
        ...exampleNote(example),
        card(
          html("p", { class: "verdict" }, html("span", { class: "figure" }, length(answer.distance, index)),
            proof(answer.exact), !answer.exact && quietButton("Prove it", prove)),
          unknownTypes(answer),
          !answer.exact && route.path && html("p", { class: "muted" }, `The path below is a true shortest one: ${length(route.distance, index)}.`),
          route.path ? pathList(route, index) : html("p", { class: "muted" }, "No path leads from the first node to the second."),
        ),
        curl("distance", asked),
      ];
    });
  };
}
