// The options for reading a table. Each form that takes a file has a set of its own.

import { find } from "./dom.js";
import { nameOf } from "./spelling.js";

const fieldsOf = (form) => [...form.querySelectorAll(".reading [name]")];
const givenIn = (form) => fieldsOf(form).filter(({ value }) => value !== "");

function valueOf(field) {
  if (field.type === "textarea") return field.value.split("\n").filter((line) => line.trim());
  return field.type === "number" ? field.valueAsNumber : field.value;
}

/** The form's `reading`. */
export function readingOptions(form) {
  return Object.fromEntries(givenIn(form).map((field) => [field.name, valueOf(field)]));
}

// So that none is at work unseen while they are folded up.
function summarize(form) {
  const names = givenIn(form).map(({ name }) => nameOf(`reading.${name}`, form));
  find(".reading summary span", form).textContent = names.length ? `, with ${names.join(", ")} set` : "";
}

export function forgetReading(form) {
  for (const field of fieldsOf(form)) field.value = "";
  summarize(form);
}

/** Gives a form its reading options. They hold for one file, and may be set before it is chosen. */
export function offerReading(form, onOtherFile) {
  const details = find(".reading", form);
  details.append(find("#reading-options").content.cloneNode(true));
  for (const field of fieldsOf(form)) field.closest("label").dataset.option = `reading.${field.name}`;
  details.addEventListener("input", () => summarize(form));
  let hadFile = false;
  form.elements.file.addEventListener("change", () => {
    if (hadFile) forgetReading(form);
    onOtherFile(hadFile);
    hadFile = form.elements.file.files.length > 0;
  });
}
