// Steps 2 and 3: the choices that make a spec.

import { designOptions, options, refreshDesign } from "./design.js";
import { count, element, find, kept, offerNames, showFields } from "./dom.js";
import { described, forgetPlan, plan, showPlan } from "./plan.js";
import { respell } from "./spelling.js";
import { canBeEvent, eventColumn, eventLabels } from "./time_to_event.js";

export const form = find("#spec-form");
const fields = form.elements;
const field = (name) => fields.namedItem(name);

const ROLES = { covariates: "Match on", categorical: "Codes", fine_balance: "Fine balance", exact: "Exact", required_measures: "Required" };
const OPTIONAL = ["cluster", "cluster_within", "weights", "imputation"];
// The fields that choose a column, with what each says while it has none.
const UNCHOSEN = {
  treatment: "Choose a column",
  id: "None: number the rows",
  time: "Choose a column",
  start: "None: the treatment switches on",
  ...Object.fromEntries(OPTIONAL.map((name) => [name, "None"])),
};
const MOST_SUBGROUPS = 20;
const LIKE_AN_ID = /(^|[^A-Za-z])(id|Id|ID)($|[^A-Za-z])|[a-z](Id|ID)$/; // as pupil_id and PupilID, but not paid
const OF_IMPUTATIONS = /^(\.imp|_mi|_mi_\w+|_?Imputation_)$/; // as mice, Stata, SAS and SPSS add
let columns = [];
let shownFile = null;
const columnFields = new Map(); // by kind and column, made when first used

const boxes = (role) => [...form.querySelectorAll(`input[data-role="${role}"]`)];
const ticked = (role) => boxes(role).filter((box) => box.checked && !box.disabled).map((box) => box.value);
const given = (name) => (field(name).disabled || field(name).value === "" ? undefined : field(name).value);
const number = (name) => given(name) && Number(given(name));
const isPanel = () => field("panel").checked;
const inPanel = (name) => (isPanel() ? given(name) : undefined);
const treatment = () => columns.find(({ name }) => name === given("treatment"));
const hasArms = () => treatment()?.distinct > 2;
const historyFields = () => [...form.querySelectorAll(".history input")];
const matchedOn = () => [...new Set([...ticked("covariates"), ...Object.keys(panel()?.history ?? {})])];
const laterOutcomes = () => field("later_outcomes").value.split("\n").map((name) => name.trim()).filter(Boolean);
const allOutcomes = () => [...new Set([...ticked("outcomes"), ...laterOutcomes()])];
const option = (value, text = value) => element("option", { value }, text);

// Choices are kept by the column's name, so they outlast a reading that lacks the column.
export function showColumns(dataset, filename) {
  form.hidden = !dataset;
  if (!dataset) return;
  if (filename !== shownFile) forgetChoices();
  [columns, shownFile] = [dataset.columns, filename];
  const names = columns.map(({ name }) => name);
  const id = columns.find((one) => /^id$/i.test(one.name) && one.distinct === dataset.rows);
  if (id) field("id").dataset.chosen ??= id.name;
  for (const [name, none] of Object.entries(UNCHOSEN)) offerNames(field(name), none, names);
  find("#columns tbody").replaceChildren(...columns.map(row));
  find("#outcome-list").replaceChildren(...names.map((name) => element("label", {}, checkbox("outcomes", "Outcome", name), name)));
  const groupings = columns.filter(({ distinct }) => distinct > 1 && distinct <= MOST_SUBGROUPS);
  find("#subgroup-list").replaceChildren(...groupings.map(({ name }) => element("label", {}, checkbox("subgroups", "Subgroup", name), name)));
  find("#event-columns").replaceChildren(...columns.filter(canBeEvent).map(({ name }) => option(name)));
  refresh();
}

function forgetChoices() {
  columnFields.clear();
  for (const name of Object.keys(UNCHOSEN)) delete field(name).dataset.chosen;
  for (const name of ["panel", "no_outcomes"]) field(name).checked = false;
  for (const name of ["controls", "follow_up", "earlier", "anticipation", "no_clusters", "later_outcomes", "unused_imputations"]) field(name).value = "";
  for (const input of form.querySelectorAll("#labels input")) input.value = "";
  forgetArms();
  forgetPlan();
}

function forgetArms() {
  for (const label of form.querySelectorAll(".arms")) label.control.value = "";
}

function checkbox(role, label, name) {
  const box = kept(columnFields, `${role} ${name}`, () => element("input", { type: "checkbox", value: name }));
  box.ariaLabel = `${label}: ${name}`;
  box.dataset.role = role;
  return box;
}

