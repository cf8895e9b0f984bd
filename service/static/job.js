// One job: its progress, then its report and downloads.

import { download, follow, get, isActive, openPage, post } from "./api.js";
import { designs } from "./design.js";
import { count, find, guarded, showExpiry, showProblem, showWarnings } from "./dom.js";
import { forgetEffects, offerEffects } from "./effects.js";
import { offerPlan } from "./plan_results.js";
import { armParts, cohortParts, imputationParts } from "./studies.js";

const section = find("#job");
const status = find("#job-status");

const STAGES = {
  queued: "Waiting for a worker",
  load: "Loading the data",
  encode: "Preparing the covariates",
  score: "Estimating propensity scores",
  stratify: "Forming strata",
  solve: "Matching",
  balance: "Reaching the balance target",
  diagnose: "Checking balance",
  store: "Saving the result",
};
let shown = null;

export const method = (job) => designs[job.method].title;
export const title = (job) => job.name ?? method(job);

export async function showJob(id, onChange) {
  const view = (shown = id && { id, path: `jobs/${encodeURIComponent(id)}` });
  section.hidden = !view;
  if (!view) return;
  for (const part of ["#job-done", "#job-expiry", "#job-running", "#share-link"]) find(part).hidden = true;
  find("#job-title").textContent = status.textContent = "";
  forgetEffects();
  offerPlan(null);
  await guarded(section, async () => {
    let last = null;
    for await (const job of follow(view.path, () => shown === view)) {
      if (!job) {
        status.textContent = "The service is not answering. Trying again…";
        continue;
      }
      await showState(view, job);
      if (!isActive(job) || !last) section.scrollIntoView({ block: "nearest" });
      if (job.status !== last) onChange();
      last = job.status;
    }
  })();
}

async function showState(view, job) {
  find("#job-title").textContent = view.title = title(job);
  find("#job-running").hidden = !isActive(job);
  showExpiry(job);
  if (isActive(job)) {
    const { stage, fraction, stratum, strata } = job.progress;
    const where = stratum && strata > 1 ? `, stratum ${stratum} of ${strata}` : "";
    status.textContent = `${STAGES[stage] ?? "Working"}${where}…`;
    find("progress").value = fraction;
  } else if (job.status === "succeeded") {
    const result = await get(`${view.path}/result`);
    if (shown !== view) return;
    showResult(result);
    find("#job-cohorts").replaceChildren(...cohortParts(view.path, result.panel));
    find("#job-parts").replaceChildren(...armParts(view.path, result.arms), ...imputationParts(result.imputation));
    offerEffects(view.path, result.provenance.spec, result.arms);
    offerPlan(view.path, result.plan, result.arms);
  } else {
    status.textContent = job.status === "cancelled" ? "Cancelled." : "The match failed.";
    showProblem(section, job.status === "failed" ? job.error : null);
  }
}

function showResult({ summary, power, warnings }) {
  const largest = summary.max_abs_std_diff;
  status.textContent =
    `Matched ${count(summary.matched_treated)} of ${count(summary.treated)} treated units to ` +
    `${count(summary.matched_controls)} controls.` +
    (largest === null ? "" : ` The largest standardized difference is ${largest.toFixed(3)}.`);
  find("#job-power").textContent = power.statement;
  showWarnings(find("#job-warnings"), warnings);
  find("#job-done").hidden = false;
}

async function share() {
  const scope = find("#share-units").checked ? "units" : "summary";
  const link = await post(`${shown.path}/share`, { json: { scope } });
  const opens = scope === "units" ? "and each unit's id, group and score" : "but nothing about single units";
  const until = new Date(link.expires_at).toLocaleString();
  find("#share-link span").textContent = `Until ${until}, anyone with this link can read the reports and results, ${opens}`;
  find("#share-link").hidden = false;
  find("#share-link input").value = link.url;
  find("#share-link input").select();
}

const report = (suffix = "") => `${shown.path}/report${suffix}?audience=${find("#audience").value}`;
const saveReport = (suffix, name) =>
  download(report(suffix), `${shown.title} ${find("#audience").value === "client" ? "client " : ""}${name}`);

const actions = {
  "#cancel": () => post(`${shown.path}/cancel`),
  "#open-report": () => openPage(report()),
  "#save-data": () => {
    const name = `matched.${find("#data-format").value}`;
    return download(`${shown.path}/${name}`, `${shown.title} ${name}`);
  },
  "#save-report": () => saveReport("", "report.html"),
  "#save-word": () => saveReport(".docx", "report.docx"),
  "#save-tables": () => saveReport(".xlsx", "tables.xlsx"),
  "#share": share,
};
for (const [button, action] of Object.entries(actions)) {
  find(button).addEventListener("click", guarded(section, action));
}
