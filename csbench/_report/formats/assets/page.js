// Start-up, the URL and the tables. Users' text comes escaped by the templates, or goes in as textContent.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

let tasks = 0;
async function whileBusy(work) {
  document.body.setAttribute("aria-busy", ++tasks > 0);
  try {
    await work;
  } finally {
    document.body.setAttribute("aria-busy", --tasks > 0);
  }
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

// The query is the page's only state: PART.NAME=VALUE for each control that is not at its default.
// A control changes the query, and each view then follows it, as it does after Back.
const state = {
  query: new URLSearchParams(location.search),
  views: [],

  // `step` makes this an entry of the history, so that Back returns to the view before it.
  change(entries, { step = false, hash = location.hash } = {}) {
    for (const [key, values] of entries) {
      this.query.delete(key);
      for (const value of values) this.query.append(key, value);
    }
    const url = Object.assign(new URL(location), { search: this.query, hash });
    // A page inside a sandboxed frame may not change its URL.
    try {
      history[step && url.href !== location.href ? "pushState" : "replaceState"](null, "", url);
    } catch {}
    this.show();
  },

  show() {
    for (const view of this.views) whileBusy(view.show(this.query));
  },
};

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target) return scrollTo(0, 0);
  for (const fold of all("details")) fold.open ||= fold.contains(target);
  target.scrollIntoView();
  target.tabIndex = -1;
  target.focus({ preventScroll: true });
}

// A link within the page may also set the controls of one part, as a claim's link does.
function follow(link) {
  const given = new URLSearchParams(link.getAttribute("href").startsWith("?") ? link.search : "");
  const parts = new Set([...given.keys()].map((key) => key.split(".")[0]));
  const keys = [...state.query.keys(), ...given.keys()].filter((key) => parts.has(key.split(".")[0]));
  state.change(keys.map((key) => [key, [...new Set(given.getAll(key))]]), { step: true, hash: link.hash });
  reveal(link.hash);
}

// An experiment, or the ranking across problems, with its controls.
class Part {
  constructor(node, figures, queue) {
    Object.assign(this, { node, figures, queue, fold: node.closest(".fold"), sentences: new Map() });
    this.boxes = all("[name=method]", node);
    this.controls = all("[name]:not([name=method])", node);
    node.addEventListener("change", ({ target }) => this.changed(target));
    for (const button of all(".filter button, .narrowing button", node)) {
      const rules = {
        all: () => true,
        none: () => false,
        opening: (box) => box.defaultChecked,
        listed: (box) => all(".ranking tr:not([hidden]) [data-method]", this.ranking).some((name) => name.dataset.method === box.value),
      };
      button.addEventListener("click", () => this.chart(rules[button.value]));
    }
    this.fold?.addEventListener("toggle", () => whileBusy(this.show(state.query)));
    node.querySelector("details:has([data-packed])")?.addEventListener("toggle", () => whileBusy(this.tables()));
    for (const panel of all(".filter", node)) searchable(panel);
  }

  control(name) {
    return this.controls.find((control) => control.name === name);
  }

  chart(isWanted) {
    const labels = this.boxes.filter(isWanted).map((box) => box.value);
    const isDefault = this.boxes.every((box) => isWanted(box) === box.defaultChecked);
    // An empty entry stands for no method at all.
    state.change([[`${this.node.id}.method`, isDefault ? [] : labels.length ? labels : [""]]]);
  }

  changed(target) {
    const key = `${this.node.id}.${target.name}`;
    if (target.matches("select")) {
      state.change([[key, target.selectedOptions[0].defaultSelected ? [] : [target.value]]], { step: true });
    } else if (this.controls.includes(target)) {
      state.change([[key, target.checked === target.defaultChecked ? [] : [+target.checked]]]);
    } else if (target.matches(".family input")) {
      const family = target.name ? null : target.closest(".family");
      this.chart((box) => (family?.contains(box) ? target.checked : box.checked));
    }
  }

