// One job: its progress, then the summary of its match.

import { imageAt, isActive, post } from "./api.js";
import { renderBlocks } from "./blocks.js";
import { designs } from "./design.js";
import { find, guarded, showExpiry, showProblem } from "./dom.js";
import { forgetAnalyses, offerAnalyses } from "./effects.js";
import { forgetEstimates } from "./estimates.js";
import { offerReport } from "./report.js";
import { setShown, shown } from "./shown.js";
import { showFileWarnings } from "./upload.js";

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

export const method = (job) => designs[job.method].title;
export const title = (job) => job.name ?? method(job);

/** Shows the job with this id, or none. `onChange` is called whenever its status changes. */
export function showJob(id, onChange) {
  setShown(id);
  section.hidden = !shown;
  for (const part of ["#job-done", "#job-expiry", "#job-running"]) find(part).hidden = true;
  find("#job-title").textContent = "";
  status.textContent = "";
  forgetAnalyses();
  forgetEstimates();
  showFileWarnings();
  if (shown) guarded(section, () => followJob(shown, onChange))();
}

async function followJob(job, onChange) {
  let last = null;
  for await (const state of job.follow("")) {
    if (!state) {
      status.textContent = "The service is not answering. Trying again…";
      continue;
    }
    job.title = title(state);
    showState(state);
    if (!last) section.scrollIntoView({ block: "nearest" });
    if (state.status !== last) onChange();
    last = state.status;
  }
  if (last === "succeeded") await showResult(job);
}

function showState(state) {
  find("#job-title").textContent = title(state);
  find("#job-running").hidden = !isActive(state);
  showExpiry(state);
  if (isActive(state)) {
    const { stage, fraction, stratum, strata } = state.progress;
    const where = stratum && strata > 1 ? `, stratum ${stratum} of ${strata}` : "";
    status.textContent = `${STAGES[stage] ?? "Working"}${where}…`;
    find("progress").value = fraction;
  } else if (state.status === "failed") {
    status.textContent = "The match failed.";
    showProblem(section, state.error);
  } else {
    status.textContent = state.status === "cancelled" ? "Cancelled." : "Matched. Fetching the result…";
  }
}

async function showResult(job) {
  job.result = await job.get("/result");
  const imageOf = (route) => imageAt(job.path + route);
  find("#summary").replaceChildren(...renderBlocks(job.result.document.blocks, imageOf));
  status.textContent = "";
  showFileWarnings();
  offerReport(job);
  find("#job-done").hidden = false;
  section.scrollIntoView();
  await offerAnalyses(job);
}

const cancel = () => shown.ifShown(post(`${shown.path}/cancel`));
find("#cancel").addEventListener("click", guarded(section, cancel));
