// Offers the columns of a file that was refused for them.

import { html } from "../dom.js";

const ENDS = [["source_column", "One end"], ["target_column", "The other end"]], ID = [["id_column", "The ids"]];

/** `onChoose` gets the reading options. */
export function columnChoice(columns, table, onChoose) {
  const fields = (table === "graph" ? ENDS : ID).map(([name, title]) => html("div", { class: "field picker" },
    html("label", { for: `choice-${name}` }, title),
    html("select", { id: `choice-${name}`, name, required: "" }, html("option", { value: "" }, "Choose a column"),
      columns.map(({ name: own, sample }, i) => html("option", { value: i + 1 }, `${own || `Column ${i + 1}`}, such as “${sample}”`)))));
  function onsubmit(event) {
    event.preventDefault();
    onChoose(Object.fromEntries(new FormData(event.target)));
  }
  return html("form", { class: "card query", onsubmit }, fields, html("button", {}, "Read it so"));
}