  // Sets the controls, and says whether the query has anything for them.
  restore(query) {
    const given = (name) => query.getAll(`${this.node.id}.${name}`);
    for (const control of this.controls) {
      const [value] = given(control.name);
      if (control.matches("select")) {
        const options = [...control.options];
        (options.find((option) => option.value === value) ?? options.find((option) => option.defaultSelected)).selected = true;
      } else control.checked = value ? value === "1" : control.defaultChecked;
    }
    const methods = given("method");
    for (const box of this.boxes) box.checked = methods.length ? methods.includes(box.value) : box.defaultChecked;
    for (const family of all(".family", this.node)) {
      const [whole, ...members] = all("input", family);
      whole.checked = members.every((box) => box.checked);
      whole.indeterminate = !whole.checked && members.some((box) => box.checked);
    }
    for (const count of all(".count", this.node)) count.textContent = this.boxes.filter((box) => box.checked).length;
    return JSON.stringify([...query].filter(([key]) => key.startsWith(`${this.node.id}.`)));
  }

  async show(query) {
    const own = this.restore(query);
    if (this.fold && own !== "[]" && own !== this.own) this.fold.open = true;
    this.own = own;
    if (this.fold && !this.fold.open) return;
    this.setting = this.control("setting")?.selectedIndex ?? 0;
    this.hidden = new Set(this.boxes.filter((box) => !box.checked).map((box) => box.value));
    for (const slot of all("[data-setting]", this.node)) slot.hidden = +slot.dataset.setting !== this.setting;
    const log = this.control("log")?.checked ?? true;
    const changed = this.figures.filter((figure) => {
      const place = figure.node.querySelector("select")?.value ?? figure.chart.places[this.setting];
      const view = JSON.stringify([place, log, ...this.hidden]);
      return view !== figure.view && Object.assign(figure, { view, place, log, hidden: this.hidden });
    });
    // The first chart is drawn before the tables below it are unpacked and laid out.
    await this.queue.redraw(changed);
    await this.tables();
  }

  get ranking() {
    return this.node.querySelector(".rankings > [data-setting]:not([hidden])");
  }

  async tables() {
    for (const node of all("[data-packed]", this.node)) {
      if (node.closest("[hidden], details.block:not([open])")) continue;
      const markup = await unpack(node.dataset.packed);
      if (node.isConnected) node.outerHTML = markup;
    }
    const isHidden = (row) => this.hidden.has(row.querySelector("[data-method]")?.dataset.method);
    const filters = this.control("tables")?.checked ?? this.boxes.every((box) => box.defaultChecked);
    for (const row of all("tbody tr", this.node)) row.hidden = filters && isHidden(row);
    if (!this.control("a")) return;
    const rows = all("[data-facts]", this.ranking).map((row) => ({ row, ...JSON.parse(row.dataset.facts) }));
    this.narrow(rows);
    await this.compare(rows);
  }

  // Keeps like with like, and counts each rank again among the methods that are left.
  narrow(rows) {
    const matrix = this.control("matrix");
    const [blind, ordinary] = ["blind", "ordinary"].map((name) => this.control(name).checked);
    const uncharted = rows.some((each) => each.row.hidden);
    const alike = rows.filter(
      (each) => !each.row.hidden && (!matrix?.selectedIndex || each.matrix === matrix.value) && (!blind || each.blind),
    );
    const kept = alike.filter((each) => !ordinary || each.ordinary);
    const places = new Set(kept.map((each) => each.place));
    const rank = (each) => each.ahead && 1 + each.ahead.filter((place) => places.has(place)).length;
    for (const each of rows) {
      each.row.hidden = !places.has(each.place);
      const shared = each.tested && kept.some((other) => other !== each && other.tested && rank(other) === rank(each));
      if (each.ahead) each.row.cells[0].firstChild.data = `${shared ? "=" : ""}${rank(each)} `;
    }
    const count = (value) => alike.filter((each) => ordinary && each.ordinary === value).length;
    this.node.querySelector(".narrowed").textContent = [
      kept.length < rows.length && `${kept.length} of ${rows.length} methods are listed, and ranked among themselves.`,
      uncharted && `Untick “Charted only” for the others.`,
      count(false) && `Left out for needing more bits: ${count(false)}.`,
      count(null) && `Left out because no trials measured that: ${count(null)}. To measure it, merge a run that sweeps bits.`,
    ].filter(Boolean).join(" ");
  }

