// The form that adds or removes one edge, node or keyword.

import { call } from "../api.js";
import { byId, html } from "../dom.js";
import { problem } from "../parts.js";

function body(kind, action) {
  const [id, target, weight, name, keyword] = ["id", "target", "weight", "name", "keyword"].map((field) => byId(`change-${field}`).value.trim());
  const isAdded = action === "add";
  const items = {
    edges: [id, target, ...(isAdded && weight ? [Number(weight)] : [])],
    nodes: isAdded ? { id, ...(name && { name }), keywords: keyword ? [keyword] : [] } : id,
    keywords: [id, keyword],
  };
  return JSON.stringify({ [action]: [items[kind]] });
}

export function changeForm(refresh) {
  const [form, kind, outcome] = [byId("change"), byId("change-kind"), byId("change-outcome")];
  kind.addEventListener("change", () => {
    for (const field of form.querySelectorAll("[data-kinds]")) field.hidden = !field.dataset.kinds.includes(kind.value);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const action = event.submitter.value;
    try {
      const { revision } = await call(`admin/${kind.value}`, {}, { method: "PATCH", body: body(kind.value, action) });
      outcome.replaceChildren(html("p", {}, `${action === "add" ? "Added" : "Removed"}, as revision ${revision}. The next query shows it.`));
      refresh();
    } catch (error) {
      outcome.replaceChildren(problem(error));
    }
  });
}
