// The fields for an outcome that is the time to an event: in the plan, and in an analysis.

import { find, offerNames } from "./dom.js";

const planned = (name) => find(`#plan [name="${name}"]`);
const time = planned("survival.time");
const event = planned("survival.event");
const horizon = planned("survival.horizon");
const eventLabel = planned("events");
const askedColumn = find('#effects-form [name="survival.event"]');
const askedHorizon = find('#effects-form [name="survival.horizon"]');
const MOST_CODES = 15;

const numberIn = (field) => (field.value ? field.valueAsNumber : undefined);

/** Empties the plan's fields, for another file. */
export function forgetEvent() {
  delete time.dataset.chosen;
  for (const field of [event, horizon, eventLabel]) field.value = "";
}

/** It may have one value beside blanks, or several reasons for censoring. */
export const canBeEvent = ({ distinct }) => distinct > 0 && distinct <= MOST_CODES;

/** Lets one of these planned outcomes be the time. */
export function offerTimes(outcomes) {
  offerNames(time, "None", outcomes);
  time.closest("label").hidden = !outcomes.length;
  for (const field of [event, horizon, eventLabel]) {
    field.disabled = !time.value;
    field.closest("label").hidden = !time.value;
  }
}

/** It is measured after the treatment began, so it must not be matched on. */
export const eventColumn = () => (time.value ? event.value.trim() : undefined);

/** What these fields add to the spec's `plan`. */
export function plannedEvent() {
  if (!time.value) return {};
  return { survival: { time: time.value, event: eventColumn(), horizon: numberIn(horizon) } };
}

/** The spec's `labels.events`. */
export function eventLabels() {
  const label = eventLabel.value.trim();
  return time.value && label ? { [time.value]: label } : {};
}

/** Shows an analysis's fields, if they suit the job with this result. */
export function offerEvents({ panel }) {
  for (const field of [askedColumn, askedHorizon]) field.closest("label").hidden = Boolean(panel);
}

/** The `survival` of an analysis of one outcome. */
export function askedEvent() {
  return askedColumn.value ? { event: askedColumn.value, horizon: numberIn(askedHorizon) } : undefined;
}

/** Refuses a horizon that would be ignored. */
export function checkAskedEvent() {
  if (askedHorizon.value && !askedColumn.value) throw new Error("Name the “Event column”, or empty “Horizon”.");
}

/** Whether an analyzed outcome has an event to label. */
export const hasEvent = (outcome) => Boolean(outcome.survival);
