// A job's effects. They are only ever drawn from estimates.json, which is what the downloads hold.

import { download, imageAt } from "./api.js";
import { renderBlocks } from "./blocks.js";
import { choices, reportOptions } from "./design.js";
import { find, guarded, showProblem } from "./dom.js";
import { shown } from "./shown.js";

const section = find("#effects");
const holder = find("#estimates");
const chooser = find("[name=estimator]", section);
let drawn = null; // the blocks in view, as JSON
let requests = 0;

/** The estimator that the screen and every download lead with, if one was chosen. */
export const estimator = () => chooser.value || undefined;

function withEstimator(route) {
  if (!estimator()) return route;
  return `${route}${route.includes("?") ? "&" : "?"}estimator=${estimator()}`;
}

const imageOf = (route) => imageAt(shown.path + withEstimator(route));

function draw(blocks) {
  // The same blocks again would only fold up what the reader has opened.
  if (JSON.stringify(blocks) === drawn) return;
  drawn = JSON.stringify(blocks);
  holder.replaceChildren(...renderBlocks(blocks ?? [], imageOf, find("#effects-form")));
  find("#no-estimates").hidden = blocks?.length !== 0;
}

/** Empties the section, for another job. */
export function forgetEstimates() {
  chooser.value = "";
  draw(null);
  showProblem(section, null);
}

/** Fetches the estimates again. If that fails none are shown, since they may be out of date. */
export async function refreshEstimates() {
  const job = shown;
  const turn = ++requests;
  const [answer] = await Promise.allSettled([job.get(withEstimator("/estimates.json"))]);
  if (job !== shown || turn !== requests) return;
  draw(answer.value?.blocks);
  showProblem(section, answer.reason);
}

/** Awaits a download and refreshes the screen, since another client may have added an analysis. */
export async function inStep(downloading) {
  await shown.ifShown(downloading);
  await refreshEstimates();
}

const save = () => inStep(download(shown.path + withEstimator("/estimates.csv"), "estimates.csv"));

chooser.append(...choices(reportOptions.estimator.choices));
chooser.addEventListener("change", () => {
  draw(null);
  refreshEstimates();
});
find("#save-estimates").addEventListener("click", guarded(section, save));
