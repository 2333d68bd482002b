// The view for those with the admin token: load a file, make a change, and rebuild.

import { call, token } from "../api.js";
import { changeForm } from "./changes.js";
import { columnChoice } from "./columns.js";
import { byId, html } from "../dom.js";
import { follow, isUnfinished, noticeList } from "./jobs.js";
import { card, problem } from "../parts.js";
import { preview, stagedList } from "./staged.js";

const STILL_STAGED = "Cancelled. The index is as it was, and the file is still staged.";

export function dataView(section, go, refresh) {
  const [place, table, drop] = [byId("job"), byId("upload-table"), byId("drop")];
  let isBusy = false, live = null, settings = "";

  async function run(steps) {
    isBusy = true;
    place.scrollIntoView({ block: "nearest" });
    await steps().catch((error) => place.replaceChildren(problem(error)));
    await listStaged().catch(() => {}); // the next call will say what is wrong
    isBusy = false;
  }
  async function watch(started, cancelled) {
    const job = await follow(place, await started, { cancelled });
    if (!job) return;
    const news = {
      publish: job.index ? ["It is live. ", html("a", { href: "?view=distance" }, "Ask it something")] : "Stored. Now load the edges.",
      stage: "The file is staged, and not live. Review or discard it below.",
      discard: "Discarded.",
      rebuild: "The changes are built in.",
    };
    place.replaceChildren(card(html("h2", {}, news[job.action]), Object.values(job.report).map(noticeList)));
    refresh();
  }
  // Each job names the staged files that it means, so none goes live that was not accepted here.
  const reindex = (options, staged = []) => call("admin/reindex", {}, { method: "POST", body: JSON.stringify({ ...options, staged }) });
  const discard = (id) => run(() => watch(call("admin/staged", { staged: id }, { method: "DELETE" })));

  async function offer(job, kind, filename, publish = () => reindex({}, [job.id])) {
    live = await call("index").catch(() => null);
    const shown = preview(filename, kind, job.report[kind], live, () => run(() => watch(publish(), STILL_STAGED)), () => discard(job.id));
    place.replaceChildren(shown);
    shown.querySelector("button").focus({ preventScroll: true });
  }
  async function listStaged() {
    const review = (file) => run(async () => offer(await call(`admin/jobs/${file.job}`), file.table, file.filename));
    byId("staged").replaceChildren(...stagedList((await call("admin/staged")).staged, review, discard));
  }

  function uploadOptions() {
    const more = Object.fromEntries(byId("upload-options").value.split(/[\s&]+/).filter(Boolean).map((pair) => pair.split(/=(.*)/, 2)));
    if (table.value !== "graph") return table.value === "nodes" ? { text_column: byId("upload-text").value, ...more } : more;
    const build = byId("upload-keep").checked ? live?.options : {};
    return { directed: byId("upload-directed").value, weighted: byId("upload-weighted").value, ...build, ...more };
  }
  /** A choice that was made by hand lasts until the live graph's own settings change. */
  function startFrom(index) {
    live = index;
    const options = Object.entries(index?.options ?? {}).map((pair) => pair.join("=")).join(" ");
    const own = index ? `${index.directed} ${index.weighted} ${options}` : "";
    if (own === settings) return;
    settings = own;
    byId("upload-directed").value = index ? String(index.directed) : "";
    byId("upload-weighted").value = index?.weighted ? "true" : "";
    byId("upload-keep").checked = true;
    byId("upload-keep").parentElement.hidden = !options;
    byId("upload-kept").textContent = options;
  }
  async function stage(file, chosen = {}) {
    const [kind, options] = [table.value, { filename: file.name, ...uploadOptions(), ...chosen }];
    const send = (more) => call(`admin/${kind}`, { ...options, ...more }, { method: "PUT", body: file });
    place.replaceChildren(card(html("h2", {}, `Sending ${file.name}`), html("progress", { "aria-label": "Sending" })));
    const onColumns = (columns) => place.append(columnChoice(columns, kind, (choice) => run(() => stage(file, choice))));
    const job = await follow(place, await send({ defer: "named" }), { onColumns });
    // Names and keywords are sent again rather than taken up by a reindex, which would recompute the labels.
    if (job) await offer(job, kind, file.name, kind === "graph" ? undefined : () => send({ staged: job.id }));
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
    run(() => watch(reindex(Object.fromEntries(given.filter(([, value]) => value)))));
  });

  return async (_, index) => {
    startFrom(index);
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
    if (running && !isBusy) run(() => watch(running));
    else if (jobs) await listStaged();
  };
}
