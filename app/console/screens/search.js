// The view of the nearest matches, by keyword or by name.

import { call } from "../api.js";
import { byId, html } from "../dom.js";
import { card, curl, filler, length, nameOf, nodeText, number, pathList, proof, quietButton, setTitle } from "../parts.js";
import { keywordPicker, nodePicker, nodesPicker } from "../picker.js";
import { exampleFor, exampleNote, hasRelations, question, unknownTypes } from "../question.js";
import { rings } from "../rings.js";

export function searchView(section, go) {
  const source = nodePicker(byId("search-source"));
  const keywords = keywordPicker(byId("search-keywords"));
  const [others, avoid] = ["others", "avoid"].map((name) => nodesPicker(byId(`search-${name}`), byId(`search-${name}-chips`)));
  const [match, k] = [byId("search-match"), byId("search-k")];
  const narrowing = Object.entries({ prefix: byId("search-prefix"), min_distance: byId("search-min"), max_distance: byId("search-max") });
  const narrowed = (valueOf) => Object.fromEntries(narrowing.map(([name, input]) => [name, valueOf(name, input)]));
  const { fill, showFilters } = question(section, go, async () => ({
    source: await source.id(), also: await others.values(), keyword: keywords.keywords(), match: match.value, k: k.value,
    avoid: await avoid.values(), ...narrowed((_, input) => input.value.trim()),
  }));
  const suggestion = (keyword) =>
    quietButton(keyword, () => {
      keywords.show([keyword]);
      section.querySelector("form").requestSubmit();
    });

  return (query, index) => {
    const example = exampleFor(query, index), isFirstVisit = [...query.keys()].every((name) => name === "view" || name === "source");
    const [first, also] = [query.get("source") ?? example?.source ?? "", query.getAll("also")];
    const filters = { avoid: query.getAll("avoid"), ...showFilters(query, index) };
    const asked = {
      ...(also.length ? { sources: [first, ...also] } : { source: first }),
      keyword: isFirstVisit ? index.common_keywords.slice(0, 1) : query.getAll("keyword"),
      match: query.get("match") === "any" ? "any" : "",
      k: query.get("k") ?? 10,
      ...narrowed((name, input) => (input.value = query.get(name) ?? "")),
      ...filters,
      exact: query.get("exact") ?? "",
    };
    source.show(first);
    others.show(also);
    keywords.show(asked.keyword);
    avoid.show(filters.avoid);
    [match.value, k.value] = [asked.match || "all", asked.k];
    byId("suggested").replaceChildren(...index.common_keywords.map(suggestion));
    fill(async (isLatest) => {
      if (!index.keywords && asked.keyword.length) return [card("No keywords are loaded. Add a node or keyword file under Data, or with --nodes or --keywords.")];
      if (!first) return [];
      const [answer, node] = await Promise.all([call("search", asked), call("node", { id: first })]);
      const centre = also.length ? { name: `${nameOf(node)} +${also.length}` } : node;
      if (!example && isLatest()) setTitle(section, [asked.keyword.join("; "), nameOf(centre)].filter(Boolean).join(" around "));
      const unknown = answer.unknown_keywords && `No node has the keyword “${answer.unknown_keywords.join("” or “")}”`;
      if (unknown && !answer.results.length) return [card(html("b", {}, unknown)), curl("search", asked)];
      const prove = () => go({ view: "search", ...asked, exact: true });
      const verdict = [
        html("p", { class: "verdict" }, heading(answer, asked, filters), unknown ? html("span", { class: "muted" }, unknown) : null,
          proof(answer.exact), !answer.exact && quietButton("Prove it", prove)),
        ...unknownTypes(answer),
      ];
      return [...exampleNote(example), ...(answer.results.length ? found(answer, centre, verdict, index, filters) : [card(verdict)]), curl("search", asked)];
    });
  };
}

/** Counting all matches takes a whole search, so that number comes later. */
function heading({ results, next }, { source, keyword, match, prefix, min_distance: least, max_distance }, filters) {
  const shown = number(results.length);
  const text = html("b", {}, !results.length ? "No match is within reach" : next ? `The nearest ${shown}; there are more` : `All ${shown} within reach`);
  if (next && source && !prefix && !least) {
    call("reach", { source, keyword, match, max_distance, ...filters }).then(({ count }) => (text.textContent = `The nearest ${shown} of ${number(count)}`), () => {});
  }
  return text;
}

function found({ results }, centre, verdict, index, filters) {
  const trail = html("div", { class: "trail" });
  const fillTrail = filler(trail);
  const [drawing, drawPath] = rings(centre, results, index.weighted, choose);
  const buttons = results.map((result, i) =>
    html("button", { type: "button", "aria-pressed": false, onclick: () => choose(i) },
      html("b", {}, `${result.exact ? "" : "≤ "}${number(result.distance)}`), nodeText(result)));

  async function choose(chosen) {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === chosen));
    await fillTrail(async () => {
      const { id, source = centre.id } = results[chosen];
      const route = await call("path", { source, target: id, ...filters, edges: hasRelations(index) || "" });
      if (buttons[chosen].getAttribute("aria-pressed") === "true") drawPath(chosen, route.path ?? []);
      return [card(html("h2", {}, `A shortest path: ${length(route.distance, index)}`), pathList(route, index))];
    });
    trail.scrollIntoView({ block: "nearest" });
  }
  const list = html("ol", { class: "results", "aria-label": "Results. Choose one to see the path to it." }, buttons.map((button) => html("li", {}, button)));
  return [html("div", { class: "columns" }, card(drawing), card(verdict, list)), trail];
}
