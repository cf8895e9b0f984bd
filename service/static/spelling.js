// The service names options by their place in its spec. On the page they have labels.

const SECTION = /^(design|distance|diagnostics|propensity|reading|labels|plan|panel)\./;
// By path, less its section, where the field has another name.
const FIELDS = {
  "caliper.width": "caliper",
  "caliper.units": "caliper_units",
  "caliper.scale": "caliper_scale",
  "caliper.hard": "caliper_rule",
  match_clusters: "members",
  "match_clusters.members": "members",
  "match_clusters.ratio": "cluster_ratio",
};
// Those that are not one field.
const WORDS = {
  covariates: "“Match on”",
  categorical: "“Codes”",
  fine_balance: "“Fine balance”",
  exact: "“Exact”",
  required_measures: "“Required”",
  panel: "“The file is a panel”",
  history: "“History”",
  primary: "“Primary”",
  secondary: "“Secondary”",
  placebo: "“Placebo”",
  subgroups: "the plan's subgroups",
  missing_by_column: "“Also missing” (which applies to every column)",
  recode: "the file itself",
};
const PATH = `${SECTION.source.slice(1)}[a-z_]+(?:\\.[a-z_]+)*`;
// What stands in quotation marks is the user's own text.
const MENTION = new RegExp(
  `"[^"]*"|“[^”]*”|\`([a-z_.]+)\`|(?<![\\w.])(${PATH}|(?:treated_value|control_value|population_arm)\\b|(?<= in )categorical\\b|(?<=, set )panel\\b|(?<=, set panel or )imputation\\b)`,
  "g",
);
const quoted = (text) => text && `“${text.trim().replace(/ \(.*/, "")}”`;

export function labelOf(path, within = document) {
  const key = path.replace(SECTION, "");
  if (Object.hasOwn(WORDS, key)) return WORDS[key];
  const name = CSS.escape(FIELDS[key] ?? key);
  // An option that has parts goes by the field of its first.
  const selector = `[name="${name}"], [name^="${name}."]`;
  const field = within.querySelector(selector) ?? document.querySelector(selector);
  return quoted(field?.closest("label")?.firstChild.textContent);
}

const choiceOf = (value) =>
  quoted(document.querySelector(`:is(#design, #panel-fields, #effects) option[value="${CSS.escape(value)}"]`)?.text);

export const respell = (message, within) =>
  message
    .replace("Set `distance.caliper.hard` to", "Set `distance.caliper.hard` to `hard` to")
    .replace(MENTION, (found, marked, bare) => {
      if (!marked && !bare) return found;
      return labelOf(marked ?? bare, within) ?? choiceOf(marked ?? bare) ?? marked ?? bare;
    });
