// The service's documents, as elements. This knows blocks, and no kind of study.

import { element } from "./dom.js";
import { respell } from "./spelling.js";

const SEVERITIES = { passed: "Passed", note: "Note", warning: "Warning", failed: "Failed" };

function words({ lead, text }, { form }) {
  const rest = respell(text, form);
  return lead ? [element("strong", {}, respell(lead, form)), " ", rest] : [rest];
}

function heading({ level, text }) {
  return element(level === 1 ? "h4" : "h5", {}, text);
}

function paragraph(block, context) {
  return element("p", { className: block.style ?? "" }, ...words(block, context));
}

function check(block, context) {
  // In a word too, for those who cannot tell the colors apart.
  const severity = element("span", { className: "severity" }, SEVERITIES[block.severity]);
  const className = `check ${block.severity}`;
  return element("p", { className }, severity, " ", ...words(block, context));
}

function cell(tag, { align, minor }, text, tone) {
  const node = element(tag, { className: align }, text);
  node.classList.toggle("minor", minor);
  if (tone) node.classList.add(tone);
  return node;
}

function tableRow(columns, row) {
  const cells = columns.map((column, place) =>
    cell(place ? "td" : "th", column, column.cells[row], column.tones[row]),
  );
  return element("tr", {}, ...cells);
}

function table({ text, columns }) {
  const headings = columns.map((column) => cell("th", column, column.heading));
  const rows = columns[0].cells.map((_, row) => tableRow(columns, row));
  const head = element("thead", {}, element("tr", {}, ...headings));
  const node = element("table", {}, head, element("tbody", {}, ...rows));
  if (text) node.createCaption().append(text);
  return element("div", { className: "scroll" }, node);
}

function plot(block, context) {
  if (!block.path) return ""; // it is drawn only in reports
  const caption = element("figcaption", {}, ...words(block, context));
  const drawn = context.unfolded.then(() => context.imageOf(block.path));
  drawn.then(
    (src) => caption.before(element("img", { src, alt: block.lead || block.text })),
    (problem) => caption.before(element("p", {}, `The plot could not be shown. ${problem.message}`)),
  );
  return element("figure", {}, caption);
}

const RENDERERS = { heading, paragraph, check, table, plot };

function render(block, context) {
  const renderer = RENDERERS[block.type] ?? paragraph;
  return renderer(block, context);
}

// Its plots are drawn only once it is opened, since there may be many.
function fold(blocks, context) {
  const details = element("details", {}, element("summary", {}, "Details"));
  const unfolded = new Promise((resolve) => details.addEventListener("toggle", resolve));
  details.append(...blocks.map((block) => render(block, { ...context, unfolded })));
  return details;
}

// Neighbors that are all details, or of which none is.
function runsOf(blocks) {
  const runs = [];
  for (const block of blocks) {
    if (block.detail !== runs.at(-1)?.[0].detail) runs.push([]);
    runs.at(-1).push(block);
  }
  return runs;
}

/**
 * The elements for a document's blocks. `imageOf` fetches a plot by its path.
 * An option is called by the label of its field, which is looked for first in `form`.
 */
export function renderBlocks(blocks, imageOf, form) {
  const context = { imageOf, form, unfolded: Promise.resolve() };
  return runsOf(blocks).flatMap((run) =>
    run[0].detail ? fold(run, context) : run.map((block) => render(block, context)),
  );
}
