// A finished job's plan, analyzed with one button.

import { analyze } from "./api.js";
import { element, find, guarded, paragraph, pValue, showProblem, showWarnings, table } from "./dom.js";
import { amountOf, figuresOf, intervalHeading, isAbout, isHeadline, labelOfOutcome, measureOf, withArm } from "./estimates.js";
import { ROLES } from "./plan.js";
import { contrastParts, eventTimeParts, survivalParts } from "./studies.js";

const form = find("#plan-form");
const results = find("#plan-results");
let shown = null;

export function offerPlan(path, plan, arms) {
  shown = plan && { path, arms, event: plan.survival?.event };
  form.hidden = !plan;
  form.reset();
  results.replaceChildren();
  showProblem(form, null);
  if (!plan) return;
  find("#plan-event-value").hidden = !plan.survival;
  const parts = Object.entries({ ...ROLES, subgroups: "Subgroups" }).filter(([part]) => plan[part].length);
  find("#plan-summary").textContent = parts.map(([part, title]) => `${title}: ${plan[part].join(", ")}.`).join(" ");
  find("#plan-absent").textContent = plan.not_in_data.length
    ? `Needed for ${plan.not_in_data.join(", ")}.`
    : "Optional: the matched file has every planned column.";
}

async function analyzePlan() {
  const view = shown;
  const [file] = form.elements.file.files;
  const id = form.elements.namedItem("id").value || undefined;
  if (id && !file) throw new Error("Choose the later file, or empty “Its column of ids”.");
  const counted = form.elements.event_value.value;
  const spec = { id, event_value: counted ? { [view.event]: counted } : undefined };
  results.replaceChildren(paragraph("Estimating…"));
  const result = await analyze(view.path, spec, file, () => shown === view).finally(() => {
    if (shown === view) results.replaceChildren();
  });
  if (result) showResults(result);
}

function showResults(result) {
  const nameOf = (each) => withArm(labelOfOutcome(result, each), each, shown.arms);
  const outcomes = result.outcomes.filter(({ role }) => role !== "placebo");
  const placebos = result.outcomes.filter(({ role }) => role === "placebo");
  if (outcomes.length) {
    const headings = ["Outcome", "Role", "Effect", intervalHeading(result), "p", "Adjusted p"];
    const headlines = result.estimates.filter(isHeadline);
    if (headlines.some((row) => row.missing_information !== null)) headings.push("Missing information");
    const rowsOf = (each) => headlines.filter(isAbout(each)).map((row) => tableRow(each, nameOf(each), row));
    results.append(table(headings, outcomes.flatMap(rowsOf)));
  }
  const list = element("ul", { className: "warnings" });
  showWarnings(list, [...result.warnings, ...byMessage(result.outcomes, nameOf)]);
  results.append(list, ...eventTimeParts(shown.path, result), ...survivalParts(shown, result), ...contrastParts(shown, result));
  const withGamma = outcomes.filter((each) => each.gamma_in_words);
  appendPart("Hidden bias", withGamma.map((each) => `${nameOf(each)}: ${each.gamma_in_words}`));
  appendPart("Placebo checks", placebos.map((each) => (shown.arms ? `${nameOf(each)}: ` : "") + each.placebo.message));
  results.append(element("p", { className: "hint" }, "The report now shows all this in full, with any subgroups."));
}

function appendPart(heading, texts) {
  if (texts.length) results.append(element("h3", {}, heading), ...texts.map(paragraph));
}

// Each warning once, after the outcomes that it is about.
function byMessage(outcomes, nameOf) {
  const about = new Map();
  for (const outcome of outcomes) {
    for (const { message } of outcome.warnings) about.set(message, [...(about.get(message) ?? []), `"${nameOf(outcome)}"`]);
  }
  return [...about].map(([message, names]) => ({ message: `${names.join(", ")}: ${message}` }));
}

function tableRow(outcome, name, row) {
  const about = [measureOf(outcome), outcome.better && `${outcome.better} is better`].filter(Boolean).join("; ");
  const cells = [ROLES[row.role], ...figuresOf(row, amountOf(outcome)), row.p_adjusted === null ? "–" : pValue(row.p_adjusted)];
  if (row.missing_information !== null) cells.push(`${Math.round(100 * row.missing_information)}%`);
  return [element("div", {}, name, element("small", {}, about)), ...cells];
}

form.addEventListener("submit", guarded(form, analyzePlan));
