// The view of a keyword's nearest holders.

import { call } from "./api.js";
import { byId, html } from "./dom.js";
import { card, curl, filler, length, nodeText, number, pathList, proof, quietButton } from "./parts.js";
import { keywordPicker, nodePicker } from "./picker.js";
import { rings } from "./rings.js";

export function searchView(section, go) {
  const form = section.querySelector("form");
  const source = nodePicker(byId("search-source"));
  const keywords = keywordPicker(byId("search-keywords"));
  const [match, k] = [byId("search-match"), byId("search-k")];
  const fill = filler(section.querySelector(".answer"));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    go({ view: "search", source: await source.id(), keyword: keywords.keywords(), match: match.value, k: k.value });
  });
  const suggestion = (keyword) =>
    quietButton(keyword, () => {
      keywords.show([keyword]);
      form.requestSubmit();
    });

  return (query, index) => {
    const asked = {
      source: query.get("source") ?? index.example?.source ?? "",
      keyword: query.has("keyword") ? query.getAll("keyword") : index.common_keywords.slice(0, 1),
      match: query.get("match") === "any" ? "any" : "",
      k: query.get("k") ?? 10,
      exact: query.get("exact") ?? "",
    };
    source.show(asked.source);
    keywords.show(asked.keyword);
    [match.value, k.value] = [asked.match || "all", asked.k];
    byId("suggested").replaceChildren(...index.common_keywords.map(suggestion));
    fill(async () => {
      if (!index.keywords) return [card("No keywords are loaded. Add a node or keyword file under Data, or with --nodes or --keywords.")];
      if (!asked.source || !asked.keyword.length) return [];
      const [answer, centre] = await Promise.all([call("search", asked), call("node", { id: asked.source })]);
      const prove = () => go({ view: "search", ...asked, exact: true });
      const heading = answer.results.length ? `The nearest ${number(answer.results.length)}` : "No holder is within reach";
      const verdict = html("p", { class: "verdict" }, html("b", {}, heading), proof(answer.exact), !answer.exact && quietButton("Prove it", prove));
      return [...(answer.results.length ? found(answer, centre, verdict, index) : [card(verdict)]), curl("search", asked)];
    });
  };
}

function found({ results }, centre, verdict, index) {
  const trail = html("div");
  const fillTrail = filler(trail);
  const [drawing, drawPath] = rings(centre, results, index.weighted, choose);
  const buttons = results.map((result, i) =>
    html("button", { type: "button", "aria-pressed": false, onclick: () => choose(i) },
      html("b", {}, `${result.exact ? "" : "≤ "}${number(result.distance)}`), nodeText(result)));

  function choose(chosen) {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === chosen));
    fillTrail(async () => {
      const { path, distance } = await call("path", { source: centre.id, target: results[chosen].id });
      if (buttons[chosen].getAttribute("aria-pressed") === "true") drawPath(chosen, path ?? []);
      return [card(html("h2", {}, `A shortest path: ${length(distance, index)}`), pathList(path ?? []))];
    });
  }
  const list = html("ol", { class: "results", "aria-label": "Results. Choose one to see the path to it." }, buttons.map((button) => html("li", {}, button)));
  return [html("div", { class: "columns" }, card(drawing), card(verdict, list)), trail];
}
