// The form that adds or removes one edge, node or keyword. It looks first, so that it can say what changed.

import { call } from "../api.js";
import { byId, html } from "../dom.js";
import { confirmation, counted, nameOf, problem } from "../parts.js";
import { Unsettled, nodePicker } from "../picker.js";

const FIELDS = { target: "Other end", type: "Type", weight: "Weight", time: "Time", name: "New name", keywords: "Its keyword", 1: "Its keyword" };
const NOTHING = "Nothing changed.";

const text = (field) => byId(`change-${field}`).value.trim();
const quoted = (node) => `“${nameOf(node)}”`;
const news = (...nodes) => [...new Set(nodes.filter((node) => node.isNew).map((node) => ` ${quoted(node)} is a new node.`))].join("");

/** The service names a field by its place in the body, such as add.0.object.target. */
function inFormWords(error) {
  const named = (_, place) => `${FIELDS[place.split(".").findLast((step) => step in FIELDS)] ?? "Node"}: `;
  return new Error(error.message.replace(/\b(?:add|remove)\.0([\w.]*): /g, named).replace(": [source, target, weight]", ""));
}

async function send(kind, action, item, said) {
  const { revision } = await call(`admin/${kind}`, {}, { method: "PATCH", body: JSON.stringify({ [action]: [item] }) });
  return `${said}, as revision ${revision}.`;
}

async function holds(node, keyword) {
  if (node.isNew) return false;
  // A search refuses a keyword that nobody has, where it may be a list of others.
  const asking = call("search", { source: node.id, among: node.id, include_source: true, keyword });
  return asking.then(({ results }) => results.length > 0, (error) => (error.code === "invalid_request" ? false : Promise.reject(error)));
}

async function edgesBetween(source, target, index) {
  if (source.isNew || target.isNew) return [];
  const { edges } = await call("search", { source: source.id, among: target.id, edge_type: "*", edges: true });
  return edges.filter((edge) => !index?.directed || edge.source === source.id);
}

async function changeEdge(action, source, target, index, run) {
  if (source.id === target.id) return `An edge needs two different nodes. ${NOTHING}`;
  const [ends, type] = [{ source: source.id, target: target.id }, text("type").normalize()];
  const there = await edgesBetween(source, target, index);
  if (action === "add") {
    const [weight, time] = [index?.weighted && text("weight") ? Number(text("weight")) : null, text("time") ? `${text("time")}T00:00:00Z` : null];
    const old = there.find((edge) => edge.type === type);
    if (old?.weight === weight && old?.time === time) return `That edge is there already. ${NOTHING}`;
    return (await send("edges", "add", { ...ends, type, weight, time }, old ? "Changed its weight or time" : "Added")) + news(source, target);
  }
  const meant = there.filter((edge) => ["", "*", edge.type].includes(type));
  if (!meant.length) return `There is no such edge from ${quoted(source)} to ${quoted(target)}. ${NOTHING}`;
  const remove = (own) => send("edges", "remove", { ...ends, type: own }, "Removed");
  if (type || meant.every((edge) => !edge.type)) return remove(type);
  const choices = meant.map((edge) => [`Remove ${edge.type ? `“${edge.type}”` : "the one with no type"}`, () => run(() => remove(edge.type))]);
  return confirmation(`Which edge from ${quoted(source)} to ${quoted(target)}?`, Object.fromEntries(choices));
}

async function changeKeyword(action, node) {
  const [keyword, isAdded] = [text("keyword"), action === "add"];
  if ((await holds(node, keyword)) === isAdded) return `${quoted(node)} ${isAdded ? "has that keyword already" : "does not have that keyword"}. ${NOTHING}`;
  return (await send("keywords", action, [node.id, keyword], isAdded ? "Added" : "Removed")) + news(node);
}

async function addNode(node) {
  const [name, keyword] = [text("name"), text("keyword")];
  const isRenamed = name && (node.isNew || name !== (await call("node", { id: node.id })).name);
  if (!node.isNew && !isRenamed && (!keyword || (await holds(node, keyword)))) return `${quoted(node)} is there already. ${NOTHING}`;
  return (await send("nodes", "add", { id: node.id, ...(name && { name }), keywords: keyword ? [keyword] : [] }, node.isNew ? "Added" : "Changed")) + news(node);
}

async function offerRemoval(node, index, run) {
  if (node.isNew) return `There is no node ${quoted(node)}. ${NOTHING}`;
  const { keywords, out_degree: out, in_degree: back } = await call("node", { id: node.id });
  const choices = { "Remove the node": () => run(() => send("nodes", "remove", node.id, "Removed"), node.id) };
  if (text("keyword")) choices["Remove only that keyword"] = () => run(() => changeKeyword("remove", node));
  const lost = `its name, ${counted(keywords.length, "keyword")}, and its edges to ${counted(index?.directed ? out + back : out, "neighbour")}`;
  return confirmation(`Remove ${quoted(node)}, with ${lost}?`, choices);
}

/** Gives a function that takes the live index. */
export function changeForm(refresh) {
  const [form, kind, outcome] = [byId("change"), byId("change-kind"), byId("change-outcome")];
  const pickers = ["id", "target"].map((name) => nodePicker(byId(`change-${name}`), { mayBeNew: true, onPick: () => {} }));
  let index = null;
  function showFields() {
    for (const field of form.querySelectorAll("[data-kinds]")) field.hidden = !field.dataset.kinds.includes(kind.value);
    byId("change-weight").parentElement.hidden ||= !index?.weighted;
    byId("change-target").required = kind.value === "edges";
    byId("change-keyword").required = kind.value === "keywords";
  }
  async function run(step, removed) {
    outcome.replaceChildren();
    try {
      const said = await step();
      outcome.replaceChildren(typeof said === "string" ? html("p", {}, said) : said);
      outcome.querySelector("button:last-child")?.focus();
      if (typeof said !== "string" || said.endsWith(NOTHING)) return;
      pickers.forEach((picker) => picker.forget(removed));
      refresh();
    } catch (error) {
      if (!(error instanceof Unsettled)) outcome.replaceChildren(problem(inFormWords(error)));
    }
  }
  kind.addEventListener("change", showFields);
  form.addEventListener("input", () => outcome.replaceChildren()); // which spoke of what was there before
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const action = event.submitter.value;
    run(async () => {
      const [node, other] = [await pickers[0].node(), kind.value === "edges" && (await pickers[1].node())];
      if (!node || other === null) throw new Error("Name the node, by its id or its name.");
      index = await call("index").catch((error) => (error.code === "no_index" ? null : Promise.reject(error)));
      if (other) return changeEdge(action, node, other, index, run);
      if (kind.value === "keywords") return changeKeyword(action, node);
      return action === "add" ? addNode(node) : offerRemoval(node, index, run);
    });
  });
  return (live) => {
    index = live;
    showFields();
  };
}
