// The address holds the view and its query, so that any answer can be shared or gone back to.

import { address, call } from "./api.js";
import { dataView } from "./screens/data.js";
import { distanceView } from "./screens/distance.js";
import { byId, html } from "./dom.js";
import { overviewView } from "./screens/overview.js";
import { markStale, number, setTitle } from "./parts.js";
import { personView } from "./screens/person.js";
import { searchView } from "./screens/search.js";

const RETRY_MS = 2000;
const makers = { distance: distanceView, search: searchView, person: personView, index: overviewView, data: dataView };
const views = new Map(Object.entries(makers).map(([name, make]) => [name, make(byId(name), go, render)]));
let latest = 0, retry;

function go(parameters) {
  history.pushState(null, "", address("./", parameters));
  render();
}

function advice(error) {
  const toData = (text) => html("a", { href: "?view=data" }, text);
  if (error.code === "unauthorized") return ["This service needs a token. ", toData("Enter it under Data"), "."];
  if (error.code !== "no_index") return [error.message];
  return [
    html("h2", {}, "No graph is being served yet"),
    toData("Load an edge file under Data"), ", or start the service with one: ", html("code", {}, "hopmark serve edges.txt"),
    ". To look around first, try ", html("code", {}, "hopmark serve --demo"), ". If a build is under way, this page will notice when it is done.",
  ];
}

async function render() {
  const [turn, query] = [++latest, new URLSearchParams(location.search)];
  const current = views.has(query.get("view")) ? query.get("view") : query.has("keyword") ? "search" : "distance";
  if (byId(current).querySelector("form + .answer")) markStale(byId(current).querySelector(".answer"));
  const [index, error] = await call("index").then((answer) => [answer, null], (failure) => [null, failure]);
  if (turn !== latest) return;
  clearTimeout(retry);
  if (error && error.code !== "unauthorized" && current !== "data") retry = setTimeout(render, RETRY_MS);

  byId("headline").textContent = index ? `${number(index.nodes)} nodes · ${number(index.edges)} edges · ${index.method}` : "";
  const banner = byId("banner");
  banner.hidden = !error || current === "data";
  if (error && banner.dataset.code !== error.code) banner.replaceChildren(...advice(error));
  banner.dataset.code = error?.code ?? "";
  for (const link of document.querySelectorAll("nav [data-view]")) {
    const { view } = link.dataset;
    link.href = address("./", { view, source: ["distance", "search", "person"].includes(view) ? query.get("source") ?? "" : "" });
    if (view === current) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
    byId(view).hidden = view !== current || !banner.hidden;
  }
  document.title = "Hopmark";
  setTitle(byId(current));
  if (banner.hidden) views.get(current)(query, index);
}

addEventListener("popstate", render);
document.querySelector("nav").addEventListener("click", (event) => {
  if (!event.target.dataset.view || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState(null, "", event.target.href);
  render();
});
render();
