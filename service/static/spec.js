// Steps 2 and 3: the choices that make a spec.

import { designOptions, options, refreshDesign } from "./design.js";
import { count, element, find, showFields } from "./dom.js";
import { described, forgetPlan, plan, showPlan } from "./plan.js";
import { respell } from "./spelling.js";
import { eventColumn, eventLabels } from "./time_to_event.js";

export const form = find("#spec-form");
const fields = form.elements;
const field = (name) => fields.namedItem(name);

const ROLES = { covariates: "Match on", categorical: "Codes", fine_balance: "Fine balance", exact: "Exact", required_measures: "Required" };
const OPTIONAL = ["cluster", "cluster_within", "weights", "imputation"];
const UNCHOSEN = { treatment: "Choose a column", id: "", time: "Choose a column", start: "None: the treatment switches on" };
const MOST_SUBGROUPS = 20;
const ARM_FIELDS = ["control_value", "population_arm"];
const PLAIN_TREATMENT = /^(0|1|true|false|yes|no)$/i;
let columns = [];
let shownFile = null;
let needsTreatedValue = false;
let hasArms = false;
const labelFields = new Map(); // by column, made when it is first used

const boxes = (role) => [...form.querySelectorAll(`input[data-role="${role}"]`)];
const ticked = (role) => boxes(role).filter((box) => box.checked && !box.disabled).map((box) => box.value);
const given = (name) => (field(name).disabled || field(name).value === "" ? undefined : field(name).value);
const number = (name) => given(name) && Number(given(name));
const isPanel = () => field("panel").checked;
const inPanel = (name) => (isPanel() ? given(name) : undefined);
const historyFields = () => [...form.querySelectorAll(".history input")];
const matchedOn = () => [...new Set([...ticked("covariates"), ...Object.keys(panel()?.history ?? {})])];
const laterOutcomes = () => field("later_outcomes").value.split("\n").map((name) => name.trim()).filter(Boolean);
const allOutcomes = () => [...new Set([...ticked("outcomes"), ...laterOutcomes()])];
const option = (value, text = value) => element("option", { value }, text);

export function showColumns(dataset, filename) {
  form.hidden = !dataset;
  if (!dataset) return;
  // The same file read again with other options keeps the choices made for it.
  const before = filename === shownFile ? spec() : null;
  [columns, shownFile] = [dataset.columns, filename];
  const names = columns.map(({ name }) => name);
  for (const [name, empty] of Object.entries(UNCHOSEN)) field(name).replaceChildren(option("", empty), ...names.map((one) => option(one)));
  for (const name of OPTIONAL) field(name).replaceChildren(option("", "None"), ...names.map((one) => option(one)));
  find("#columns tbody").replaceChildren(...columns.map(row));
  find("#outcome-list").replaceChildren(...names.map((name) => element("label", {}, checkbox("outcomes", "Outcome", name), name)));
  const groupings = columns.filter(({ distinct }) => distinct > 1 && distinct <= MOST_SUBGROUPS);
  find("#subgroup-list").replaceChildren(...groupings.map(({ name }) => element("label", {}, checkbox("subgroups", "Subgroup", name), name)));
  find("#event-columns").replaceChildren(...columns.filter(({ distinct }) => distinct === 2).map(({ name }) => option(name)));

  const id = columns.find((one) => /^id$/i.test(one.name) && one.distinct === dataset.rows)?.name;
  const known = (name) => (names.includes(name) ? name : "");
  field("treatment").value = known(before?.treatment);
  field("id").value = known(before ? before.id : id);
  const [cluster, within] = [before?.cluster].flat().reverse();
  field("cluster").value = known(cluster);
  field("cluster_within").value = known(within);
  field("weights").value = known(before?.weights);
  field("imputation").value = known(before?.imputation);
  for (const name of ["time", "start"]) field(name).value = known(before?.panel?.[name]);
  const history = new Map(Object.entries(before?.panel?.history ?? {}));
  for (const input of historyFields()) input.value = history.get(input.dataset.column) ?? "";
  if (!before) {
    field("panel").checked = false;
    for (const name of ["controls", "follow_up", "anticipation"]) field(name).value = "";
    for (const input of form.querySelectorAll("#labels input")) input.value = "";
    field("no_outcomes").checked = false;
    field("later_outcomes").value = "";
    labelFields.clear();
    forgetPlan();
  }
  const choices = { ...before, ...before?.design, ...before?.diagnostics, ...before?.plan, outcomes: Object.keys(before?.labels.outcomes ?? {}) };
  for (const role of [...Object.keys(ROLES), "outcomes", "subgroups"]) {
    const chosen = choices[role] ?? [];
    for (const box of boxes(role)) box.checked = chosen.includes(box.value);
  }
  showTreatedValues();
  field("treated_value").value = before?.treated_value ?? "";
  for (const name of ARM_FIELDS) field(name).value = before?.[name] ?? "";
  refresh();
}

