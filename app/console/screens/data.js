// The view for those with the admin token: load a file, make a change, and rebuild.

import { call, token } from "../api.js";
import { changeForm } from "./changes.js";
import { guesses } from "./columns.js";
import { byId, html } from "../dom.js";
import { follow, isUnfinished, noticeList } from "./jobs.js";
import { card, confirmation, problem } from "../parts.js";
import { TABLES, preview, stagedList } from "./staged.js";

const STILL_STAGED = "Cancelled. The index is as it was, and the file is still staged.";

/** The later choice counts, where the form and the preview both speak of weights. */
function withoutOverruled(chosen, changed) {
  return Object.fromEntries(Object.entries(chosen).filter(([name]) => changed.id !== "upload-weighted" || !name.startsWith("weight")));
}

export function dataView(section, go, refresh) {
  const [place, table, drop] = [byId("job"), byId("upload-table"), byId("drop")];
  let isBusy = false, live = null, settings = "";
  let reread = null; // while a file's preview or refusal is on the screen
  let latestFile = 0;

  async function run(steps) {
    [isBusy, reread] = [true, null];
    place.scrollIntoView({ block: "nearest" });
    await steps().catch((error) => place.replaceChildren(problem(error)));
    await listStaged().catch(() => {}); // the next call will say what is wrong
    isBusy = false;
  }
  async function watch(started, cancelled, done) {
    const job = await follow(place, await started, { cancelled });
    if (!job) return;
    const news = {
      publish: job.index ? ["It is live. ", html("a", { href: "?view=distance" }, "Ask it something")] : "Stored. Now load the edges.",
      stage: "The file is staged, and not live. Review or discard it below.",
      discard: "Discarded.",
      rebuild: "The changes are built in.",
    };
    place.replaceChildren(card(html("h2", {}, done ?? news[job.action]), Object.values(job.report).map(noticeList)));
    refresh();
  }
  // Each job names the staged files that it means, so none goes live that was not accepted here.
  const reindex = (options, staged = []) => call("admin/reindex", {}, { method: "POST", body: JSON.stringify({ ...options, staged }) });
  const discard = (id) => run(() => watch(call("admin/staged", { staged: id }, { method: "DELETE" })));

  function offer(job, kind, filename, form, publish = () => reindex({}, [job.id])) {
    const shown = preview(filename, kind, job.report[kind], live, form, () => run(() => watch(publish(), STILL_STAGED)), () => discard(job.id));
    place.replaceChildren(shown);
    if (!byId("upload").contains(document.activeElement) || document.activeElement.type === "file") shown.querySelector("button").focus({ preventScroll: true });
  }
  async function listStaged() {
    const review = (file) => run(async () => {
      live = await call("index").catch(() => null);
      offer(await call(`admin/jobs/${file.job}`), file.table, file.filename);
    });
    byId("staged").replaceChildren(...stagedList((await call("admin/staged")).staged, review, discard));
  }

  function uploadOptions() {
    const more = Object.fromEntries(byId("upload-options").value.split(/[\s&]+/).filter(Boolean).map((pair) => pair.split(/=(.*)/, 2)));
    if (table.value !== "graph") return more;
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
  /** `last` has the columns that the file had before the last choice, to choose from again should that fail. */
  async function stage(file, chosen = {}, last = {}) {
    const [turn, kind, options] = [++latestFile, table.value, { filename: file.name, ...uploadOptions(), ...chosen }];
    const send = (more) => call(`admin/${kind}`, { ...options, ...more }, { method: "PUT", body: file });
    const own = html("div", {}, card(html("h2", {}, `Sending ${file.name}`), html("progress", { "aria-label": "Sending" })));
    const again = (choice, found) => run(() => stage(file, choice, { all_columns: found?.all_columns }));
    place.replaceChildren(own); // so that a reading which was overtaken shows nothing
    reread = ({ target }) => again(target === table ? {} : withoutOverruled(chosen, target), target === table ? {} : last);
    function onRefusal({ columns = last.all_columns }) {
      const found = { all_columns: columns };
      own.append(guesses(kind, found, chosen, (choice) => again(choice, found), true));
    }
    const job = await follow(own, await send({ defer: "named" }), { onRefusal });
    live = await call("index").catch(() => null);
    if (!job || turn !== latestFile) return;
    // Names and keywords are sent again rather than taken up by a reindex, which would recompute the labels.
    const publish = kind === "graph" ? undefined : () => send({ staged: job.id });
    offer(job, kind, file.name, guesses(kind, job.report[kind], chosen, (choice) => again(choice, job.report[kind])), publish);
  }
  function offerEmptying(kind) {
    const asked = kind === "graph" && live ? { directed: live.directed, weighted: live.weighted, edge_type: live.options.edge_type ?? [], avoid_edge_type: live.options.avoid_edge_type ?? [] } : {};
    const empty = () => {
      byId("emptying").replaceChildren();
      run(() => watch(call(`admin/${kind}`, asked, { method: "DELETE" }), undefined, `The ${TABLES[kind]} ${kind === "graph" ? "are gone" : "is empty"}.`));
    };
    byId("emptying").replaceChildren(confirmation(`Empty the stored ${TABLES[kind]}? The other tables stay.`, { "Yes, empty it": empty }));
    byId("emptying").querySelector("button:last-child").focus();
  }

  const showChangeFields = changeForm(refresh);
  byId("token-form").addEventListener("submit", (event) => {
    event.preventDefault();
    token.set(byId("token").value.trim());
    refresh();
  });
  byId("upload").addEventListener("submit", (event) => event.preventDefault());
  byId("upload").addEventListener("change", (event) => event.target.type !== "file" && reread?.(event));
  byId("empty").addEventListener("submit", (event) => {
    event.preventDefault();
    offerEmptying(byId("empty-table").value);
  });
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
    showChangeFields(index);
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
