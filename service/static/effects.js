// A finished job's outcomes: which columns to suggest, and the estimate.

import { analyze, download, get } from "./api.js";
import { element, figure, find, guarded, pValue } from "./dom.js";
import { isAbout, isHeadline, measureOf, withArm } from "./estimates.js";
import { respell } from "./spelling.js";
import { contrastParts, eventTimeParts, survivalParts } from "./studies.js";

const form = find("#effects-form");
const status = find("#effects-status");
const details = find("#effects-over-time");
const saveButton = element("button", { type: "button", hidden: true }, "Download the estimates");
const value = (name) => form.elements.namedItem(name).value;
const options = (names) => names.map((name) => element("option", { value: name }));
let shown = null;

export function forgetEffects() {
  shown = null;
  form.reset();
  status.textContent = "";
  details.replaceChildren();
  saveButton.hidden = true;
  for (const list of form.querySelectorAll("datalist")) list.replaceChildren();
}

// From the job's own data, so a job that is reopened has them too.
export async function offerEffects(path, spec, arms) {
  const view = (shown = { path, arms, missing: spec.reading.missing, hasPlan: Boolean(spec.plan), isPanel: Boolean(spec.panel) });
  const declared = Object.keys(spec.labels.outcomes);
  form.elements.outcome.value = declared[0] ?? "";
  for (const name of ["event", "horizon"]) form.elements[name].closest("label").hidden = view.isPanel;
  // They are only suggestions, so a busy service is no reason for an error.
  const { columns } = await get(`${path}/columns`).catch(() => ({ columns: [] }));
  if (shown !== view) return;
  const used = [spec.id, spec.treatment, spec.cluster, spec.weights, spec.imputation, spec.panel?.time, spec.panel?.start].flat();
  // In a panel, a covariate's later values are outcomes.
  if (!spec.panel) used.push(...spec.covariates);
  const fits = ({ type, distinct }) => ["number", "binary"].includes(type) || (type === "category" && distinct === 2);
  const free = columns.filter((column) => fits(column) && !used.includes(column.name));
  find("#outcomes").replaceChildren(...options([...new Set([...declared, ...free.map(({ name }) => name)])]));
  find("#groups").replaceChildren(...options(columns.map(({ name }) => name)));
}

async function estimate() {
  const view = shown;
  const [file] = form.elements.file.files;
  if (value("id") && !file) throw new Error("Choose the newer file, or empty “That file's id column”.");
  const spec = { outcomes: [value("outcome")] };
  for (const name of ["id", "by", "cluster", "event_value"]) spec[name] = value(name) || undefined;
  if (value("horizon") && !value("event")) throw new Error("Name the “Event column”, or empty “Horizon”.");
  if (value("event")) spec.survival = { event: value("event"), horizon: value("horizon") ? Number(value("horizon")) : undefined };
  const missing = value("missing").split(",").map((cell) => cell.trim()).filter(Boolean);
  // These take the place of the job's own, which still hold for its own data.
  spec.reading = {
    numeric: value("numeric") ? spec.outcomes : undefined,
    missing: missing.length ? [...(file ? [] : view.missing), ...missing] : undefined,
  };
  for (const [key, name] of Object.entries({ labels: "label", units: "units", better: "better" })) {
    if (value(name)) spec[key] = { [value("outcome")]: value(name) };
  }
  status.textContent = "Estimating…";
  details.replaceChildren();
  const result = await analyze(view.path, spec, file, () => shown === view).finally(() => {
    if (shown === view) status.textContent = "";
  });
  if (!result) return;
  status.textContent = describeEffects(result);
  details.append(...eventTimeParts(view.path, result), ...survivalParts(view, result), ...contrastParts(view, result));
  saveButton.hidden = false;
}

function describeEffects({ estimates, outcomes, warnings, confidence_level: level }) {
  const about = (outcome) => (text) => (outcome.arm === null ? text : `Arm ${shown.arms.labels[outcome.arm]}: ${text}`);
  const sentences = (outcome) => {
    const rows = estimates.filter(isAbout(outcome)).filter(isHeadline);
    const said = outcome.placebo ? [about(outcome)(outcome.placebo.message)] : rows.map((row) => describeRow(row, level, outcome));
    return outcome.gamma_in_words ? [...said, outcome.gamma_in_words] : said;
  };
  const messages = (list) => list.map(({ message }) => respell(message, form));
  const isCommon = (text) => outcomes.every((outcome) => messages(outcome.warnings).includes(text));
  const ownWarnings = (outcome) => messages(outcome.warnings).map((text) => (isCommon(text) ? text : about(outcome)(text)));
  return [
    ...outcomes.flatMap(sentences),
    ...messages(warnings),
    ...new Set(outcomes.flatMap(ownWarnings)),
    "The report now shows it in full.",
  ].join(" ");
}

function describeRow(row, level, outcome) {
  const unit = outcome.binary ? null : outcome.unit;
  const scale = ["difference", "restricted_mean"].includes(row.scale) ? "effect on" : `${row.scale} for`;
  const kind = row.estimator === "effect" ? "matched difference in" : `${row.estimator} ${scale}`.replaceAll("_", " ");
  const name = withArm(row.outcome, row, shown.arms);
  const what = outcome.survival ? `, as the ${measureOf(outcome)},` : "";
  const when = shown.isPanel ? ", on average from the start on," : "";
  const interval =
    row.lower === null ? "" : ` (${figure(100 * level)}% interval ${figure(row.lower)} to ${figure(row.upper)})`;
  const counted = row.event_value === null || outcome.survival ? "" : ` The outcome is the share with the value “${row.event_value}”.`;
  const amount = unit ? `${figure(row.estimate)} ${unit}` : figure(row.estimate);
  const adjusted = row.p_adjusted === null ? "" : `, and its adjusted p-value is ${pValue(row.p_adjusted)}`;
  const role = shown.hasPlan ? ` The outcome is ${row.role}${adjusted}.` : "";
  const pooled = row.missing_information === null ? "" : ` It is pooled over the imputations, and ${Math.round(100 * row.missing_information)}% of the information is missing.`;
  return `The ${kind} ${name}${what}${when} is ${amount}${interval}.${counted}${pooled}${role}`;
}

find(".actions", form).append(saveButton);
saveButton.addEventListener("click", guarded(form, () => download(`${shown.path}/estimates.csv`, "estimates.csv")));
form.addEventListener("submit", guarded(form, estimate));
// What was typed for one outcome must not pass to the next.
form.elements.outcome.addEventListener("input", () => {
  for (const name of ["label", "units", "better", "event_value", "numeric", "missing", "event", "horizon"]) form.elements.namedItem(name).value = "";
});
