// Start-up, sorting and filtering. Users' text comes escaped by the templates, or goes in as textContent.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of all("th", table)) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    const [x, y] = [a.dataset.value, b.dataset.value];
    if (x && y) return sign * (x - y);
    if (x || y) return x ? -1 : 1;
    return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  });
  table.tBodies[0].append(...rows);
}

// Calls `changed` with the hidden labels whenever the reader picks other methods.
function watchFilter(section, changed) {
  const filter = section.querySelector(".filter");
  if (!filter) return;
  const boxes = all("input[data-label]", filter);
  const apply = () => {
    const hidden = new Set(boxes.filter((box) => !box.checked).map((box) => box.dataset.label));
    for (const family of all(".family", filter)) {
      const [whole, ...members] = all("input", family);
      whole.checked = members.every((box) => box.checked);
      whole.indeterminate = !whole.checked && members.some((box) => box.checked);
    }
    filter.querySelector(".count").textContent = boxes.length - hidden.size;
    const names = (node) => hidden.has(node.dataset.method);
    for (const row of all("tbody tr", section)) row.hidden = all("[data-method]", row).some(names);
    for (const cell of all(".matrix [data-against]", section)) {
      cell.hidden = hidden.has(cell.dataset.against);
    }
    changed(hidden);
  };
  filter.addEventListener("change", ({ target }) => {
    if (!("label" in target.dataset)) {
      for (const box of all("input", target.closest(".family"))) box.checked = target.checked;
    }
    apply();
  });
  for (const button of all("button", filter)) {
    button.addEventListener("click", () => {
      for (const box of boxes) box.checked = button.value === "all";
      apply();
    });
  }
  document.addEventListener("click", ({ target }) => {
    if (!filter.contains(target)) filter.open = false;
  });
}

async function start() {
  const read = (id) => JSON.parse(document.getElementById(id).textContent);
  document.addEventListener("click", ({ target }) => {
    if (target.matches("th button")) sortBy(target.parentElement);
  });
  const trials = new Trials(read("stored-trials"));
  const [stored, libraries] = await Promise.all(["stored-charts", "stored-vega"].map((id) => unpack(read(id))));
  const { config, styles, across, sections } = JSON.parse(stored);
  // Vega, Vega-Lite and Vega-Embed, which defines the global `vegaEmbed`.
  new Function(`"use strict";${libraries}`)();
  const queue = new ChartQueue(config, new Map(styles));
  all("section.experiment").forEach((section, index) => {
    const { name, charts } = sections[index];
    const open = (datum) => trials.open(name, datum.method, datum.where);
    const figures = all("figure", section).map((node, i) => queue.add(node, charts[i], open));
    const update = (change) => queue.redraw(figures.map((figure) => Object.assign(figure, change)));
    watchFilter(section, (hidden) => update({ hidden }));
    section.querySelector(".rankings select")?.addEventListener("change", ({ target }) => {
      all(".rankings > div", section).forEach((node, i) => (node.hidden = i !== target.selectedIndex));
    });
    section.querySelector(".log")?.addEventListener("change", ({ target }) => {
      update({ log: target.checked });
    });
  });
  for (const section of all("#across")) {
    const figures = all("figure", section).map((node, i) => queue.add(node, across[i], () => {}));
    watchFilter(section, (hidden) => queue.redraw(figures.map((f) => Object.assign(f, { hidden }))));
  }
  // The first chart is drawn before the long tables below it are unpacked and laid out.
  await queue.drawNearest();
  for (const node of all("[data-packed]")) node.outerHTML = await unpack(node.dataset.packed);
  await trials.showMethod();
  queue.busy = false;
  queue.redraw([]);
}
