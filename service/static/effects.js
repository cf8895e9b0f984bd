// The two forms that ask for an analysis: of the plan, and of one outcome.

import { isActive, multipart, post } from "./api.js";
import { element, find, guarded, showExpiry, showProblem } from "./dom.js";
import { refreshEstimates } from "./estimates.js";
import { Questions } from "./questions.js";
import { forgetReading, offerReading, readingOptions } from "./reading.js";
import { offerOutcomeLabels } from "./report_labels.js";
import { shown } from "./shown.js";
import { askedEvent, canBeEvent, checkAskedEvent, offerEvents } from "./time_to_event.js";

const planForm = find("#plan-form");
const form = find("#effects-form");
const questions = new Map([
  [planForm, new Questions([planForm], () => tableOptions(planForm))],
  [form, new Questions([form], outcomeOptions)],
]);
const value = (name, asking = form) => asking.elements.namedItem(name).value;
const options = (names) => names.map((name) => element("option", { value: name }));

/** Empties both forms, for another job. */
export function forgetAnalyses() {
  for (const each of [planForm, form]) {
    removeFile(each);
    each.reset();
    forgetReading(each);
    find("[role=status]", each).textContent = "";
  }
  for (const list of form.querySelectorAll("datalist")) list.replaceChildren();
}

/** Fits the forms to a finished job, and takes up the analyses that it already has. */
export async function offerAnalyses(job) {
  const { plan, provenance } = job.result;
  planForm.hidden = !plan;
  find("#plan-absent").textContent = plan?.not_in_data.length
    ? `A later file is needed for ${plan.not_in_data.join(", ")}.`
    : "The matched file has every planned column, so a later file is optional.";
  form.elements.outcome.value = Object.keys(provenance.spec.labels.outcomes)[0] ?? "";
  offerEvents(job.result);
  await Promise.all([refreshEstimates(), suggestColumns(job), resumeAnalyses(job)]);
}

function canBeOutcome({ type, distinct }) {
  return ["number", "binary", "unreadable"].includes(type) || (type === "category" && distinct === 2);
}

// From the job's own data, so a job that is reopened has them too.
async function suggestColumns(job) {
  const { spec } = job.result.provenance;
  // They are only suggestions, so a busy service is no reason for an error.
  const { columns } = await job.ifShown(job.get("/columns").catch(() => ({ columns: [] })));
  const used = [spec.id, spec.treatment, spec.cluster, spec.weights, spec.imputation].flat();
  // In a panel, a covariate's later values are outcomes.
  used.push(...(spec.panel ? [spec.panel.time, spec.panel.start] : spec.covariates));
  const free = columns.filter((column) => canBeOutcome(column) && !used.includes(column.name));
  const outcomes = new Set([...Object.keys(spec.labels.outcomes), ...free.map(({ name }) => name)]);
  find("#outcomes").replaceChildren(...options([...outcomes]));
  const events = columns.filter((column) => canBeEvent(column) && !used.includes(column.name));
  find("#events").replaceChildren(...options(events.map(({ name }) => name)));
  find("#groups").replaceChildren(...options(columns.map(({ name }) => name)));
}

// One that is still running will change the downloads, so the screen has to follow it.
async function resumeAnalyses(job) {
  const { analyses } = await job.get("/effects");
  for (const { result } of analyses.toReversed()) offerOutcomeLabels(result?.outcomes ?? []);
  await Promise.all(analyses.filter(isActive).map(({ id }) => followAnalysis(job, id)));
}

async function followAnalysis(job, id) {
  for await (const analysis of job.follow(`/effects/${id}`)) {
    if (analysis?.expires_at) showExpiry(analysis);
    if (analysis?.error) throw analysis.error;
    if (analysis?.result) offerOutcomeLabels(analysis.result.outcomes);
  }
  await refreshEstimates();
}

async function analyze(asking) {
  const job = shown;
  const [file] = asking.elements.file.files;
  const status = find("[role=status]", asking);
  if (value("id", asking) && !file) throw new Error("Choose the later file, or empty “Id”.");
  if (asking === form) checkAskedEvent();
  const submit = (spec) => {
    const request = file ? { body: multipart(file, "spec", spec) } : { json: spec };
    return job.ifShown(post(`${job.path}/effects`, request));
  };
  status.textContent = "Estimating…";
  try {
    const { id } = await questions.get(asking).ask(submit);
    await followAnalysis(job, id);
  } finally {
    if (job === shown) status.textContent = "";
  }
}

function tableOptions(asking) {
  const reading = readingOptions(asking);
  // A list takes the place of the job's, which still holds for the job's own data.
  const ofJob = asking.elements.file.files.length ? {} : shown.result.provenance.spec.reading;
  for (const [name, given] of Object.entries(reading)) {
    if (Array.isArray(given)) given.unshift(...(ofJob[name] ?? []));
  }
  return { id: value("id", asking) || undefined, reading };
}

function outcomeOptions() {
  const spec = { ...tableOptions(form), outcomes: [value("outcome")], survival: askedEvent() };
  for (const name of ["by", "cluster", "event_value"]) spec[name] = value(name) || undefined;
  const isColumn = [...find("#groups").options].some((option) => option.value === spec.cluster);
  if (spec.cluster === "none" && !isColumn) spec.cluster = [];
  for (const [key, name] of Object.entries({ labels: "label", units: "units", better: "better" })) {
    if (value(name)) spec[key] = { [value("outcome")]: value(name) };
  }
  return spec;
}

function removeFile({ elements: { file } }) {
  file.value = "";
  file.dispatchEvent(new Event("change"));
}

function offerLaterFile(asking) {
  find(".later-file", asking).append(find("#later-file").content.cloneNode(true));
  const { file } = asking.elements;
  const remove = find(".later-file button", asking);
  offerReading(asking, (hadFile) => {
    if (hadFile) asking.elements.namedItem("id").value = "";
    remove.hidden = !file.files.length;
    questions.get(asking).forget();
    showProblem(asking, null);
  });
  remove.addEventListener("click", () => {
    removeFile(asking);
    file.focus();
  });
}

for (const asking of questions.keys()) {
  offerLaterFile(asking);
  asking.addEventListener("submit", guarded(asking, () => analyze(asking)));
}
// What was typed for one outcome must not pass to the next. A file's reading options are the file's.
form.elements.outcome.addEventListener("input", () => {
  for (const field of form.querySelectorAll("[data-of-outcome]")) field.value = "";
  if (!form.elements.file.files.length) forgetReading(form);
});
