// The view of one person: neighbours and suggestions; and with a second, what connects the two.

import { call } from "../api.js";
import { braid } from "../braid.js";
import { byId, html } from "../dom.js";
import { card, curl, filler, length, nameOf, nodeText, number, quietButton } from "../parts.js";
import { nodePicker } from "../picker.js";

const PAGE = 50, PATHS = 8;

const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const row = (node, onChoose, figure = null) =>
  html("li", {}, html("button", { type: "button", onclick: () => onChoose(node.id) }, figure && html("b", {}, figure), nodeText(node)));

/** A card of a route's nodes, which fetches further pages on request. */
async function pagedCard(route, asked, noun, onChoose) {
  const [heading, list] = [html("h2"), html("ol", { class: "results" })];
  let cursor = "";
  const more = quietButton("More", () => turn().catch((error) => (heading.textContent = error.message)));
  async function turn() {
    more.disabled = true;
    const page = await call(route, { ...asked, limit: PAGE, cursor }).finally(() => (more.disabled = false));
    heading.textContent = counted(page.count, noun);
    list.append(...page.nodes.map((node) => row(node, onChoose)));
    [cursor, more.hidden] = [page.next, !page.next];
  }
  await turn();
  return html("div", { class: `card ${route}` }, heading, list, more);
}

export function personView(section, go) {
  const source = nodePicker(byId("person-source"));
  const target = nodePicker(byId("person-target"));
  const direction = byId("person-direction");
  const fill = filler(section.querySelector(".answer"));
  const way = () => (direction.value === "out" ? "" : direction.value);
  const visit = (id) => go({ view: "person", source: id, direction: way() });
  section.querySelector("form").addEventListener("submit", async (event) => {
    event.preventDefault();
    go({ view: "person", source: await source.id(), target: await target.id(), direction: way() });
  });

  async function alone({ source: id, direction }) {
    const [neighbours, { results }] = await Promise.all([
      pagedCard("neighbors", { id, direction }, "neighbour", visit), call("suggestions", { source: id, direction })]);
    const compare = (other) => go({ view: "person", source: id, target: other, direction });
    const suggestions = html("div", { class: "card suggestions" }, html("h2", {}, "Suggestions, by mutual friends"),
      results.length ? html("ol", { class: "results" }, results.map((node) => row(node, compare, number(node.mutual))))
        : html("p", { class: "muted" }, "Nobody is two steps away."));
    return html("div", { class: "columns even" }, neighbours, suggestions);
  }
  async function together(asked, index) {
    const [mutual, { distance, count, paths }] = await Promise.all([
      pagedCard("mutual", asked, "mutual friend", visit), call("paths", { ...asked, limit: PATHS })]);
    const total = count === null ? "Some shortest paths" : `${count === 2 ** 53 ? "At least " : ""}${counted(count, "shortest path")}`;
    const verdict = html("p", { class: "verdict" }, html("span", { class: "figure" }, length(distance, index)),
      paths.length > 0 && html("span", { class: "muted" }, count > paths.length ? `${total}, of which ${paths.length} are drawn` : total));
    return html("div", { class: "columns" }, card(verdict, paths.length > 0 && braid(paths, visit)), mutual);
  }

  return (query, index) => {
    const asked = { source: query.get("source") ?? index.example?.source ?? "", target: query.get("target") ?? "", direction: query.get("direction") ?? "" };
    source.show(asked.source);
    target.show(asked.target);
    direction.value = asked.direction || "out";
    direction.parentElement.hidden = !index.directed;
    fill(async () => {
      if (!asked.source) return [];
      const [person, pair, own] = await Promise.all([call("node", { id: asked.source }), asked.target && together(asked, index), alone(asked)]);
      const about = html("p", { class: "verdict" }, html("b", {}, html("bdi", {}, nameOf(person))),
        person.keywords.slice(0, 12).map((keyword) => html("span", { class: "badge" }, keyword)));
      return [pair, about, own, curl(asked.target ? "paths" : "suggestions", asked)].filter(Boolean);
    });
  };
}
