// What every query's screen has: a form that goes to an address, its filters, and a place for the answer.

import { html } from "./dom.js";
import { markStale, filler, problem } from "./parts.js";
import { Unsettled, typesPicker } from "./picker.js";

const DIRECTIONS = { "": "Forwards", in: "Backwards", both: "Both ways" };

function filters(section) {
  const [details, fields] = [section.querySelector("details"), section.querySelector("details .query")];
  let known = [];
  function field(name, title, control) {
    control.id = `${section.id}-${name}`;
    return fields.appendChild(html("div", { class: "field" }, html("label", { for: control.id }, title), control));
  }
  function types(name, title, placeholder, offered) {
    const [input, place] = [html("input", { placeholder }), html("p", { class: "chips" })];
    const whole = field(name, title, input);
    const picker = typesPicker(input, place, offered);
    whole.append(place);
    return { name, whole, picker };
  }
  const all = () => ({ type: "*", edges: known.reduce((sum, { edges }) => sum + edges, 0) });
  const lists = [types("edge_type", "Follow types", "Default", () => [all(), ...known]), types("avoid_edge_type", "Never follow", "None", () => known)];
  const controls = {
    since: ["Edges since", html("input", { type: "date", max: "9999-12-31" })],
    until: ["Edges before", html("input", { type: "date", max: "9999-12-31" })],
    direction: ["Follow edges", html("select", {}, Object.entries(DIRECTIONS).map(([value, text]) => html("option", { value }, text)))],
    max_via_degree: ["Not through hubs", html("input", { type: "number", min: 0, placeholder: "Most edges" })],
  };
  const singles = Object.entries(controls).map(([name, [title, control]]) => ({ name, control, whole: field(name, title, control) }));
  return {
    /** Shows those of an address, and gives them. */
    show(query, index) {
      known = index.edge_types.filter(({ type }) => type).sort((a, b) => b.edges - a.edges);
      const given = (name) => query.getAll(name).filter((value) => name !== "direction" || value !== "out");
      const applies = { since: index.timed, until: index.timed, direction: index.directed, max_via_degree: true };
      for (const { name, whole, picker, control } of [...lists, ...singles]) {
        whole.hidden = !(applies[name] ?? known.length) && !given(name).length;
        if (picker) picker.show(given(name));
        else if (control.type !== "select-one" && name !== "max_via_degree") showTime(control, given(name)[0] ?? "");
        else control.value = given(name)[0] ?? "";
      }
      const found = [...lists, ...singles].map(({ name }) => [name, given(name)]).filter(([, values]) => values.length);
      const count = found.length + (details.dataset.also ?? "").split(" ").filter((name) => query.has(name)).length;
      details.querySelector("summary").textContent = count ? `Filters: ${count} in use` : "Filters";
      details.open ||= count > 0;
      return Object.fromEntries(found);
    },
    values: () => Object.fromEntries([...lists.map(({ name, picker }) => [name, picker.values()]), ...singles.map(({ name, control }) => [name, control.value])]),
  };
}

/** An address may have a time that a date's field could not hold. */
function showTime(input, time) {
  input.type = /^(\d{4}-\d\d-\d\d)?$/.test(time) ? "date" : "text";
  input.value = time;
}

/** `gather` gives the parameters of the screen's own fields. */
export function question(section, go, gather) {
  const [place, own] = [section.querySelector(".answer"), filters(section)];
  const fill = filler(place);
  async function ask(arranged = (asked) => asked) {
    const isLatest = markStale(place);
    try {
      const asked = arranged(await gather());
      if (isLatest() && !section.hidden) go({ view: section.id, ...asked, ...own.values() });
    } catch (error) {
      if (isLatest()) fill(async () => (error instanceof Unsettled ? [] : [problem(error)]));
    }
  }
  section.querySelector("form").addEventListener("submit", (event) => {
    event.preventDefault();
    ask();
  });
  return { ask, fill, showFilters: own.show };
}

/** The index's example, for a screen that was opened with no question at all. */
export const exampleFor = (query, index) => ([...query.keys()].every((name) => name === "view") ? index.example : null);

export const exampleNote = (example) => (example ? [html("p", { class: "muted example" }, "An example. Put in your own above.")] : []);

/** Whether edges have more to say than that they are there. */
export const hasRelations = (index) => index.timed || index.edge_types.some(({ type }) => type);

export const unknownTypes = ({ unknown_types: types }) =>
  (types ? [html("p", { class: "notice" }, `No edge has the type “${types.join("” or “")}”.`)] : []);
