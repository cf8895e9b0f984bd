// Names and values come from users' files, so they enter the page as text nodes only.

import { labelOf, respell } from "./spelling.js";

const DIRECTION_CONTROLS = /[\u200e\u200f\u202a-\u202e\u2066-\u2069]/g;
const RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]";
const RIGHT_TO_LEFT_NAME = new RegExp(`${RIGHT_TO_LEFT}(?:[ '"./\u200c\u200d-]*${RIGHT_TO_LEFT})*`, "gu");

// So that a name cannot reorder the figures around it.
export const isolated = (text) => text.replace(DIRECTION_CONTROLS, "").replace(RIGHT_TO_LEFT_NAME, "$&\u200e");

function isolate(node) {
  if (node instanceof Text) node.data = isolated(node.data);
  node.childNodes.forEach(isolate);
}

// All text passes here before it is painted, however it was added.
new MutationObserver((changes) => changes.forEach((change) => change.addedNodes.forEach(isolate)))
  .observe(document.body, { childList: true, subtree: true });

export const find = (selector, root = document) => root.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const count = (number) => number.toLocaleString("en-US");

// Putting the same fields back would take the focus from the one being typed in.
export function showFields(parent, wanted) {
  const shown = [...parent.children];
  if (wanted.length !== shown.length || wanted.some((one, place) => one !== shown[place])) {
    parent.replaceChildren(...wanted);
  }
}

// Of a job, or of an analysis, which renews its job.
export function showExpiry({ expires_at }) {
  const note = find("#job-expiry");
  note.hidden = !expires_at;
  note.textContent = `The service will erase this job on ${expires_at?.slice(0, 10)}. A new analysis renews it.`;
}

export function showProblem(section, problem) {
  const box = [...section.querySelectorAll(".problem")].at(-1); // its own, not an inner form's
  const faults = (problem?.faults ?? []).map(([path, message]) =>
    [labelOf(path, section), respell(message, section)].filter(Boolean).join(": "),
  );
  const lines = faults.length ? faults : [respell(problem?.message ?? "", section)];
  box.replaceChildren(...lines.map((line) => element("p", {}, line)));
  box.hidden = !problem;
  if (problem) box.scrollIntoView({ block: "nearest" });
}

/** Thrown in place of an answer that is no longer wanted. It is never shown. */
export class Late extends Error {}

// An event handler that holds its button down while it works and shows what went wrong.
export function guarded(section, action) {
  return async (event) => {
    if (event?.type === "submit") event.preventDefault();
    const button = event?.submitter ?? event?.target?.closest?.("button");
    if (button) button.disabled = true;
    showProblem(section, null);
    try {
      await action(event);
    } catch (problem) {
      if (!(problem instanceof Late)) showProblem(section, problem);
    } finally {
      if (button) button.disabled = false;
    }
  };
}
