// The fields of a design, made from what the service declares of its options.

import { element, find } from "./dom.js";

const catalogue = await (await fetch("options.json")).json();
export const { job: options, report: reportOptions, sections: usualSections, designs } = catalogue;
export const isSection = (path) => (options[path] ?? catalogue.analysis[path])?.type === "section";
const form = find("#spec-form");
const method = form.elements.method;

export const choices = (titles) => Object.entries(titles).map(([value, title]) => element("option", { value }, title));

function fieldFor(path, option) {
  const name = path.replace("design.", "");
  const control = Object.keys(option.choices).length
    ? element("select", { name }, ...choices({ "": "The method's own", ...option.choices }))
    : element("input", { name, type: "number", min: option.least ?? 0, step: option.type === "integer" ? 1 : "any" });
  const [firstSentence] = option.summary.split(/(?<=\.) /);
  const hint = firstSentence.startsWith(option.title) ? "" : firstSentence;
  const label = element("label", {}, `${option.title} `, control, element("small", {}, hint));
  label.dataset.option = path;
  label.dataset.shown = option.needs_sharing ? "where controls can be shared" : "under another “Method”";
  return { name, option, control, label };
}

const fields = Object.entries(options)
  .filter(([path, option]) => path.startsWith("design.") && option.title)
  .map(([path, option]) => fieldFor(path, option));

function offer(label, isOffered) {
  label.hidden = !isOffered;
  label.control.disabled = !isOffered;
}

export function refreshDesign() {
  const design = designs[method.value];
  const shares = design.shares_under.includes(form.elements.common_support.value || design.defaults.common_support);
  find("#method-hint").textContent = design.hint;
  for (const { name, option, control, label } of fields) {
    offer(label, (!option.by_design || name in design.defaults) && (!option.needs_sharing || shares));
    const usual = option.by_design ? design.defaults[name] : option.default;
    control.placeholder = usual ?? "no limit";
    if (usual in option.choices) control.options[0].textContent = `${option.choices[usual]} (default)`;
  }
  offer(find("#equivalence"), "balance_target" in design.defaults);
  offer(find("#estimand"), design.estimands.length > 1);
}

export function designOptions() {
  const given = fields.filter(({ control }) => !control.disabled && control.value !== "");
  const value = (control) => (control.type === "number" ? Number(control.value) : control.value);
  return Object.fromEntries(given.map(({ name, control }) => [name, value(control)]));
}

method.append(...choices(options["design.method"].choices));
method.value = options["design.method"].default;
find("#method").after(...fields.map(({ label }) => label));
