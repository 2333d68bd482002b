// Inputs for nodes, keywords and edge types, with completion.

import { call } from "./api.js";
import { combobox } from "./combobox.js";
import { counted, nameOf, number, quietButton } from "./parts.js";

const LISTED = 8, LISTED_IF_ASKED = 100, COMPARED = 1000;

/** What was typed does not say which node is meant. Its field asks. */
export class Unsettled extends Error {}

const words = (name) => (name ?? "").normalize("NFKD").replace(/\p{Mn}/gu, "").toLowerCase().split(/[\s,]+/).filter(Boolean).sort().join(" ");
const nodeOption = (node) => ({ node, text: nameOf(node), note: `${node.name === null ? "" : `${node.id} · `}${counted(node.degree, "edge")}` });
const newOption = (id) => ({ node: { id, name: null, isNew: true }, text: id, note: "a new node" });

async function matches(prefix, limit) {
  try {
    return await call("nodes", { prefix, limit, order: "degree" });
  } catch (error) {
    if (error.code === "no_index") return { nodes: [], count: 0 };
    throw error;
  }
}

/** `onPick` hears of a node that is chosen from the list, and whether that answers a question. */
export function nodePicker(input, { onPick = (_, wasAsked) => wasAsked && input.form.requestSubmit(), mayBeNew = false } = {}) {
  let chosen = null, isAsking = false;
  function set(node) {
    chosen = node;
    input.value = node ? nameOf(node) : "";
    return node;
  }
  async function suggest() {
    isAsking = false;
    const text = input.value.trim(), { nodes, count } = await matches(text, LISTED);
    if (!count) return { hint: text && (mayBeNew ? "No node has this id or name, so it will be a new one." : "No node has this id or name.") };
    return { options: nodes.map(nodeOption), hint: count > nodes.length ? `The best-connected ${nodes.length} of ${number(count)}` : "" };
  }
  const offer = combobox(input, suggest, ({ node }) => {
    const wasAsked = isAsking;
    isAsking = false;
    onPick(set(node), wasAsked);
  });
  function ask(hint, nodes, more = []) {
    input.closest("details")?.setAttribute("open", "");
    input.focus();
    isAsking = true;
    offer({ hint, options: [...more, ...nodes.slice(0, LISTED_IF_ASKED).map(nodeOption)] });
    throw new Unsettled(hint);
  }
  input.placeholder = "A name or an id";
  input.addEventListener("focus", () => input.select());
  input.addEventListener("input", () => (chosen = null));

  /** The node that was picked; or else the only one that the text can mean. Null for an empty field. */
  async function node() {
    const text = input.value.trim();
    if (!text) return null;
    if (chosen && text === nameOf(chosen).trim()) return chosen;
    const { nodes, count } = await matches(text, COMPARED);
    if (input.value.trim() !== text) throw new Unsettled("It was typed over meanwhile.");
    const meant = nodes.filter((own) => own.id === text.normalize() || words(own.name) === words(text));
    if (meant.length === 1 && (count === nodes.length || meant[0].id === text.normalize())) return set(meant[0]);
    if (meant.length > 1) ask(`${count > nodes.length ? "At least " : ""}${number(meant.length)} nodes are called that. Choose one.`, meant);
    if (!count) return mayBeNew ? newOption(text).node : ask("No node has this id or name.", []);
    if (mayBeNew) ask("No node has just this id or name. Choose a new one, or one that is there.", nodes, [newOption(text)]);
    if (count === 1 && !nodes[0].id.startsWith(text)) return set(nodes[0]);
    return ask(`${count === 1 ? "No node has just this id" : `${number(count)} nodes match`}. Choose one.`, nodes);
  }
  return {
    node,
    id: async () => (await node())?.id ?? "",
    async show(id) {
      if (chosen?.id === id && input.value === nameOf(chosen)) return;
      set(id ? { id, name: null } : null);
      const found = id && (await call("node", { id }).catch(() => null));
      if (found && input.value === id) set(found);
    },
    /** After a change, which may have made its node, or removed it. */
    forget(removed) {
      if (chosen && chosen.id === removed) set(null);
      else if (chosen?.isNew) chosen = null;
    },
  };
}

/** A list of values, each a button in `place` that takes it out. Any change asks anew, and is marked until it applies. */
function chips(form, place, label) {
  let applied = [], wanted = [];
  function change(values) {
    wanted = [...new Set(values)];
    draw();
    form.requestSubmit();
  }
  function chip(value) {
    const isWanted = wanted.includes(value), note = isWanted === applied.includes(value) ? "" : isWanted ? ", not yet applied" : ", still applied";
    const button = quietButton(`✕ ${value}${note}`, () => change(wanted.filter((other) => other !== value)));
    button.classList.toggle("pending", Boolean(note));
    label(value).then((text) => (button.textContent = `✕ ${text}${note}`));
    return button;
  }
  const draw = () => place.replaceChildren(...[...new Set([...applied, ...wanted])].map(chip));
  return {
    add: (value) => change([...wanted, value]),
    show(values) {
      applied = wanted = values;
      draw();
    },
    values: () => wanted,
  };
}

export function nodesPicker(input, place) {
  const label = (id) => call("node", { id }).then(nameOf, (error) => (error.code === "unknown_node" ? `${id} (unknown)` : id));
  const list = chips(input.form, place, label);
  const picker = nodePicker(input, { onPick: (node) => list.add(node.id) });
  return {
    show(ids) {
      picker.show("");
      list.show(ids);
    },
    values: async () => [...new Set([...list.values(), await picker.id()])].filter(Boolean),
  };
}

export function typesPicker(input, place, knownTypes) {
  const label = (type) => ({ "*": "All types", "": "No type" })[type] ?? type;
  const list = chips(input.form, place, async (type) => label(type));
  async function suggest() {
    const found = knownTypes().filter(({ type }) => label(type).toLowerCase().includes(input.value.trim().toLowerCase()));
    const option = ({ type, edges }) => ({ type, text: label(type), note: number(edges) });
    return { options: found.slice(0, LISTED_IF_ASKED).map(option), hint: found.length ? "" : "No edge has such a type." };
  }
  const offer = combobox(input, suggest, ({ type }) => {
    input.value = "";
    list.add(type);
  });
  input.addEventListener("click", async () => offer(await suggest()));
  return {
    show(types) {
      input.value = "";
      list.show(types);
    },
    values: () => [...new Set([...list.values(), ...[input.value.trim()].filter(Boolean)])],
  };
}

export function keywordPicker(input) {
  const typed = () => input.value.split(";").map((keyword) => keyword.trim());
  const show = (keywords) => (input.value = keywords.join("; "));
  async function suggest() {
    const { keywords } = await call("keywords", { prefix: typed().at(-1), limit: 200 });
    const commonest = keywords.sort((a, b) => b.nodes - a.nodes).slice(0, LISTED);
    return { options: commonest.map(({ keyword, nodes }) => ({ text: keyword, note: number(nodes) })) };
  }
  combobox(input, suggest, ({ text }) => show([...typed().slice(0, -1), text]));
  return { show, keywords: () => typed().filter(Boolean) };
}