  async compare(rows) {
    const menus = ["a", "b"].map((name) => this.control(name));
    const both = this.ranking.querySelector("table")?.cloneNode();
    if (!both) return;
    both.className = "ranking beside";
    both.append(this.ranking.querySelector("thead").cloneNode(true));
    for (const heading of all("th", both)) heading.replaceChildren(heading.textContent);
    const chosen = new Set(menus.map((menu) => rows.find((each) => each.label === menu.value).row));
    both.createTBody().append(...[...chosen].map((row) => Object.assign(row.cloneNode(true), { hidden: false })));
    for (const row of both.rows) row.cells[0].remove();
    this.node.querySelector(".both").replaceChildren(both);
    for (const line of all(".pair [data-setting]:not([hidden]) > .verdict, .pooled", this.node)) {
      if (!this.sentences.has(line)) this.sentences.set(line, unpack(line.dataset.pairs).then(JSON.parse));
      const sentences = await this.sentences.get(line);
      const [first, second] = menus.map((menu) => menu.selectedIndex).sort((x, y) => x - y);
      line.textContent = sentences[second][first] ?? (line.matches(".verdict") ? "Choose two different methods." : "");
    }
  }
}

// The panel of methods: typing narrows it, Enter ticks the best match, and Escape closes it.
function searchable(panel) {
  const search = panel.querySelector("[type=search]");
  const boxes = all("[name=method]", panel);
  const narrow = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    for (const box of boxes) box.parentElement.hidden = !words.every((word) => box.value.toLowerCase().includes(word));
    for (const family of all(".family", panel)) family.hidden = !family.querySelector("label:not([hidden]) [name]");
  };
  search.addEventListener("input", narrow);
  search.addEventListener("keydown", ({ key }) => {
    if (key !== "Enter" || !search.value) return;
    const found = boxes.filter((box) => !box.parentElement.hidden);
    found.sort((a, b) => a.value.length - b.value.length)[0]?.click();
    search.value = "";
    narrow();
  });
  // On a phone, the focus would bring up a keyboard over the list.
  panel.addEventListener("toggle", () => panel.open && matchMedia("not (pointer: coarse)").matches && search.focus());
  panel.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget?.matches("a, button, input, select") && !panel.contains(relatedTarget)) panel.open = false;
  });
}

async function start() {
  const read = (id) => JSON.parse(document.getElementById(id).textContent);
  document.addEventListener("click", (event) => {
    const { target } = event;
    if (target.matches("th button")) sortBy(target.parentElement);
    for (const panel of all(".filter[open]")) panel.open = panel.contains(target);
    if (target.matches("a:is([href^='#'], [href^='?'])") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      event.preventDefault();
      follow(target);
    }
  });
  document.addEventListener("keydown", ({ key }) => {
    for (const panel of key === "Escape" ? all(".filter[open]") : []) {
      panel.open = false;
      panel.firstElementChild.focus();
    }
  });
  addEventListener("popstate", () => {
    state.query = new URLSearchParams(location.search);
    state.show();
  });
  const [stored, libraries] = await Promise.all(["stored-charts", "stored-vega"].map((id) => unpack(read(id))));
  const { parts, ...look } = JSON.parse(stored);
  // Vega, Vega-Lite and Vega-Embed, which defines the global `vegaEmbed`.
  new Function(`"use strict";${libraries}`)();
  const queue = new ChartQueue(look);
  const trials = new Trials(read("stored-trials"));
  for (const [index, node] of all(".part").entries()) {
    const { name, charts } = parts[index];
    const open = (datum) => whileBusy(trials.open(name, datum));
    const figures = all("figure", node).map((figure, i) => queue.add(figure, charts[i], name, open));
    state.views.push(new Part(node, figures, queue));
  }
  state.views.push({ show: (query) => queue.redraw([]).then(() => trials.show(query)) });
  state.show();
  if (location.hash) reveal(location.hash);
}
