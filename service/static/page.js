// Ties the steps together. The job on show is named in the address, so a reload finds it again.

import { key, post } from "./api.js";
import { find, guarded, showProblem } from "./dom.js";
import { showJob } from "./job.js";
import { Questions } from "./questions.js";
import { loadRecent, refreshRecent } from "./recent.js";
import { form, showColumns, spec } from "./spec.js";
import { datasetId, eraseUploads, form as fileForm, onUpload, reading } from "./upload.js";

const keyForm = find("#key-form");
const questions = new Questions([form, fileForm], () => ({ ...spec(), reading: reading() }));
const showJobInAddress = () => showJob(location.hash.match(/^#(\w+)$/)?.[1], refreshRecent);

async function start() {
  const problem = await loadRecent().catch((caught) => caught);
  const locked = problem?.status === 401;
  keyForm.hidden = !locked;
  find("main").hidden = locked;
  if (locked && key.get()) {
    key.forget();
    showProblem(keyForm, { message: "The service does not know that key." });
  }
  find("#forget-key").hidden = !key.get();
  if (locked) return;
  showProblem(find("#recent"), problem);
  showJobInAddress();
}

async function match() {
  const chosen = spec();
  const history = Object.keys(chosen.panel?.history ?? {});
  if (!chosen.covariates.length && !history.length) throw new Error("Under Columns, tick at least one to match on.");
  const submit = async (request) => post("jobs", { json: { ...request, dataset: await datasetId() } });
  location.hash = (await questions.ask(submit)).id;
}

function showReading(dataset, filename) {
  showColumns(dataset, filename);
  showProblem(form, null);
  questions.show();
}

if (isSecureContext) find("#plain-http").remove();
onUpload(showReading, () => questions.forget());
form.addEventListener("submit", guarded(form, match));
keyForm.addEventListener("submit", guarded(keyForm, () => {
  key.set(keyForm.elements.key.value.trim());
  keyForm.reset();
  return start();
}));
find("#forget-key").addEventListener("click", async () => {
  const failed = await eraseUploads().then(() => false, () => true); // first, since it needs the key
  if (failed && !confirm("Your upload could not be erased, and stays until it expires. Forget the key anyway?")) return;
  key.forget();
  location.reload();
});
window.addEventListener("hashchange", showJobInAddress);
start();