function checkbox(role, label, name) {
  const box = element("input", { type: "checkbox", value: name, ariaLabel: `${label}: ${name}` });
  box.dataset.role = role;
  return box;
}

function row(column) {
  const cells = Object.entries(ROLES).map(([role, label]) => {
    const isSettled = role === "categorical" && ["binary", "category"].includes(column.type);
    return element("td", {}, isSettled ? "" : checkbox(role, label, column.name));
  });
  const history = element("input", { type: "number", min: 1, ariaLabel: `History: ${column.name}` });
  history.dataset.column = column.name;
  // Not only on leaving it, or the page would move under the click that leaves it.
  history.addEventListener("input", refresh);
  cells.push(element("td", { className: "history" }, history));
  const facts = [column.type, `${count(column.distinct)} values`];
  if (column.missing) facts.push(`${count(column.missing)} missing`);
  const reading = facts.join(", ") + (column.note ? `. ${respell(column.note)}` : "");
  return element("tr", {}, element("th", {}, column.name, element("small", {}, reading)), ...cells);
}

function labelField(name) {
  if (!labelFields.has(name)) {
    labelFields.set(name, element("label", {}, name, element("input", { maxLength: 200, ariaLabel: `Label: ${name}` })));
  }
  return labelFields.get(name);
}

function showTreatedValues() {
  const treatment = columns.find(({ name }) => name === field("treatment").value);
  const levels = (treatment?.levels ?? []).map(String);
  const plain = levels.every((level) => PLAIN_TREATMENT.test(level));
  field("treated_value").replaceChildren(option("", "Choose a value"), ...levels.map((level) => option(level)));
  needsTreatedValue = !plain;
  hasArms = treatment?.distinct > 2;
  find("#arm-values").replaceChildren(...levels.map((level) => option(level)));
  for (const name of ARM_FIELDS) field(name).value = "";
}

function refreshPanel() {
  find("#panel-fields").hidden = find("#panel-fields").disabled = !isPanel();
  field("treatment").disabled = find("#treatment").hidden = Boolean(inPanel("start"));
  field("treated_value").disabled = find("#treated-value").hidden = !needsTreatedValue || field("treatment").disabled;
  field("id").required = isPanel();
  field("id").options[0].text = isPanel() ? "Choose a column" : "None: number the rows";
  find("#id-hint").textContent = isPanel() ? "The column that names each row's unit." : "Needed to add outcomes from a later file.";
  if (isPanel()) field("estimand").disabled = find("#estimand").hidden = true;
}

function refreshParts() {
  const offersArms = hasArms && !isPanel();
  for (const label of form.querySelectorAll(".arms")) label.hidden = label.control.disabled = !offersArms;
  field("imputation").disabled = find("#imputation").hidden = isPanel();
  if (offersArms) {
    field("treated_value").disabled = find("#treated-value").hidden = true;
    field("estimand").disabled = find("#estimand").hidden = true;
  }
  if (given("imputation")) {
    field("id").options[0].text = "That of mice or mi";
    find("#id-hint").textContent = "The column that names a unit in every imputation.";
  }
}

function refresh() {
  refreshDesign();
  refreshPanel();
  refreshParts();
  if (given("wwc")) field("balance_target").disabled = true;
  field("cluster_within").disabled = find("#cluster-within").hidden = !given("cluster");
  field("members").disabled = find("#cluster-step").hidden = !given("cluster") || isPanel() || hasArms || Boolean(given("imputation"));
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
  const measuredLater = [...outcomes, eventColumn()];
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
    anticipation: number("anticipation"),
    history: Object.fromEntries(typed.map((input) => [input.dataset.column, input.valueAsNumber])),
  };
}

export function spec() {
  const used = [...matchedOn(), ...["fine_balance", "exact", "required_measures"].flatMap(ticked)];
  return {
    name: given("name") ?? defaultName(),
    id: given("id"),
    treatment: given("treatment"),
    treated_value: given("treated_value"),
    control_value: given("control_value"),
    population_arm: given("population_arm"),
    imputation: given("imputation"),
    covariates: ticked("covariates"),
    categorical: ticked("categorical").filter((name) => used.includes(name)),
    cluster: given("cluster_within") ? [given("cluster_within"), given("cluster")] : given("cluster"),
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

function selectCovariates(all) {
  const imputedIds = given("imputation") ? [".id", "_mi_id", "_mi", "_mi_miss"] : [];
  const usable = columns.filter(
    ({ type, name }) => !["text", "empty", "unreadable"].includes(type) && ![...OPTIONAL.map(given), ...imputedIds].includes(name),
  );
  const names = new Set(usable.map(({ name }) => name));
  for (const box of boxes("covariates")) box.checked = all && !box.disabled && names.has(box.value);
  refresh();
}

form.addEventListener("change", refresh);
field("later_outcomes").addEventListener("input", refresh);
field("treatment").addEventListener("change", showTreatedValues);
find("#all-columns").addEventListener("click", () => selectCovariates(true));
find("#no-columns").addEventListener("click", () => selectCovariates(false));