function row(column) {
  const cells = Object.entries(ROLES).map(([role, label]) => {
    const isSettled = role === "categorical" && ["binary", "category"].includes(column.type);
    return element("td", {}, isSettled ? "" : checkbox(role, label, column.name));
  });
  const history = kept(columnFields, `history ${column.name}`, () => element("input", { type: "number", min: 1 }));
  history.ariaLabel = `History: ${column.name}`;
  history.dataset.column = column.name;
  // Not only on leaving it, or the page would move under the click that leaves it.
  history.addEventListener("input", refresh);
  cells.push(element("td", { className: "history" }, history));
  return element("tr", {}, element("th", {}, column.name, element("small", {}, description(column))), ...cells);
}

function description({ type, distinct, missing, note }) {
  if (type === "unreadable") return "unclear. If it is used, you will be asked about it, or told why.";
  const facts = [type, `${count(distinct)} values`];
  if (missing) facts.push(`${count(missing)} missing`);
  return facts.join(", ") + (note ? `. ${respell(note)}` : "");
}

function labelField(name) {
  const make = () => element("label", {}, name, element("input", { maxLength: 200, ariaLabel: `Label: ${name}` }));
  return kept(columnFields, `label ${name}`, make);
}

function refreshPanel() {
  find("#panel-fields").hidden = find("#panel-fields").disabled = !isPanel();
  for (const part of form.querySelectorAll(".history")) part.hidden = !isPanel();
  field("treatment").required = !inPanel("start");
  field("treatment").options[0].text = inPanel("start") ? "None: the first treated period tells" : UNCHOSEN.treatment;
  field("id").required = isPanel();
  field("id").options[0].text = isPanel() ? "Choose a column" : UNCHOSEN.id;
  find("#id-hint").textContent = isPanel() ? "The column that names each row's unit." : "It joins outcomes from a later file.";
  if (isPanel()) field("estimand").disabled = find("#estimand").hidden = true;
}

function refreshParts() {
  const offersArms = hasArms() && !isPanel();
  for (const label of form.querySelectorAll(".arms")) label.hidden = label.control.disabled = !offersArms;
  find("#arm-values").replaceChildren(...(treatment()?.levels ?? []).map((level) => option(level)));
  field("imputation").disabled = find("#imputation").hidden = isPanel();
  field("unused_imputations").disabled = find("#unused-imputations").hidden = !given("imputation");
  if (given("control_value")) field("estimand").disabled = find("#estimand").hidden = true;
  if (given("imputation")) {
    field("id").options[0].text = "None, or that of mice or mi";
    find("#id-hint").textContent = "Without one, every imputation must list the units in the same order.";
  }
}

function refresh() {
  refreshDesign();
  refreshPanel();
  refreshParts();
  if (given("wwc")) field("balance_target").disabled = true;
  field("no_clusters").disabled = find("#no-clusters").hidden = Boolean(given("cluster"));
  field("cluster_within").disabled = find("#cluster-within").hidden = !given("cluster");
  field("members").disabled = find("#cluster-step").hidden = !given("cluster") || isPanel() || Boolean(given("control_value") ?? given("imputation"));
  field("cluster_ratio").disabled = find("#cluster-ratio").hidden = !given("members");
  for (const name of ["caliper", "caliper_units", "caliper_scale"]) field(name).disabled = given("caliper_rule") === "none";
  field("caliper").required = given("caliper_units") === "score";
  field("caliper").placeholder = field("caliper").required ? "such as 0.05" : options["distance.caliper.width"].default;
  refreshColumns();
  field("name").placeholder = defaultName();
}

function refreshColumns() {
  const roles = [given("treatment"), given("id"), given("imputation"), inPanel("time"), inPanel("start")];
  for (const input of historyFields()) input.disabled = !isPanel() || roles.includes(input.dataset.column);
  const outcomes = ticked("outcomes").filter((name) => !roles.includes(name));
  showPlan([...new Set([...outcomes, ...laterOutcomes()])], isPanel());
  const measuredLater = [...outcomes, ...laterOutcomes(), eventColumn()];
  for (const box of form.querySelectorAll("[data-role]")) {
    const taken = roles.includes(box.value) || (box.dataset.role !== "outcomes" && measuredLater.includes(box.value));
    box.disabled = taken || (box.dataset.role === "fine_balance" && field("wwc").disabled);
    if (taken) box.checked = false;
  }
  find("#no-outcomes").hidden = outcomes.length > 0;
  if (outcomes.length) field("no_outcomes").checked = false;
  // An outcome that is matched on has its effect matched away.
  find("#all-columns").disabled = !outcomes.length && !field("no_outcomes").checked;
  find("#outcomes-first").hidden = !find("#all-columns").disabled;
  const covariates = matchedOn();
  find("#chosen").textContent = covariates.length ? `Matching on ${covariates.length}: ${covariates.join(", ")}.` : "";
  showFields(find("#column-labels"), [...new Set([...allOutcomes(), ...covariates])].map(labelField));
}

