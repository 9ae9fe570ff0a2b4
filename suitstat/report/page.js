"use strict";

// The number that a cell starts with, or else its text. Blanks have neither.
function sortKey(cell, byNumber) {
  const text = cell.textContent.trim();
  const number = parseFloat(text.replace(/[,<]/g, "").replace("−", "-"));
  if (byNumber) return Number.isNaN(number) ? null : number;
  return text || null;
}

// An estimate with its interval in brackets counts too.
function holdsNumber(cell) {
  return cell.classList.contains("n") || /^(–|[−-]?[\d,.]+( \(.*\))?)?$/.test(cell.textContent.trim());
}

function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const cells = [...table.tBodies[0].rows].map((row) => row.cells[heading.cellIndex]);
  const byNumber = cells.every(holdsNumber);
  const keyed = cells.map((cell) => [sortKey(cell, byNumber), cell.parentNode]);
  keyed.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true }));
  });
  table.tBodies[0].append(...keyed.map(([, row]) => row));
}

function download(table) {
  const link = document.createElement("a");
  // Without the byte-order mark, Excel garbles names such as Løyrod.
  link.href = URL.createObjectURL(new Blob(["\ufeff", table.dataset.csv], { type: "text/csv" }));
  link.download = table.dataset.name.toLowerCase().replace(/[^a-z0-9]+/g, "_").slice(0, 50) + ".csv";
  link.click();
}

function button(text, action) {
  return Object.assign(document.createElement("button"), { type: "button", textContent: text, onclick: action });
}

for (const table of document.querySelectorAll("table")) {
  if (table.tBodies[0].rows.length > 2) {
    for (const heading of table.tHead.rows[0].cells) {
      heading.replaceChildren(button(heading.textContent, () => sortBy(table, heading)));
    }
  }
  table.parentNode.after(Object.assign(button("Download as CSV", () => download(table)), { className: "download" }));
}

function bestDesign(form) {
  const fields = [...form.querySelectorAll("input")];
  if (fields.some((field) => !(field.valueAsNumber >= 0))) return "Give each cost and the budget as a number of 0 or more.";
  const given = Object.fromEntries(fields.map((field) => [field.name, field.valueAsNumber]));
  const designs = JSON.parse(form.dataset.designs).map((own) => {
    const stomach = own.analysis === "pooled" ? given.pooled_cost : given.stomach_cost;
    return { ...own, cost: own.hauls * given.haul_cost + own.stomachs * stomach };
  });
  const shown = (number) => number.toLocaleString("en", { maximumFractionDigits: number < 100 ? 2 : 0 });
  const within = designs.filter((own) => own.cost <= given.budget).sort((a, b) => a.cv - b.cv || a.cost - b.cost);
  if (!within.length) {
    return `No computed design fits this budget. The cheapest costs ${shown(Math.min(...designs.map((own) => own.cost)))}.`;
  }
  const best = within[0];
  const edge = within.length === designs.length ? " Every computed design fits, so a larger one may be better still." : "";
  return `The best computed design is ${best.words}. It costs ${shown(best.cost)}, and gives ${best.outcome}.${edge}`;
}

const calculator = document.getElementById("calculator");
if (calculator) {
  calculator.hidden = false;
  calculator.onsubmit = (event) => event.preventDefault();
  calculator.oninput = () => (calculator.querySelector("output").textContent = bestDesign(calculator));
  calculator.oninput();
}

for (const link of document.querySelectorAll("nav a")) {
  link.onclick = () => document.querySelector(`${link.hash} > details:first-child`)?.setAttribute("open", "");
}
