// Step 1: the file, held by the service as a dataset only while this page needs it.

import { multipart, post, send } from "./api.js";
import { count, element, find, guarded } from "./dom.js";
import { shown } from "./shown.js";
import { respell } from "./spelling.js";

const form = find("#file-form");
const status = find("#file-status");
const uploads = new Set(); // promises, of those on their way too
let current = null;
let warnings = [];

export function readingOptions() {
  const options = {};
  for (const field of form.querySelectorAll("details [name]")) {
    if (field.value === "") continue;
    if (field.type === "textarea") options[field.name] = field.value.split("\n").filter(Boolean);
    else options[field.name] = field.type === "number" ? field.valueAsNumber : field.value;
  }
  return options;
}

function upload() {
  current ??= post("datasets", { body: multipart(form.elements.file.files[0], "reading", readingOptions()) });
  uploads.add(current);
  return current;
}

// Jobs keep their own copy of the rows, so deleting a job leaves nothing behind.
async function erase(uploading) {
  const dataset = await uploading.catch(() => null);
  if (dataset) {
    await send(`datasets/${dataset.id}`, { method: "DELETE", keepalive: true }).catch((problem) => {
      if (problem.status !== 404) throw problem;
    });
  }
  uploads.delete(uploading);
}

export function eraseUploads() {
  current = null;
  return Promise.all([...uploads].map(erase));
}

// What fails here is tried again the next time.
const release = () => eraseUploads().catch(() => {});

export const datasetId = async () => (await upload()).id;

/** Lists the file's warnings, less those that the job on show gives too. */
export function showFileWarnings() {
  const ofJob = new Set(shown?.result?.warnings.map(({ message }) => message));
  const own = warnings.filter(({ message }) => !ofJob.has(message));
  const items = own.map(({ message }) => element("li", {}, respell(message)));
  find("#file-warnings").replaceChildren(...items);
}

export function onUpload(listener) {
  const read = guarded(form, async () => {
    const [file] = form.elements.file.files;
    release();
    listener(null);
    warnings = [];
    showFileWarnings();
    status.textContent = file ? `Reading ${file.name}…` : "";
    if (!file) return;
    const mine = upload();
    const dataset = await mine.catch((problem) => {
      if (mine !== current) return null;
      status.textContent = "";
      throw problem;
    });
    if (mine !== current) return;
    status.textContent = `${count(dataset.rows)} rows and ${count(dataset.columns.length)} columns.`;
    warnings = dataset.warnings;
    showFileWarnings();
    listener(dataset, file.name);
  });
  form.addEventListener("change", read);
  form.addEventListener("submit", (event) => event.preventDefault());
  window.addEventListener("pagehide", release);
}