function labels() {
  const typed = (names) => names.map((name) => [name, labelField(name).control.value.trim() || null]);
  return {
    treatment: given("treatment_label"),
    treated: given("treated_label"),
    control: given("control_label"),
    columns: Object.fromEntries(typed(matchedOn()).filter(([, label]) => label)),
    outcomes: Object.fromEntries(typed(allOutcomes())),
    units: described("unit"),
    better: described("better"),
    events: eventLabels(),
  };
}

// Says enough to tell one file's matches apart in a list or a comparison.
function defaultName() {
  const ratio = `1:${field("ratio").value || field("ratio").placeholder}`;
  const parts = [field("ratio").disabled ? field("method").selectedOptions[0].text.toLowerCase() : ratio];
  if (ticked("fine_balance").length) parts.push("fine balance");
  const target = given("wwc") ?? given("balance_target");
  if (target) parts.push(`target ${target}`);
  const subject = given("treatment_label") ?? shownFile.replace(/\.\w+(\.gz)?$/, "");
  return `${subject.slice(0, 120)}, ${parts.join(", ")}`;
}

function panel() {
  if (!isPanel()) return undefined;
  const typed = historyFields().filter((input) => !input.disabled && input.value);
  return {
    time: given("time"),
    start: given("start"),
    controls: given("controls"),
    follow_up: number("follow_up"),
    earlier: number("earlier"),
    anticipation: number("anticipation"),
    history: Object.fromEntries(typed.map((input) => [input.dataset.column, input.valueAsNumber])),
  };
}

function cluster() {
  if (given("no_clusters")) return [];
  return given("cluster_within") ? [given("cluster_within"), given("cluster")] : given("cluster");
}

export function spec() {
  const used = [...matchedOn(), ...["fine_balance", "exact", "required_measures"].flatMap(ticked)];
  return {
    name: given("name") ?? defaultName(),
    id: given("id"),
    treatment: given("treatment"),
    control_value: given("control_value"),
    population_arm: given("population_arm"),
    imputation: given("imputation"),
    unused_imputations: given("unused_imputations")?.match(/-?\d+/g)?.map(Number),
    covariates: ticked("covariates"),
    categorical: ticked("categorical").filter((name) => used.includes(name)),
    cluster: cluster(),
    weights: given("weights"),
    panel: panel(),
    estimand: given("estimand"),
    propensity: { model: given("model") },
    distance: {
      caliper: given("caliper_rule") === "none" ? null : {
        width: number("caliper"),
        units: given("caliper_units"),
        scale: given("caliper_scale"),
        hard: given("caliper_rule") === "hard",
      },
    },
    labels: labels(),
    plan: plan(ticked("subgroups")),
    design: {
      method: given("method"),
      ...designOptions(),
      balance_target: given("wwc") ?? number("balance_target"),
      fine_balance: ticked("fine_balance"),
      exact: ticked("exact"),
      match_clusters: given("members") && { members: given("members"), ratio: number("cluster_ratio") },
    },
    diagnostics: { required_measures: ticked("required_measures") },
  };
}

// One that cannot be read yet is ticked too, so that the match says why, or asks.
function canBeCovariate({ type, name }) {
  const hasRole = OPTIONAL.map(given).includes(name) || LIKE_AN_ID.test(name) || OF_IMPUTATIONS.test(name);
  return !hasRole && !["text", "empty"].includes(type);
}

function selectCovariates(all) {
  const names = new Set(columns.filter(canBeCovariate).map(({ name }) => name));
  for (const box of boxes("covariates")) box.checked = all && !box.disabled && names.has(box.value);
  refresh();
}

// It may have been ticked with all the others, before it had this role.
function stopMatchingOn({ target }) {
  for (const box of boxes("covariates")) if (box.value === target.value) box.checked = false;
}

form.addEventListener("change", refresh);
field("later_outcomes").addEventListener("input", refresh);
field("treatment").addEventListener("change", forgetArms);
for (const name of OPTIONAL) field(name).addEventListener("change", stopMatchingOn);
find("#all-columns").addEventListener("click", () => selectCovariates(true));
find("#no-columns").addEventListener("click", () => selectCovariates(false));
