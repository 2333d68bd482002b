// The view of the nearest matches, by keyword or by name.

import { call } from "../api.js";
import { byId, html } from "../dom.js";
import { card, curl, filler, length, nodeText, number, pathList, proof, quietButton } from "../parts.js";
import { keywordPicker, nodePicker, nodesPicker } from "../picker.js";
import { rings } from "../rings.js";

export function searchView(section, go) {
  const form = section.querySelector("form");
  const source = nodePicker(byId("search-source"));
  const keywords = keywordPicker(byId("search-keywords"));
  const avoid = nodesPicker(byId("search-avoid"), byId("avoided"));
  const [match, k] = [byId("search-match"), byId("search-k")];
  const narrowing = Object.entries({ prefix: byId("search-prefix"), min_distance: byId("search-min"), max_distance: byId("search-max") });
  const narrowed = (valueOf) => Object.fromEntries(narrowing.map(([name, input]) => [name, valueOf(name, input)]));
  const fill = filler(section.querySelector(".answer"));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    go({ view: "search", source: await source.id(), keyword: keywords.keywords(), match: match.value, k: k.value,
      avoid: await avoid.ids(), ...narrowed((_, input) => input.value.trim()) });
  });
  const suggestion = (keyword) =>
    quietButton(keyword, () => {
      keywords.show([keyword]);
      form.requestSubmit();
    });

  return (query, index) => {
    const isFirstVisit = [...query.keys()].every((name) => name === "view" || name === "source");
    const asked = {
      source: query.get("source") ?? index.example?.source ?? "",
      keyword: isFirstVisit ? index.common_keywords.slice(0, 1) : query.getAll("keyword"),
      match: query.get("match") === "any" ? "any" : "",
      k: query.get("k") ?? 10,
      avoid: query.getAll("avoid"),
      ...narrowed((name, input) => (input.value = query.get(name) ?? "")),
      exact: query.get("exact") ?? "",
    };
    source.show(asked.source);
    keywords.show(asked.keyword);
    avoid.show(asked.avoid);
    [match.value, k.value] = [asked.match || "all", asked.k];
    byId("suggested").replaceChildren(...index.common_keywords.map(suggestion));
    fill(async () => {
      if (!index.keywords && asked.keyword.length) return [card("No keywords are loaded. Add a node or keyword file under Data, or with --nodes or --keywords.")];
      if (!asked.source) return [];
      const [answer, centre] = await Promise.all([call("search", asked), call("node", { id: asked.source })]);
      const prove = () => go({ view: "search", ...asked, exact: true });
      const unknown = answer.unknown_keywords && `No node has the keyword “${answer.unknown_keywords.join("” or “")}”`;
      if (unknown && !answer.results.length) return [card(html("b", {}, unknown)), curl("search", asked)];
      const heading = answer.results.length ? `The nearest ${number(answer.results.length)}` : "No match is within reach";
      const verdict = html("p", { class: "verdict" }, html("b", {}, heading), unknown ? html("span", { class: "muted" }, unknown) : null, proof(answer.exact), !answer.exact && quietButton("Prove it", prove));
      return [...(answer.results.length ? found(answer, centre, verdict, index, asked.avoid) : [card(verdict)]), curl("search", asked)];
    });
  };
}

function found({ results }, centre, verdict, index, avoid) {
  const trail = html("div");
  const fillTrail = filler(trail);
  const [drawing, drawPath] = rings(centre, results, index.weighted, choose);
  const buttons = results.map((result, i) =>
    html("button", { type: "button", "aria-pressed": false, onclick: () => choose(i) },
      html("b", {}, `${result.exact ? "" : "≤ "}${number(result.distance)}`), nodeText(result)));

  function choose(chosen) {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === chosen));
    fillTrail(async () => {
      const { path, distance } = await call("path", { source: centre.id, target: results[chosen].id, avoid });
      if (buttons[chosen].getAttribute("aria-pressed") === "true") drawPath(chosen, path ?? []);
      return [card(html("h2", {}, `A shortest path: ${length(distance, index)}`), pathList(path ?? []))];
    });
  }
  const list = html("ol", { class: "results", "aria-label": "Results. Choose one to see the path to it." }, buttons.map((button) => html("li", {}, button)));
  return [html("div", { class: "columns" }, card(drawing), card(verdict, list)), trail];
}
