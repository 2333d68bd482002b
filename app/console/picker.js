// Inputs with completion, as ARIA comboboxes.

import { call } from "./api.js";
import { html } from "./dom.js";
import { nameOf, number, quietButton } from "./parts.js";

const LIMIT = 8;

/** `suggest` gives options as {text, note}; `choose` gets the one that is picked. */
function combobox(input, suggest, choose) {
  const list = html("ul", { id: `${input.id}-options`, role: "listbox", hidden: "" });
  let options = [], active = -1, latest = 0;
  input.after(list);
  const attributes = { role: "combobox", autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  Object.assign(attributes, { "aria-autocomplete": "list", "aria-controls": list.id, "aria-expanded": false });
  for (const entry of Object.entries(attributes)) input.setAttribute(...entry);

  function show(shown, chosen = -1) {
    [options, active] = [shown, chosen];
    const row = (option, i) =>
      html("li", { id: `${list.id}-${i}`, role: "option", "aria-selected": i === active, onclick: () => pick(option) },
        html("bdi", {}, option.text), html("span", { class: "muted" }, option.note));
    list.replaceChildren(...options.map(row));
    list.hidden = !options.length;
    list.children[active]?.scrollIntoView({ block: "nearest" });
    input.setAttribute("aria-expanded", !list.hidden);
    input.setAttribute("aria-activedescendant", active < 0 ? "" : `${list.id}-${active}`);
  }
  function close() {
    latest += 1;
    show([]);
  }
  function pick(option) {
    choose(option);
    close();
  }
  async function open() {
    const turn = ++latest;
    const found = await suggest().catch(() => []);
    if (turn === latest) show(found);
  }

  list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
  // On a phone the list takes up room. Were it to close first, a button would move from under its click.
  input.form.addEventListener("mousedown", (event) => !list.hidden && event.target.closest("button") && event.preventDefault());
  input.form.addEventListener("click", (event) => event.target.closest("button") && close());
  input.addEventListener("input", open);
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      if (!options.length) open();
      else show(options, (Math.max(active, -Math.max(step, 0)) + step + options.length) % options.length);
    } else if (event.key === "Enter" && active >= 0) {
      event.preventDefault();
      pick(options[active]);
    } else if (event.key === "Escape" || event.key === "Enter") close();
  });
}

/** `onPick` hears of a node that is chosen from the list. */
export function nodePicker(input, onPick = () => {}) {
  let chosen = null;
  const matches = async (prefix) => (await call("nodes", { prefix, limit: LIMIT })).nodes;
  const option = (node) => ({ node, text: nameOf(node), note: node.name === null ? "" : node.id });
  function set(node) {
    chosen = node;
    input.value = node ? nameOf(node) : "";
  }
  input.placeholder = "A name or an id";
  input.addEventListener("focus", () => input.select());
  combobox(input, async () => (await matches(input.value)).map(option), ({ node }) => {
    set(node);
    onPick(node);
  });
  return {
    async show(id) {
      if (chosen?.id === id && input.value === nameOf(chosen)) return;
      set(id ? { id, name: null } : null);
      const node = id && (await call("node", { id }).catch(() => null));
      if (node && input.value === id) set(node);
    },
    /** The node that was picked; or else the one whose id or whole name was typed. */
    async id() {
      const text = input.value.trim();
      if (!text) return "";
      if (chosen && text === nameOf(chosen)) return chosen.id;
      const nodes = await matches(text).catch(() => []);
      const isNamed = (node) => node.name?.toLowerCase() === text.toLowerCase();
      return (nodes.find((node) => node.id === text) ?? nodes.find(isNamed))?.id ?? text;
    },
  };
}

/** Any number of nodes. Each shows in `place` as a button that takes it out again. */
export function nodesPicker(input, place) {
  let ids = [];
  const picker = nodePicker(input, (node) => show([...ids, node.id]));
  function chip(id) {
    const button = quietButton(`✕ ${id}`, () => show(ids.filter((other) => other !== id)));
    call("node", { id }).then((node) => (button.textContent = `✕ ${nameOf(node)}`), () => (button.textContent += " (unknown)"));
    return button;
  }
  function show(shown) {
    ids = [...new Set(shown)];
    picker.show("");
    place.replaceChildren(...ids.map(chip));
  }
  return { show, ids: async () => [...ids, await picker.id()].filter(Boolean) };
}

export function keywordPicker(input) {
  const typed = () => input.value.split(";").map((keyword) => keyword.trim());
  const show = (keywords) => (input.value = keywords.join("; "));
  async function suggest() {
    const { keywords } = await call("keywords", { prefix: typed().at(-1), limit: 200 });
    const commonest = keywords.sort((a, b) => b.nodes - a.nodes).slice(0, LIMIT);
    return commonest.map(({ keyword, nodes }) => ({ text: keyword, note: number(nodes) }));
  }
  combobox(input, suggest, ({ text }) => show([...typed().slice(0, -1), text]));
  return { show, keywords: () => typed().filter(Boolean) };
}
