// The two forms that ask for an analysis: of the plan, and of one outcome.

import { isActive, multipart, post } from "./api.js";
import { element, find, guarded, showExpiry, showProblem } from "./dom.js";
import { refreshEstimates } from "./estimates.js";
import { offerOutcomeLabels } from "./report_labels.js";
import { shown } from "./shown.js";
import { askedEvent, offerEvents, plannedEventValue } from "./time_to_event.js";

const planForm = find("#plan-form");
const form = find("#effects-form");
const value = (name) => form.elements.namedItem(name).value;
const options = (names) => names.map((name) => element("option", { value: name }));

/** Empties both forms, for another job. */
export function forgetAnalyses() {
  for (const each of [planForm, form]) {
    each.reset();
    find("[role=status]", each).textContent = "";
    showProblem(each, null);
  }
  for (const list of form.querySelectorAll("datalist")) list.replaceChildren();
}

/** Fits the forms to a finished job, and takes up the analyses that it already has. */
export async function offerAnalyses(job) {
  const { plan, provenance } = job.result;
  planForm.hidden = !plan;
  find("#plan-absent").textContent = plan?.not_in_data.length
    ? `Needed for ${plan.not_in_data.join(", ")}.`
    : "Optional: the matched file has every planned column.";
  form.elements.outcome.value = Object.keys(provenance.spec.labels.outcomes)[0] ?? "";
  offerEvents(job.result);
  await Promise.all([refreshEstimates(), suggestColumns(job), resumeAnalyses(job)]);
}

function canBeOutcome({ type, distinct }) {
  return ["number", "binary"].includes(type) || (type === "category" && distinct === 2);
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

async function analyze(asking, spec, file) {
  const job = shown;
  const status = find("[role=status]", asking);
  const request = file ? { body: multipart(file, "spec", spec) } : { json: spec };
  status.textContent = "Estimating…";
  try {
    const { id } = await job.ifShown(post(`${job.path}/effects`, request));
    await followAnalysis(job, id);
  } finally {
    if (job === shown) status.textContent = "";
  }
}

function analyzePlan() {
  const [file] = planForm.elements.file.files;
  const id = planForm.elements.namedItem("id").value || undefined;
  if (id && !file) throw new Error("Choose the later file, or empty “Its column of ids”.");
  return analyze(planForm, { id, event_value: plannedEventValue(shown.result) }, file);
}

function readingOf(outcomes, file) {
  const typed = value("missing").split(",");
  const missing = typed.map((cell) => cell.trim()).filter(Boolean);
  // These take the place of the job's own, which still hold for its own data.
  const ofJob = shown.result.provenance.spec.reading.missing ?? [];
  const kept = file ? [] : ofJob;
  return {
    numeric: value("numeric") ? outcomes : undefined,
    missing: missing.length ? [...kept, ...missing] : undefined,
  };
}

function analyzeOutcome() {
  const [file] = form.elements.file.files;
  if (value("id") && !file) throw new Error("Choose the newer file, or empty “That file's id column”.");
  const outcomes = [value("outcome")];
  const spec = { outcomes, reading: readingOf(outcomes, file), ...askedEvent() };
  for (const name of ["id", "by", "cluster", "event_value"]) spec[name] = value(name) || undefined;
  for (const [key, name] of Object.entries({ labels: "label", units: "units", better: "better" })) {
    if (value(name)) spec[key] = { [value("outcome")]: value(name) };
  }
  return analyze(form, spec, file);
}

planForm.addEventListener("submit", guarded(planForm, analyzePlan));
form.addEventListener("submit", guarded(form, analyzeOutcome));
// What was typed for one outcome must not pass to the next.
form.elements.outcome.addEventListener("input", () => {
  for (const field of form.querySelectorAll("[data-of-outcome]")) field.value = "";
});
