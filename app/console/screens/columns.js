// The guesses about a file, each of which can be changed: its columns, its header and its delimiter.

import { html } from "../dom.js";

// For each role: its option, its title, and what stands for no column, where it can have none.
const ROLES = {
  graph: {
    source: ["source_column", "One end"], target: ["target_column", "The other end"],
    type: ["type_column", "Each edge's type", "None"], time: ["time_column", "Each edge's time", "None"], weight: ["weight_column", "Each edge's weight", "None: count hops"],
  },
  nodes: { id: ["id_column", "The ids"], name: ["name_column", "The names"], keywords: ["keyword_column", "The keywords"], text: ["text_column", "Words to search by", "None"] },
  keywords: { id: ["id_column", "The ids"], keywords: ["keyword_column", "The keywords"] },
};
const NEEDED = ["source", "target", "id"];
const DELIMITERS = ["comma", "tab", "semicolon", "pipe", "space"];

function field(name, title, control) {
  Object.assign(control, { id: `choice-${name}`, name });
  return html("div", { class: "field picker" }, html("label", { for: control.id }, title), control);
}

function select(options, value) {
  const control = html("select", {}, options.map(([own, text]) => html("option", { value: own }, text)));
  control.value = options.some(([own]) => String(own) === String(value)) ? value : options[0][0];
  return control;
}

function columnFields(table, columns, chosen) {
  const listed = columns.map(({ name, sample }, i) => [i + 1, `${name || `Column ${i + 1}`}, such as “${sample}”`]);
  return Object.entries(ROLES[table]).map(([role, [option, title, none]]) => {
    const used = columns.flatMap(({ roles }, i) => (roles?.includes(role) ? [i + 1] : []));
    const blank = used.length > 1 ? `Columns ${used.join(" and ")}` : none ?? (NEEDED.includes(role) ? "Choose a column" : "As found");
    const control = select([["", blank], ...listed], chosen[option] ?? (used.length === 1 ? used[0] : ""));
    control.required = NEEDED.includes(role);
    return field(option, title, control);
  });
}

/** `found` is a report, or has only the columns of a file that was refused. `onChoose` gets all reading options that
 * were chosen here: with each change; or, for a refused file, once they are complete. */
export function guesses(table, found, chosen, onChoose, isRefused = false) {
  const fields = found.all_columns ? columnFields(table, found.all_columns, chosen) : [];
  if (found.all_columns) {
    fields.push(field("header", "The first row", select([["", "As it looks"], [true, "Names the columns"], [false, "Is data"]], chosen.header ?? found.header ?? "")));
  } else if (table === "graph" && !isRefused) {
    fields.push(field("typed", "Each edge's type", select([["", "None"], [true, "Its relation or label"]], chosen.typed ?? "")));
    fields.push(field("time_column", "The attribute with its time", html("input", { value: chosen.time_column ?? "", placeholder: "None" })));
  }
  if (found.delimiter || (isRefused && !found.all_columns) || chosen.delimiter) {
    fields.push(field("delimiter", "Cells are parted by", select([["", "As it looks"], ...DELIMITERS.map((own) => [own, own])], chosen.delimiter ?? found.delimiter)));
  }
  if (!fields.length) return null;
  const form = html("form", { class: `query guesses ${isRefused ? "card" : ""}` }, fields, isRefused && html("button", {}, "Read it so"));
  const values = () => Object.fromEntries(new FormData(form)), before = values();

  function choice() {
    const now = values(), changed = Object.fromEntries(Object.entries(now).filter(([name, value]) => value !== before[name]));
    if ("delimiter" in changed) return { delimiter: changed.delimiter }; // the columns are others then
    if (Object.keys(changed).some((name) => name.endsWith("_column")) && "source_column" in now) {
      // Taking one end's column for the other swaps them.
      const other = "source_column" in changed ? { target_column: before.source_column } : { source_column: before.target_column };
      Object.assign(changed, { source_column: now.source_column, target_column: now.target_column }, now.source_column === now.target_column && other);
    }
    if ("weight_column" in changed) changed.weighted = Boolean(changed.weight_column);
    if ("type_column" in changed) changed.typed = Boolean(changed.type_column);
    return { ...chosen, ...changed };
  }
  form.addEventListener("change", ({ target }) => (!isRefused || ["delimiter", "header"].includes(target.name)) && onChoose(choice()));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (isRefused) onChoose(choice());
  });
  return form;
}
