// An input with a list of options beneath it, as an ARIA combobox.

import { html } from "./dom.js";

/** `suggest` gives {options, hint}, with each option as {text, note}. `choose` gets the one that is picked. */
export function combobox(input, suggest, choose) {
  const list = html("ul", { id: `${input.id}-options`, role: "listbox", hidden: "" });
  const hint = html("p", { id: `${input.id}-hint`, class: "hint", role: "status" });
  let options = [], active = -1, latest = 0;
  input.after(html("div", { class: "beneath" }, hint, list));
  const attributes = { role: "combobox", autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  Object.assign(attributes, { "aria-autocomplete": "list", "aria-controls": list.id, "aria-describedby": hint.id, "aria-expanded": false });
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
  function offer({ options: shown = [], hint: text = "" } = {}) {
    latest += 1;
    hint.textContent = text;
    show(shown);
  }
  function pick(option) {
    offer();
    choose(option);
  }
  async function open() {
    const turn = ++latest;
    const found = await suggest().catch((error) => ({ hint: `The look-up failed. ${error.message}` }));
    if (turn === latest) offer(found);
  }

  list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
  // On a phone the list takes up room. Were it to close first, a button would move from under its click.
  input.form.addEventListener("mousedown", (event) => (hint.textContent || !list.hidden) && event.target.closest("button") && event.preventDefault());
  input.form.addEventListener("click", (event) => event.target.closest("button") && offer());
  input.addEventListener("input", open);
  input.addEventListener("blur", () => offer());
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      if (!options.length) open();
      else show(options, (Math.max(active, -Math.max(step, 0)) + step + options.length) % options.length);
    } else if (event.key === "Enter" && active >= 0) {
      event.preventDefault();
      pick(options[active]);
    } else if (event.key === "Escape" || event.key === "Enter") offer();
  });
  return offer;
}
