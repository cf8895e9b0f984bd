// The service marks an option by its path, between backticks. On the page it has a field.

// What stands in quotation marks is the user's own text.
const MARKED = /"[^"]*"|“[^”]*”|`([a-z_.]+)`/g;
// Those that have no field of their own.
const WORDS = {
  treated_value: "the value of the treated",
  "reading.missing_by_column": "“Also missing” (which applies to every column)",
  "reading.not_missing_by_column": "“Not missing” (which applies to every column)",
};

/** The label of this option's field in `scope`. A field is named by its path, or else lists it. */
export function labelIn(scope, path) {
  const option = CSS.escape(path);
  return scope?.querySelector(`[data-option~="${option}"], label:has([name="${option}"]:not([data-option] *))`);
}

/** For a message shown at `place`. An analysis has fields of its own, which go before the match's. */
export function labelOf(path, place) {
  const scopes = [place?.closest("form"), place?.closest("#job-done"), document];
  return scopes.map((scope) => labelIn(scope, path)).find(Boolean);
}

// An option's value is marked as the option is.
const choiceOf = (value) =>
  document.querySelector(`:is(#design, #panel-fields, #effects, .reading) option[value="${CSS.escape(value)}"]`);

export function nameOf(path, place) {
  if (Object.hasOwn(WORDS, path)) return WORDS[path];
  const named = labelOf(path, place) ?? choiceOf(path);
  if (!named) return `“${path}” (not on this page)`;
  const title = [...named.childNodes].find((node) => node instanceof Text).data;
  return `“${title.trim().replace(/ \(.*/, "")}”`;
}

export const respell = (message, place, name = nameOf) =>
  message.replace(MARKED, (found, path) => (path ? name(path, place) : found));
