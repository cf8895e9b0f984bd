// Part of step 2: each outcome's role, unit and better direction.

import { choices, options } from "./design.js";
import { element, find, kept, showFields } from "./dom.js";
import { forgetEvent, offerTimes, plannedEvent } from "./time_to_event.js";

const ROLES = { primary: "Primary", secondary: "Secondary", placebo: "Placebo" };
export const DIRECTIONS = { higher: "Higher", lower: "Lower" };
const section = find("#plan");
const field = (name) => find(`[name=${name}]`, section);
const made = new Map(); // by outcome, in the order first chosen, which is the plan's order
let entries = new Map(); // those of them that are outcomes now

function select(ariaLabel, titles) {
  return element("select", { ariaLabel }, ...choices(titles));
}

function entry(name) {
  const controls = {
    role: select(`Role: ${name}`, { "": "Not planned", ...ROLES }),
    unit: element("input", { ariaLabel: `Unit: ${name}`, maxLength: 40, placeholder: "such as dollars" }),
    better: select(`Better if: ${name}`, { "": "Not said", ...DIRECTIONS }),
  };
  const cells = Object.values(controls).map((control) => element("td", {}, control));
  return { ...controls, row: element("tr", {}, element("th", {}, name), ...cells) };
}

const withRole = (role) => [...entries].filter(([, each]) => each.role.value === role).map(([name]) => name);
const hasPlan = () => withRole("").length < entries.size;

export function forgetPlan() {
  made.clear();
  field("estimator").value = "";
  forgetEvent();
}

export function showPlan(outcomes, isPanel) {
  for (const name of outcomes) kept(made, name, () => entry(name));
  entries = new Map([...made].filter(([name]) => outcomes.includes(name)));
  showFields(find("tbody", section), [...entries.values()].map(({ row }) => row));
  section.hidden = !entries.size;
  find("#plan-more").hidden = !hasPlan();
  offerTimes(isPanel ? [] : Object.keys(ROLES).flatMap(withRole));
}

// The `unit` or `better` of each outcome that was given one.
export function described(part) {
  const typed = [...entries].map(([name, each]) => [name, each[part].value.trim()]);
  return Object.fromEntries(typed.filter(([, value]) => value));
}

export function plan(subgroups) {
  if (!hasPlan()) return undefined;
  const lists = Object.fromEntries(Object.keys(ROLES).map((role) => [role, withRole(role)]));
  return {
    ...lists,
    subgroups,
    multiplicity: field("multiplicity").value,
    estimator: field("estimator").value || undefined,
    ...plannedEvent(),
  };
}

field("estimator").append(...choices(options["plan.estimator"].choices));
