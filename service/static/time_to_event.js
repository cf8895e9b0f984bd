// The fields for an outcome that is the time to an event: in the plan, and in an analysis.

import { find } from "./dom.js";

const planned = (name) => find(`#plan [name="${name}"]`);
const time = planned("survival.time");
const event = planned("survival.event");
const horizon = planned("survival.horizon");
const eventLabel = planned("events");
const askedColumn = find('#effects-form [name="survival.event"]');
const askedHorizon = find('#effects-form [name="survival.horizon"]');
const eventValue = find("#plan-form [name=event_value]");

const numberIn = (field) => (field.value ? field.valueAsNumber : undefined);

/** Empties the plan's fields, for another file. */
export function forgetEvent() {
  for (const field of [time, event, horizon, eventLabel]) field.value = "";
}

/** Lets one of these planned outcomes be the time. */
export function offerTimes(outcomes) {
  const choices = outcomes.map((name) => new Option(name, name, false, name === time.value));
  time.replaceChildren(new Option("None", ""), ...choices);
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

/** Shows those of an analysis's fields that suit the job with this result. */
export function offerEvents({ plan, panel }) {
  eventValue.closest("label").hidden = !plan?.survival;
  for (const field of [askedColumn, askedHorizon]) field.closest("label").hidden = Boolean(panel);
}

/** The `event_value` with which to analyze the plan. */
export function plannedEventValue({ plan }) {
  return eventValue.value ? { [plan.survival.event]: eventValue.value } : undefined;
}

/** What these fields add to the analysis of one outcome. */
export function askedEvent() {
  if (askedColumn.value) return { survival: { event: askedColumn.value, horizon: numberIn(askedHorizon) } };
  if (askedHorizon.value) throw new Error("Name the “Event column”, or empty “Horizon”.");
  return {};
}

/** Whether an analyzed outcome has an event to label. */
export const hasEvent = (outcome) => Boolean(outcome.survival);
