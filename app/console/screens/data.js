// The view for those with the admin token: load a file, make a change, and rebuild.

import { call, token } from "../api.js";
import { changeForm } from "./changes.js";
import { guesses } from "./columns.js";
import { byId, html } from "../dom.js";
import { follow, isUnfinished, noticeList } from "./jobs.js";
import { card, confirmation, problem } from "../parts.js";
import { TABLES, preview, stagedList } from "./staged.js";

const STILL_STAGED = "Cancelled. The index is as it was, and the file is still staged.";

const typedOptions = (text) => Object.fromEntries(text.split(/[\s&]+/).filter(Boolean).map((pair) => pair.split(/=(.*)/, 2)));

/** The later choice counts, where a field of the form and the preview speak of the same. */
function withoutOverruled(chosen, field) {
  const named = field.id === "upload-options" ? Object.keys(typedOptions(field.value)) : field.id === "upload-weighted" ? ["weighted"] : [];
  const subject = (name) => /^(weight|type)/.exec(name)?.[0] ?? name;
  return Object.fromEntries(Object.entries(chosen).filter(([name]) => !named.map(subject).includes(subject(name))));
}

export function dataView(section, go, refresh) {
  const [place, table, drop] = [byId("job"), byId("upload-table"), byId("drop")];
  let isBusy = false, live = null, settings = "";
  let reread = null; // while a file's preview or refusal is on the screen

  /** The steps get a place of their own, which leaves the screen once later ones begin. */
  async function run(steps) {
    const own = html("div");
    [isBusy, reread] = [true, null];
    place.replaceChildren(own);
    place.scrollIntoView({ block: "nearest" });
    await steps(own).catch((error) => own.replaceChildren(problem(error)));
    await listStaged().catch(() => {}); // the next call will say what is wrong
    if (own.isConnected) isBusy = false;
  }
  async function watch(own, started, cancelled, done) {
    const job = await follow(own, await started, { cancelled });
    if (!job) return;
    const news = {
      publish: job.index ? ["It is live. ", html("a", { href: "?view=distance" }, "Ask it something")] : "Stored. Now load the edges.",
      stage: "The file is staged, and not live. Review or discard it below.",
      discard: "Discarded.",
      rebuild: "The changes are built in.",
    };
    own.replaceChildren(card(html("h2", {}, done ?? news[job.action]), Object.values(job.report).map(noticeList)));
    refresh();
  }
  // Each job names the staged files that it means, so none goes live that was not accepted here.
  const reindex = (options, staged = []) => call("admin/reindex", {}, { method: "POST", body: JSON.stringify({ ...options, staged }) });
  const discard = (id) => run((own) => watch(own, call("admin/staged", { staged: id }, { method: "DELETE" })));

  function offer(own, job, kind, filename, form, publish = () => reindex({}, [job.id])) {
    const shown = preview(filename, kind, job.report[kind], live, form, () => run((own) => watch(own, publish(), STILL_STAGED)), () => discard(job.id));
    own.replaceChildren(shown);
    if (!byId("upload").contains(document.activeElement) || document.activeElement.type === "file") shown.querySelector("button").focus({ preventScroll: true });
  }
  async function listStaged() {
    const review = (file) => run(async (own) => {
      live = await call("index").catch(() => null);
      offer(own, await call(`admin/jobs/${file.job}`), file.table, file.filename);
    });
    byId("staged").replaceChildren(...stagedList((await call("admin/staged")).staged, review, discard));
  }

  function uploadOptions() {
    const more = typedOptions(byId("upload-options").value);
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
  async function stage(own, file, chosen = {}, last = {}) {
    const [kind, options] = [table.value, { filename: file.name, ...uploadOptions(), ...chosen }];
    const send = (more) => call(`admin/${kind}`, { ...options, ...more }, { method: "PUT", body: file });
    own.replaceChildren(card(html("h2", {}, `Sending ${file.name}`), html("progress", { "aria-label": "Sending" })));
    const again = (choice, found) => run((own) => stage(own, file, choice, { all_columns: found?.all_columns }));
    reread = ({ target }) => again(target === table ? {} : withoutOverruled(chosen, target), target === table ? {} : last);
    function onRefusal({ columns = last.all_columns }) {
      const found = { all_columns: columns };
      own.append(guesses(kind, found, chosen, (choice) => again(choice, found), true));
    }
    const job = await follow(own, await send({ defer: "named" }), { onRefusal });
    live = await call("index").catch(() => null);
    if (!job) return;
    // Names and keywords are sent again rather than taken up by a reindex, which would recompute the labels.
    const publish = kind === "graph" ? undefined : () => send({ staged: job.id });
    offer(own, job, kind, file.name, guesses(kind, job.report[kind], chosen, (choice) => again(choice, job.report[kind])), publish);
  }
  function offerEmptying(kind) {
    const asked = kind === "graph" && live ? { directed: live.directed, weighted: live.weighted, edge_type: live.options.edge_type ?? [], avoid_edge_type: live.options.avoid_edge_type ?? [] } : {};
    const empty = () => {
      byId("emptying").replaceChildren();
      run((own) => watch(own, call(`admin/${kind}`, asked, { method: "DELETE" }), undefined, `The ${TABLES[kind]} ${kind === "graph" ? "are gone" : "is empty"}.`));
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
    if (file) run((own) => stage(own, file));
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    section.addEventListener(type, (event) => {
      event.preventDefault();
      drop.classList.toggle("over", type === "dragover");
      const file = type === "drop" && event.dataTransfer.files[0];
      if (file && !byId("administration").hidden) run((own) => stage(own, file));
    });
  }
  byId("reindex").addEventListener("submit", (event) => {
    event.preventDefault();
    const given = ["method", "landmarks"].map((name) => [name, byId(`reindex-${name}`).value]);
    run((own) => watch(own, reindex(Object.fromEntries(given.filter(([, value]) => value)))));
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
    if (running && !isBusy) run((own) => watch(own, running));
    else if (jobs) await listStaged();
  };
}
