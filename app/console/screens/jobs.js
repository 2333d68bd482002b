// A job's live progress, and its report on the files that it read.

import { call } from "../api.js";
import { html } from "../dom.js";
import { card, facts, number, percent, problem, quietButton } from "../parts.js";

const POLL_MS = 250;
const PHASES = {
  queued: "Waiting for a worker", compile: "Compiling (first run only)", read: "Reading", order: "Ordering nodes",
  label: "Computing labels", pack: "Packing labels", verify: "Verifying", store: "Storing", search: "Indexing names and keywords",
};

export const isUnfinished = (job) => job.state === "queued" || job.state === "running";

/** Shows a job in `place` until it ends. Gives the job if it has succeeded, else null.
 * `onRefusal` gets the problem of a file that could not be read. */
export async function follow(place, job, { onRefusal, cancelled = "Cancelled. The index is as it was." } = {}) {
  const route = `admin/jobs/${job.id}`;
  const [heading, bar] = [html("h2"), html("progress", { max: 1, "aria-label": "Progress" })];
  const cancel = quietButton("Cancel", () => call(route, {}, { method: "DELETE" }).catch(() => {}));
  place.replaceChildren(card(heading, bar, html("div", { class: "actions" }, cancel)));
  while (isUnfinished(job)) {
    heading.textContent = `${PHASES[job.phase] ?? job.phase}: ${percent(job.progress, 0)}`;
    bar.value = job.progress;
    await new Promise((resume) => setTimeout(resume, POLL_MS));
    job = await call(route);
  }
  if (job.state === "succeeded") return job;
  place.replaceChildren(job.error ? problem(new Error(job.error.detail)) : card(cancelled));
  if (job.error?.code === "invalid_input") onRefusal?.(job.error);
  return null;
}

function shown(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number") return number(value);
  if (Array.isArray(value)) return value.join(", ") || "none";
  return typeof value === "object" ? Object.entries(value).map((pair) => pair.join(" = ")).join(", ") : value;
}

export function report({ notices, all_columns: _, ...found }) {
  const title = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  return [facts(Object.entries(found).map(([name, value]) => [title(name), shown(value)])), ...noticeList({ notices })];
}

export const noticeList = ({ notices }) => notices.map((notice) => html("p", { class: "notice" }, notice));
