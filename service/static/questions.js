// The service's questions about a request, and the user's answers. This knows no question's code:
// an answer is the options that its choice sets.

import { isSection } from "./design.js";
import { element, find, inWords, showFields, Silent } from "./dom.js";
import { labelIn } from "./spelling.js";

const ASSIGNMENT = ["treatment", "id", "imputation", "panel.time", "panel.start"];
const EVENT = ["outcomes", "survival.event", "event_value"];
const MISSING = ["reading.missing", "reading.not_missing"];
// What an option, or else its section, is about. Any other may be about every column that has a role.
const ABOUT = {
  reading: [],
  "reading.missing_by_column": MISSING,
  "reading.not_missing_by_column": MISSING,
  id: [],
  job_id_column: ["id"],
  row_numbers: ["id"],
  treated_value: ["treatment"],
  control_value: ["treatment"],
  unused_imputations: ["imputation"],
  drop_unassigned: ["treatment", "cluster", "reading"],
  panel: ASSIGNMENT,
  event_value: EVENT,
  survival: EVENT,
};
const ROLES = [...ASSIGNMENT, ...EVENT, "cluster", "weights"];
let asked = 0;

const isObject = (value) => value instanceof Object && !Array.isArray(value);
const valueAt = (request, path) => path.split(".").reduce((part, key) => part?.[key], request);

function merged(request, change) {
  if (!isObject(request) || !isObject(change)) return change;
  const changed = Object.entries(change).map(([key, value]) => [key, merged(request[key], value)]);
  return { ...request, ...Object.fromEntries(changed) };
}

function pathsIn(options, prefix = "") {
  return Object.entries(options).flatMap(([key, value]) => {
    const path = prefix + key;
    return isSection(path) && value ? pathsIn(value, `${path}.`) : [path];
  });
}

/** One question. It stands only while the fields that it concerns are as when it was asked. */
class Question {
  constructor({ text, choices, field }, request) {
    this.text = text;
    this.choices = choices;
    this.name = `question-${++asked}`;
    this.answer = null;
    const set = choices.flatMap((choice) => pathsIn(choice.set));
    const about = set.flatMap((path) => ABOUT[path] ?? ABOUT[path.split(".")[0]] ?? ROLES);
    const column = typeof valueAt(request, field) === "string" ? [field] : [];
    this.concerns = ["reading.sheet", ...set, ...about, ...column];
    this.askedOf = this.#subject(request);
  }

  #subject(request) {
    return JSON.stringify(this.concerns.map((path) => valueAt(request, path)));
  }

  standsFor(request) {
    return this.#subject(request) === this.askedOf;
  }

  open(form) {
    const choices = this.choices.map(({ label }, place) => {
      const radio = element("input", { type: "radio", name: this.name, value: place });
      return element("label", {}, radio, label);
    });
    this.answer = null;
    this.node = element("fieldset", {}, element("legend", {}, inWords(this.text, form)), ...choices);
  }

  /** Takes the choice that is ticked, if any, for the answer. */
  settle(takeBack) {
    const ticked = find(":checked", this.node);
    if (!ticked) return;
    this.answer = this.choices[ticked.value];
    const text = find("legend", this.node).textContent;
    const button = element("button", { type: "button", className: "link", onclick: takeBack }, "Take back");
    button.ariaLabel = `Take back: ${this.answer.label}`;
    this.node = element("p", { className: "answer" }, text, " ", element("strong", {}, this.answer.label), " ", button);
  }
}

/** The questions about one form's request, which they are shown in. */
export class Questions {
  #rounds = []; // the questions of each refusal, the oldest first
  #turn = 0;
  #notes = [];

  /**
   * `request` gives what the fields of `forms` say. The first form holds the questions, and sends the request.
   * `onTakeBack` is for a form whose last result must not outlast an answer.
   */
  constructor(forms, request, onTakeBack = () => {}) {
    this.forms = forms;
    this.form = forms[0];
    this.request = request;
    this.onTakeBack = onTakeBack;
    const onclick = () => this.form.requestSubmit(find("button:not([type])", this.form));
    this.button = element("button", { type: "button", className: "primary", onclick }, "Continue");
    for (const form of forms) {
      for (const type of ["input", "change", "click"]) form.addEventListener(type, () => this.show());
    }
  }

  #standing() {
    const questions = this.#rounds.flat();
    const request = questions.length && this.request();
    return questions.filter((question) => question.standsFor(request));
  }

  #keep(isKept) {
    this.#rounds = this.#rounds.map((round) => round.filter(isKept));
  }

  /** The request with the answers. */
  answered() {
    const answers = this.#standing().filter(({ answer }) => answer);
    return answers.reduce((request, { answer }) => merged(request, answer.set), this.request());
  }

  /** Gives `send` the request with the answers, and shows any questions that it is refused with. */
  async ask(send) {
    const turn = ++this.#turn;
    const request = this.request();
    for (const question of this.#standing()) question.settle(() => this.#takeBack(question));
    // Those left open come again, if they still matter.
    this.#keep(({ answer }) => answer);
    this.show();
    try {
      return await send(this.answered());
    } catch (problem) {
      if (!problem.questions?.length) throw problem;
      if (turn !== this.#turn) throw new Silent();
      const round = problem.questions.map((each) => new Question(each, request));
      // One answer's list may have replaced another's, whose question then comes again.
      this.#keep((earlier) => !round.some(({ text }) => text === earlier.text));
      this.#rounds.push(round);
      this.#open(round);
      throw problem.faults.length ? problem : new Silent();
    }
  }

  #open(questions) {
    for (const question of questions) question.open(this.form);
    this.show();
    find("input", questions[0].node).focus({ preventScroll: true });
    this.button.scrollIntoView({ block: "nearest" });
    questions[0].node.scrollIntoView({ block: "nearest" });
  }

  // Later questions were asked in the light of this answer, and their choices may repeat it.
  #takeBack(question) {
    this.#turn++;
    this.#rounds.length = this.#rounds.findIndex((round) => round.includes(question)) + 1;
    this.#open([question]);
    this.onTakeBack();
  }

  /** For another file. */
  forget() {
    this.#turn++;
    this.#rounds = [];
    this.show();
  }

  show() {
    const standing = this.#standing();
    const nodes = standing.map(({ node }) => node);
    const answers = standing.map(({ answer }) => answer).filter(Boolean);
    showFields(find(".questions", this.form), answers.length < nodes.length ? [...nodes, this.button] : nodes);
    for (const note of this.#notes) note.remove();
    this.#notes = answers.flatMap((answer) => this.#noteInFields(answer));
  }

  // Or a field would seem to say something else.
  #noteInFields(answer) {
    const labels = pathsIn(answer.set).flatMap((path) => this.forms.map((form) => labelIn(form, path)));
    const text = `Set by your answer: ${answer.label}`;
    return labels.filter(Boolean).map((label) => label.appendChild(element("small", { className: "answered" }, text)));
  }
}
