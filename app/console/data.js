// The view for those with the admin token: load a file, make a change, and rebuild.

import { call, token } from "./api.js";
import { changeForm } from "./changes.js";
import { columnChoice } from "./columns.js";
import { byId, html } from "./dom.js";
import { follow, isUnfinished, noticeList, report } from "./jobs.js";
import { card, problem, quietButton } from "./parts.js";

export function dataView(section, go, refresh) {
  const [place, table, drop] = [byId("job"), byId("upload-table"), byId("drop")];
  let isBusy = false;

  async function run(steps) {
    isBusy = true;
    place.scrollIntoView({ block: "nearest" });
    await steps().catch((error) => place.replaceChildren(problem(error)));
    isBusy = false;
  }
  async function goLive(started) {
    const job = await follow(place, await started);
    if (!job) return;
    const news = job.index ? ["It is live. ", html("a", { href: "?view=distance" }, "Ask it something")] : "Stored. Now load the edges.";
    place.replaceChildren(card(html("h2", {}, news), Object.values(job.report).map(noticeList)));
    refresh();
  }
  const reindex = (options) => call("admin/reindex", {}, { method: "POST", body: JSON.stringify(options) });

  function uploadOptions() {
    const more = Object.fromEntries(byId("upload-options").value.split(/[\s&]+/).filter(Boolean).map((pair) => pair.split(/=(.*)/, 2)));
    if (table.value === "graph") return { directed: byId("upload-directed").value, weighted: byId("upload-weighted").value, ...more };
    return table.value === "nodes" ? { text_column: byId("upload-text").value, ...more } : more;
  }
  async function stage(file, chosen = {}) {
    const [kind, options] = [table.value, { filename: file.name, ...uploadOptions(), ...chosen }];
    const send = (defer) => call(`admin/${kind}`, { ...options, defer }, { method: "PUT", body: file });
    place.replaceChildren(card(html("h2", {}, `Sending ${file.name}`), html("progress", { "aria-label": "Sending" })));
    const job = await follow(place, await send(true), (columns) =>
      place.append(columnChoice(columns, kind, (choice) => run(() => stage(file, choice)))));
    if (!job) return;
    // Names and keywords are sent again rather than taken up by a reindex, which would recompute the labels.
    const accept = html("button", { type: "button", onclick: () => run(() => goLive(kind === "graph" ? reindex({}) : send(false))) }, "Go live");
    const discard = () => run(async () => (await follow(place, await call("admin/staged", {}, { method: "DELETE" }))) && place.replaceChildren());
    place.replaceChildren(card(html("h2", {}, `How ${file.name} was understood`), report(job.report[kind]),
      html("div", { class: "actions" }, accept, quietButton("Discard", discard))));
    accept.focus();
  }

  changeForm(refresh);
  byId("token-form").addEventListener("submit", (event) => {
    event.preventDefault();
    token.set(byId("token").value.trim());
    refresh();
  });
  byId("upload").addEventListener("submit", (event) => event.preventDefault());
  table.addEventListener("change", () => {
    for (const field of section.querySelectorAll("[data-table]")) field.hidden = field.dataset.table !== table.value;
  });
  byId("upload-file").addEventListener("change", ({ target }) => {
    const [file] = target.files;
    target.value = ""; // so that the same file can be tried again with other options
    if (file) run(() => stage(file));
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    section.addEventListener(type, (event) => {
      event.preventDefault();
      drop.classList.toggle("over", type === "dragover");
      const file = type === "drop" && event.dataTransfer.files[0];
      if (file && !byId("administration").hidden) run(() => stage(file));
    });
  }
  byId("reindex").addEventListener("submit", (event) => {
    event.preventDefault();
    const given = ["method", "landmarks"].map((name) => [name, byId(`reindex-${name}`).value]);
    run(() => goLive(reindex(Object.fromEntries(given.filter(([, value]) => value)))));
  });

  return async () => {
    byId("token").value = token.get();
    let help = "hopmark serve prints which file holds the admin token. It stays in this tab.", jobs = null;
    try {
      if (token.get()) ({ jobs } = await call("admin/jobs"));
    } catch (error) {
      help = error.code === "unauthorized" ? "That is not the admin token, so loading stays off." : error.message;
    }
    byId("token-help").textContent = jobs ? "The admin token is accepted." : help;
    byId("administration").hidden = !jobs;
    const running = jobs?.findLast(isUnfinished);
    if (running && !isBusy) run(() => goLive(running));
  };
}
