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

// The URL's query holds each control of a part that the reader has changed, as PART.NAME=VALUE.
class Controls {
  constructor(part) {
    const tools = part.querySelector(".tools");
    Object.assign(this, { part, boxes: all("input[data-label]", tools), named: all("[name]", part) });
    this.defaults = this.values();
  }

  values() {
    const value = (control) => (control.type === "checkbox" ? `${+control.checked}` : `${control.selectedIndex}`);
    const methods = this.boxes.filter((box) => box.checked).map((box) => box.dataset.label);
    // An empty entry stands for no method at all.
    return new Map([
      ["method", methods.length ? methods : [""]],
      ...this.named.map((control) => [control.name, [value(control)]]),
    ]);
  }

  save() {
    const url = new URL(location);
    for (const [name, values] of this.values()) {
      const key = `${this.part.id}.${name}`;
      url.searchParams.delete(key);
      if (JSON.stringify(values) === JSON.stringify(this.defaults.get(name))) continue;
      for (const value of values) url.searchParams.append(key, value);
    }
    // A page inside a sandboxed frame may not change its URL.
    try {
      history.replaceState(null, "", url);
    } catch {}
  }

  // Says whether the URL had anything for this part.
  restore() {
    const query = new URLSearchParams(location.search);
    const given = (name) => query.getAll(`${this.part.id}.${name}`);
    const methods = given("method");
    if (methods.length) for (const box of this.boxes) box.checked = methods.includes(box.dataset.label);
    for (const control of this.named) {
      for (const value of given(control.name)) {
        if (control.type === "checkbox") control.checked = value === "1";
        else if (/^\d+$/.test(value) && value < control.length) control.selectedIndex = value;
      }
    }
    return [...this.defaults.keys()].some((name) => given(name).length);
  }
}

// Shows the rows and the ranking that a part's controls ask for.
function filterTables(part, hidden) {
  for (const family of all(".family", part)) {
    const [whole, ...members] = all("input", family);
    whole.checked = members.every((box) => box.checked);
    whole.indeterminate = !whole.checked && members.some((box) => box.checked);
  }
  for (const count of all(".count", part)) count.textContent = all("[data-label]:checked", part).length;
  const isHidden = (label) => hidden.has(label) && part.querySelector(".tables").checked;
  for (const row of all("tbody tr", part)) {
    row.hidden = all("[data-method]", row).some((node) => isHidden(node.dataset.method));
  }
  for (const cell of all("[data-against]", part)) cell.hidden = isHidden(cell.dataset.against);
  const setting = part.querySelector(".rankings select")?.selectedIndex ?? 0;
  all(".rankings:has(select) > div", part).forEach((node, i) => (node.hidden = i !== setting));
}

// Ties a part's controls to its charts, its tables and the URL. Returns what filters its tables.
function watch(part, figures, queue) {
  const controls = new Controls(part);
  const fold = part.closest("details");
  if (controls.restore() && fold) fold.open = true;
  const hidden = () => new Set(controls.boxes.filter((box) => !box.checked).map((box) => box.dataset.label));
  const draw = (chosen) => {
    const state = { hidden: hidden(), log: part.querySelector(".log")?.checked ?? true };
    if (!fold || fold.open) queue.redraw(chosen.map((figure) => Object.assign(figure, state)));
  };
  const changed = (target) => {
    controls.save();
    filterTables(part, hidden());
    if (target.matches(".tables, .rankings select")) return;
    draw(figures.filter(({ node }) => target.closest(".tools") || node.contains(target)));
  };
  part.addEventListener("change", ({ target }) => {
    if (target.matches(".family input:not([data-label])")) {
      for (const box of all("input", target.closest(".family"))) box.checked = target.checked;
    }
    changed(target);
  });
  for (const button of all(".tools button[value]", part)) {
    button.addEventListener("click", () => {
      for (const box of controls.boxes) {
        box.checked = button.value === "leaders" ? box.defaultChecked : button.value === "all";
      }
      changed(button);
    });
  }
  fold?.addEventListener("toggle", () => draw(figures));
  draw(figures);
  return () => filterTables(part, hidden());
}

function unfold(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target?.closest("details")) return;
  target.closest("details").open = true;
  target.scrollIntoView();
}

async function start() {
  const read = (id) => JSON.parse(document.getElementById(id).textContent);
  document.addEventListener("click", ({ target }) => {
    if (target.matches("th button")) sortBy(target.parentElement);
    if (target.matches("a[href^='#']")) unfold(target.hash);
    for (const filter of all(".filter[open]")) filter.open = filter.contains(target);
  });
  const trials = new Trials(read("stored-trials"));
  const [stored, libraries] = await Promise.all(["stored-charts", "stored-vega"].map((id) => unpack(read(id))));
  const { config, styles, parts } = JSON.parse(stored);
  // Vega, Vega-Lite and Vega-Embed, which defines the global `vegaEmbed`.
  new Function(`"use strict";${libraries}`)();
  const queue = new ChartQueue(config, new Map(styles));
  unfold(location.hash);
  const filters = all(".part").map((part, index) => {
    const { name, charts } = parts[index];
    const open = (datum) => trials.open(name, datum.method, datum.where);
    return watch(part, all("figure", part).map((node, i) => queue.add(node, charts[i], open)), queue);
  });
  // The first chart is drawn before the long tables below it are unpacked and laid out.
  await queue.drawNearest();
  for (const node of all("[data-packed]")) node.outerHTML = await unpack(node.dataset.packed);
  for (const filter of filters) filter();
  await trials.showMethod();
  queue.busy = false;
  queue.redraw([]);
}
