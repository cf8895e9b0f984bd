// What each kind of study adds to a job and to an analysis: a panel, arms, imputations and survival.

import { count, element, figure, folded, paragraph, showWarnings, stdDiff, table } from "./dom.js";
import { amountOf, figuresOf, inPoints, intervalHeading, isAbout, isHeadline, labelOfOutcome, measureOf, withArm } from "./estimates.js";
import { plot } from "./plot.js";

// Writes a column's numbers to the same decimals, which show the largest to three digits.
function alike(numbers) {
  const largest = Math.max(...numbers.map(Math.abs)) || 1;
  const decimals = Math.min(20, Math.max(0, 2 - Math.floor(Math.log10(largest))));
  const format = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return (number) => number.toLocaleString("en-US", format);
}

export function cohortParts(path, panel) {
  if (!panel) return [];
  const rows = panel.cohorts.map((each) => [
    each.cohort,
    each.base_period,
    `${count(each.matched_treated)} of ${count(each.treated)}`,
    `${count(each.matched_controls)} of ${count(each.controls)}`,
    stdDiff(each.max_abs_std_diff),
  ]);
  return [
    element("h3", {}, "Cohorts"),
    paragraph(panel.controls_reason),
    plot(path, "starts", "The periods in which each cohort is untreated and treated"),
    table(["Cohort", "Base period", "Treated matched", "Controls matched", "Largest std. difference"], rows),
  ];
}

export function eventTimeParts(path, result) {
  const outcomes = result.outcomes.filter((each) => each.over_time && each.role !== "placebo");
  if (!outcomes.length) return [];
  return [
    element("h3", {}, "Difference-in-differences, by event time"),
    element("p", { className: "hint" }, "Time 0 is a unit's first treated period. The plot has the first four outcomes analyzed for this job."),
    plot(path, "events", "The estimate at each time before and after the start, with its interval"),
    ...outcomes.flatMap((outcome) => outcomeParts(outcome, result)),
  ];
}

function outcomeParts({ outcome, binary, unit, over_time: trend }, result) {
  const isShown = (row) => row.outcome === outcome && row.recommended;
  const times = result.estimates.filter((row) => isShown(row) && row.subgroup === null && row.time !== null);
  const cohorts = result.cohort_estimates.filter((row) => isShown(row) && row.time === null);
  const amount = binary ? inPoints : alike(times.map((row) => row.estimate));
  const line = (name, row) => [name, ...figuresOf(row, amount)];
  const timeOf = (row) => (row.matched_on ? `${row.time} (matched on, so no test)` : row.time);
  const headings = ["Effect", intervalHeading(result), "p"];
  const name = labelOfOutcome(result, { outcome });
  const measure = binary ? "percentage points" : unit;
  return [
    element("h4", {}, measure ? `${name}, in ${measure}` : name),
    table(["Event time", ...headings], times.map((row) => line(timeOf(row), row))),
    paragraph(trend.message),
    folded("Average effect in each cohort", table(["Cohort", ...headings], cohorts.map((row) => line(row.cohort, row)))),
  ];
}

export function armParts(path, arms) {
  if (!arms) return [];
  const sidesOf = ({ arm }) => (arms.population === null ? [arm, arms.control] : [arms.population, arm]).map((side) => arms.labels[side]);
  const rows = arms.matches.map((each) => {
    const [treated, control] = sidesOf(each);
    const { summary } = each;
    return [
      `${treated}: ${count(summary.matched_treated)} of ${count(summary.treated)}`,
      `${control}: ${count(summary.matched_controls)} of ${count(summary.controls)}`,
      stdDiff(summary.max_abs_std_diff),
    ];
  });
  const balanceOf = (each) => {
    const details = folded(`Balance of ${sidesOf(each).join(" and ")}`, "");
    // Drawn on demand, since there may be many arms.
    const draw = () => details.append(plot(path, "love", "Standardized differences before and after", { arm: each.arm }));
    details.addEventListener("toggle", draw, { once: true });
    return details;
  };
  return [
    element("h3", {}, "Arms"),
    paragraph(arms.statement),
    table(["Matched as the treated", "Matched as their controls", "Largest std. difference"], rows),
    ...arms.matches.map(balanceOf),
  ];
}

export function contrastParts({ arms }, result) {
  const rows = result.contrasts.filter((row) => row.recommended && row.role !== "placebo");
  if (!rows.length) return [];
  const line = (row) => {
    const outcome = result.outcomes.find((each) => each.outcome === row.outcome);
    const name = element("div", {}, labelOfOutcome(result, row), element("small", {}, measureOf(outcome) ?? ""));
    return [name, arms.labels[row.arm], arms.labels[row.versus], ...figuresOf(row, amountOf(outcome))];
  };
  const warnings = element("ul", { className: "warnings" });
  showWarnings(warnings, [...new Set(rows.map((row) => row.caution))].filter(Boolean).map((message) => ({ message })));
  return [
    element("h3", {}, "The arms against each other"),
    table(["Outcome", "Arm", "Against", "Difference", intervalHeading(result), "p"], rows.map(line)),
    warnings,
  ];
}

export function imputationParts(imputation) {
  if (!imputation) return [];
  const balance = imputation.balance.map((row) => [row.covariate, stdDiff(row.mean_std_diff), stdDiff(row.worst_std_diff), row.worst_draw]);
  const matches = imputation.draws.map((each) => [each.draw, count(each.matched_treated), count(each.matched_controls), stdDiff(each.max_abs_std_diff)]);
  return [
    element("h3", {}, "Imputations"),
    paragraph(imputation.statement),
    table(["Covariate", "Mean std. difference", "Worst", "In imputation"], balance),
    folded("The match in each imputation", table(["Imputation", "Treated matched", "Controls matched", "Largest std. difference"], matches)),
  ];
}

export function survivalParts({ path, arms }, result) {
  const outcomes = result.outcomes.filter((each) => each.survival && each.role !== "placebo");
  return outcomes.flatMap((each) => [
    element("h3", {}, withArm(labelOfOutcome(result, each), each, arms)),
    paragraph(`This is the time until ${each.survival.event} is “${each.survival.event_value}”. ${each.survival.horizon_reason}`),
    plot(path, "survival", "Each group's share without the event, over time", { outcome: each.outcome, arm: each.arm }),
    table(["Scale", "Treated", "Controls", "Effect", intervalHeading(result), "p"], byScale(each, result)),
    element("p", { className: "hint" }, "The groups' figures are those of the curves. An effect may also allow for the differences that the match left."),
  ]);
}

function byScale(outcome, result) {
  const rows = result.estimates.filter((row) => isAbout(outcome)(row) && row.subgroup === null);
  const { estimator } = rows.find(isHeadline);
  const curves = [outcome.survival.treated, outcome.survival.control];
  const scales = {
    restricted_mean: [`Restricted ${measureOf(outcome)}`, figure, curves.map((each) => figure(each.restricted_mean))],
    difference: ["Risk by the horizon; the effect in percentage points", inPoints, curves.map((each) => `${inPoints(each.risk)}%`)],
    hazard_ratio: ["Hazard ratio", figure, ["", ""]],
  };
  return rows.filter((row) => row.estimator === estimator).map((row) => {
    const [name, amount, groups] = scales[row.scale] ?? [row.scale, figure, ["", ""]];
    return [row.recommended ? `${name} (the one to report)` : name, ...groups, ...figuresOf(row, amount)];
  });
}
