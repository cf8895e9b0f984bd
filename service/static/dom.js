// Names and values come from users' files, so they enter the page as text nodes only.

import { labelOf, nameOf, respell } from "./spelling.js";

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

/** Lists these names after `none`. The user's choice outlasts a list that lacks it. */
export function offerNames(select, none, names) {
  const options = names.map((name) => new Option(name, name, false, name === select.dataset.chosen));
  select.replaceChildren(new Option(none, ""), ...options);
  select.onchange = () => (select.dataset.chosen = select.value);
}

/** What `make` gave when this key was first asked for, so that a field keeps what was put in it. */
export function kept(store, key, make) {
  if (!store.has(key)) store.set(key, make());
  return store.get(key);
}

function unfold(node) {
  const details = node?.closest("details:not([open])");
  if (!details) return;
  details.open = true;
  unfold(details);
}

// The browser can say nothing about a field that is folded away.
document.addEventListener("invalid", ({ target }) => unfold(target), { capture: true });

// The field that an error names is brought into view, or else it says when the field is shown.
function revealedName(path, section) {
  const label = labelOf(path, section);
  const hiding = label?.closest("[hidden][data-shown]");
  if (hiding) return `${nameOf(path, section)} (shown ${hiding.dataset.shown})`;
  unfold(label);
  return nameOf(path, section);
}

/** An error or a question in the page's words. */
export const inWords = (message, section) => respell(message, section, revealedName);

function faultInWords([path, message], section) {
  const words = inWords(message, section);
  const label = labelOf(path, section);
  const isElsewhere = label?.closest("#job-done") && !section.contains(label);
  if (!label || path === "file" || isElsewhere || label.closest("[hidden]")) return words;
  return `${revealedName(path, section)}: ${words}`;
}

export function showProblem(section, problem) {
  const box = [...section.querySelectorAll(".problem")].at(-1); // its own, not an inner form's
  const faults = problem?.faults?.length ? problem.faults : [["", problem?.message ?? ""]];
  box.replaceChildren(...faults.map((fault) => element("p", {}, faultInWords(fault, section))));
  box.hidden = !problem;
  if (problem) box.scrollIntoView({ block: "nearest" });
}

/** Ends an action with nothing to show: its answer is no longer wanted, or a question is open. */
export class Silent extends Error {}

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
      if (!(problem instanceof Silent)) showProblem(section, problem);
    } finally {
      if (button) button.disabled = false;
    }
  };
}
