// The labels that a report can be given in place of its job's, with no new match.

import { choices } from "./design.js";
import { element, find } from "./dom.js";
import { DIRECTIONS } from "./plan.js";
import { hasEvent } from "./time_to_event.js";

const section = find("#report-labels");
const fields = new Map(); // by the part of `labels` and the name within it

const textField = (maxLength = 200) => element("input", { maxLength });

function offer(holder, title, part, name, control = textField()) {
  const key = JSON.stringify([part, name]);
  if (fields.has(key)) return;
  fields.set(key, { part, name, control });
  find(holder).append(element("label", {}, title, control));
}

/** Makes empty fields for the groups and the columns of the job with this result. */
export function offerLabels({ arms, provenance: { spec } }) {
  fields.clear();
  for (const holder of section.querySelectorAll(".labels")) holder.replaceChildren();
  offer("#group-labels", "The treatment", "treatment");
  if (arms) {
    for (const arm of Object.keys(arms.labels)) offer("#group-labels", `The arm ${arm}`, "arms", arm);
  } else {
    offer("#group-labels", "The treated group", "treated");
    offer("#group-labels", "The control group", "control");
  }
  const columns = [...spec.covariates, ...Object.keys(spec.labels.columns), ...(spec.plan?.subgroups ?? [])];
  for (const name of columns) offer("#covariate-labels", `The column ${name}`, "columns", name);
}

/** Adds fields for those of an analysis's outcomes that have none yet. */
export function offerOutcomeLabels(outcomes) {
  for (const each of outcomes) {
    const name = each.outcome;
    const direction = element("select", {}, ...choices({ "": "As before", ...DIRECTIONS }));
    offer("#outcome-labels", `The outcome ${name}`, "outcomes", name);
    offer("#outcome-labels", `The unit of ${name}`, "units", name, textField(40));
    offer("#outcome-labels", `Better if ${name} is`, "better", name, direction);
    if (hasEvent(each)) offer("#outcome-labels", `The event that ends ${name}`, "events", name);
  }
}

/** What was typed, as a report's `labels`. */
export function typedLabels() {
  const labels = {};
  for (const { part, name, control } of fields.values()) {
    const text = control.value.trim();
    if (!text) continue;
    labels[part] = name === undefined ? text : { ...labels[part], [name]: text };
  }
  return labels;
}
