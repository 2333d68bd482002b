// The view of one person: their circle, suggestions and reach; and with a second, what connects the two.

import { call } from "../api.js";
import { braid } from "../braid.js";
import { circle } from "../circle.js";
import { byId, html } from "../dom.js";
import { bars, card, counted, curl, filler, length, nameOf, nodeText, number, quietButton, setTitle } from "../parts.js";
import { nodePicker } from "../picker.js";
import { exampleFor, exampleNote, hasRelations, question, unknownTypes } from "../question.js";

const PAGE = 50, PATHS = 8, DRAWN = 30, LEVELS = 12;

const row = (node, onChoose, figure = null) =>
  html("li", {}, html("button", { type: "button", onclick: () => onChoose(node.id) }, figure && html("b", {}, figure), nodeText(node)));
const share = (shown, count, noun) => `${shown < count ? `${number(shown)} of ` : ""}${counted(count, noun)}`;

/** A card of a route's nodes, which fetches further pages on request; and its first page. */
async function pagedCard(route, asked, noun, onChoose) {
  const [heading, list] = [html("h2"), html("ol", { class: "results" })];
  let cursor = "", isTurning = false;
  async function turn() {
    const page = await call(route, { ...asked, limit: PAGE, cursor });
    list.append(...page.nodes.map((node) => row(node, onChoose)));
    heading.textContent = share(list.children.length, page.count, noun);
    [cursor, more.hidden] = [page.next, !page.next];
    return page;
  }
  const more = quietButton("More", async () => {
    if (isTurning) return;
    const first = list.children.length;
    isTurning = true;
    await turn().catch((error) => (heading.textContent = error.message));
    isTurning = false;
    list.children[first]?.firstChild.focus();
  });
  return [html("div", { class: `card ${route}` }, heading, list, more), await turn()];
}

async function circleCard(person, { nodes, count }, filters, index, onChoose) {
  const drawn = nodes.slice(0, DRAWN);
  if (!drawn.length) return [card(html("h2", {}, "Their circle"), html("p", { class: "muted" }, "No edge leads anywhere."))];
  const { edges } = await call("search", { source: person.id, among: drawn.map(({ id }) => id), k: drawn.length, edges: true, ...filters });
  const among = edges.filter(({ source, target }) => source !== person.id && target !== person.id).length;
  return [card(html("h2", {}, `Their circle: ${share(drawn.length, count, "neighbour")}, with ${counted(among, "edge")} among them`),
    circle(person, drawn, edges, index.directed, onChoose))];
}

async function reachCard(source, filters, index) {
  const { count, total_distance: total, levels } = await call("reach", { source, ...filters });
  const width = Math.ceil((levels?.at(-1)?.distance ?? 1) / LEVELS), bins = [];
  for (const { distance, count: own } of levels ?? []) {
    const bin = Math.floor((distance - 1) / width);
    (bins[bin] ??= [width > 1 ? `${bin * width + 1}–${(bin + 1) * width}` : length(distance, index), 0])[1] += own;
  }
  const mean = count > 0 && html("p", { class: "muted" }, `On average ${number(Number((total / count).toPrecision(3)))} away`);
  return [html("div", { class: "card reach" }, html("h2", {}, `Reaches ${counted(count, "node")}`), mean, bars(bins.filter(Boolean), number))];
}

/** A place that is filled once its answer comes, so that the rest need not wait for that. */
function later(make) {
  const place = html("div");
  filler(place)(make);
  return place;
}

export function personView(section, go) {
  const source = nodePicker(byId("person-source"));
  const target = nodePicker(byId("person-target"));
  const { fill, showFilters } = question(section, go, async () => ({ source: await source.id(), target: await target.id() }));

  return (query, index) => {
    const example = exampleFor(query, index), filters = showFilters(query, index);
    const [id, other] = [query.get("source") ?? example?.source ?? "", query.get("target") ?? ""];
    const asked = { source: id, target: other, ...filters };
    function visit(first, second = "") {
      go({ view: "person", source: first, target: second, ...filters });
      section.querySelector("h1").focus();
    }

    async function alone(isLatest) {
      const [person, [neighbours, page], { results }] = await Promise.all([
        call("node", { id }), pagedCard("neighbors", { id, ...filters }, "neighbour", visit), call("suggestions", { source: id, ...filters })]);
      if (!example && isLatest()) setTitle(section, nameOf(person));
      const suggestions = html("div", { class: "card suggestions" }, html("h2", {}, "Suggestions, by mutual friends"),
        results.length ? html("ol", { class: "results" }, results.map((node) => row(node, (own) => visit(id, own), number(node.mutual))))
          : html("p", { class: "muted" }, "Nobody is two steps away."));
      return [
        html("p", { class: "verdict" }, html("b", {}, html("bdi", {}, nameOf(person))), person.keywords.slice(0, 12).map((keyword) => html("span", { class: "badge" }, keyword)),
          person.keywords.length > 12 && html("span", { class: "muted" }, share(12, person.keywords.length, "keyword"))),
        ...unknownTypes(page),
        html("div", { class: "columns" }, later(() => circleCard(person, page, filters, index, visit)), later(() => reachCard(id, filters, index))),
        html("div", { class: "columns even" }, neighbours, suggestions),
      ];
    }
    async function together() {
      const [[mutual], found] = await Promise.all([
        pagedCard("mutual", asked, "mutual friend", visit), call("paths", { ...asked, limit: PATHS, edges: hasRelations(index) || "" })]);
      const { distance, count, paths } = found;
      const total = count === null ? "Some shortest paths" : `${count === 2 ** 53 ? "At least " : ""}${counted(count, "shortest path")}`;
      const verdict = html("p", { class: "verdict" }, html("span", { class: "figure" }, length(distance, index)),
        paths.length > 0 && html("span", { class: "muted" }, count > paths.length ? `${total}, of which ${paths.length} are drawn` : total));
      return [html("div", { class: "columns" }, card(verdict, paths.length > 0 && braid(found, visit)), mutual)];
    }

    source.show(id);
    target.show(other);
    fill(async (isLatest) => {
      if (!id) return [];
      const [pair, own] = await Promise.all([other ? together() : [], alone(isLatest)]);
      return [...exampleNote(example), ...pair, ...own, curl(other ? "paths" : "suggestions", asked)];
    });
  };
}
