// The public API, with the key of this tab if there is one.

const KEY = "entirematch-key";

export const key = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  forget: () => sessionStorage.removeItem(KEY),
};

export class Problem extends Error {
  constructor(status, { detail, errors = {}, questions = [] }) {
    super(detail);
    this.status = status;
    const faults = Object.entries(errors).flatMap(([path, messages]) => messages.map((one) => [path, one]));
    // Each question is among the errors too, under the field that it concerns.
    const faultOf = ({ text }) => faults.find(([, message]) => message.startsWith(text));
    this.questions = questions.map((question) => ({ ...question, field: faultOf(question)?.[0] ?? "" }));
    this.faults = faults.filter(([, message]) => !questions.some(({ text }) => message.startsWith(text)));
  }

  get transient() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

export async function send(path, { json, headers = {}, ...options } = {}) {
  if (key.get()) headers.Authorization = `Bearer ${key.get()}`;
  if (json) {
    headers["Content-Type"] = "application/json";
    options.body = JSON.stringify(json);
  }
  const response = await fetch(`v1/${path}`, { ...options, headers }).catch(() => {
    throw new Problem(0, { detail: "The service cannot be reached. Check that it is running." });
  });
  if (response.ok) return response;
  const fallback = { detail: `The service answered ${response.status} ${response.statusText}.` };
  throw new Problem(response.status, await response.json().catch(() => fallback));
}

export const get = async (path) => (await send(path)).json();

export const post = async (path, options) =>
  (await send(path, { method: "POST", ...options })).json();

export function multipart(file, part, value, filePart = "file") {
  const body = new FormData();
  body.append(part, JSON.stringify(value));
  body.append(filePart, file);
  return body;
}

export const isActive = (work) => ["queued", "running"].includes(work.status);

async function blobAt(path, request) {
  const response = await send(path, request);
  return URL.createObjectURL(await response.blob());
}

export async function download(path, filename, request) {
  const href = await blobAt(path, request);
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// As a data URL, since an image cannot carry the key, and the page's policy allows no other.
export async function imageAt(path) {
  return `data:image/svg+xml,${encodeURIComponent(await (await send(path)).text())}`;
}

// A link cannot carry the key or a report's labels, so the page is fetched here for the new tab.
export async function openPage(path, request) {
  // Opened before anything is awaited, while the click still allows it.
  const tab = window.open("");
  if (!tab) throw new Error("The browser blocked the new tab. Allow pop-ups for this page.");
  try {
    tab.document.title = "Drawing the report…";
    tab.location = await blobAt(path, request);
  } catch (problem) {
    tab.close();
    throw problem;
  }
}
