// The way down to one trial, and the download. Rows stay packed until they are asked for.

const LISTED = 500;

// The CSV guards text that looks like a formula with an apostrophe.
const unguarded = (text) => text.replace(/^'(?=\s*[=+\-@])/, "");

async function rowsOf(block) {
  const columns = JSON.parse(await unpack(block.columns));
  return columns[0][1].map((_, i) => Object.fromEntries(columns.map(([name, texts]) => [name, texts[i]])));
}

function csvLine(texts) {
  const quoted = texts.map((text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text));
  return `${quoted.join(",")}\n`;
}

// Double quotes are the only ones that sh, PowerShell and cmd all know.
function shellWord(word) {
  if (/^[\w+=:./-]+$/.test(word)) return word;
  return /["$`!]|\\(\\|$)/.test(word) ? `'${word.replaceAll("'", `'"'"'`)}'` : `"${word}"`;
}

class Trials {
  constructor({ blocks, settings, listed, file }) {
    Object.assign(this, { blocks, settings, listed, file, cells: [] });
    this.methodMenu = document.getElementById("trial-method");
    this.cellMenu = document.getElementById("trial-cell");
    this.methodMenu.append(...blocks.map((block) => element("option", block.title)));
    this.methodMenu.addEventListener("change", () => this.showMethod());
    this.cellMenu.addEventListener("change", () => this.showCell());
    for (const button of all(".download")) button.addEventListener("click", () => this.download());
  }

  async download() {
    const parts = [];
    for (const block of this.blocks) {
      const rows = await rowsOf(block);
      if (!parts.length) parts.push(csvLine(Object.keys(rows[0])));
      parts.push(rows.map((row) => csvLine(Object.values(row))).join(""));
    }
    const href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
    Object.assign(element("a"), { href, download: this.file }).click();
  }

  async open(experiment, method, where) {
    const wanted = (block) => block.experiment === experiment && block.method === method;
    // Merged runs have a block each, and the cell may be in any of them.
    for (const [index, block] of this.blocks.entries()) {
      if (!wanted(block)) continue;
      this.methodMenu.selectedIndex = index;
      if (await this.showMethod(where)) break;
    }
    document.getElementById("trials").scrollIntoView();
  }

  // The KEY=VALUE words that pick a row's cell.
  where(row) {
    const given = this.settings.filter((key) => row[key] !== "");
    return given.map((key) => `${key}=${unguarded(row[key]).replace(/^(-?\d+)\.0$/, "$1")}`);
  }

  // Lists the chosen method's cells, and says whether one of them has the settings in `where`.
  async showMethod(where = {}) {
    const block = this.blocks[this.methodMenu.selectedIndex];
    if (!block) return false;
    const cells = new Map();
    for (const row of await rowsOf(block)) {
      const name = this.where(row).join(", ");
      if (!cells.has(name)) cells.set(name, []);
      cells.get(name).push(row);
    }
    Object.assign(this, { block, cells: [...cells.values()] });
    const options = [...cells].map(([name, rows]) => {
      const successes = rows.filter((row) => Number(row.success) === 1).length;
      return element("option", `${name}: ${successes} of ${rows.length} succeeded`);
    });
    this.cellMenu.replaceChildren(...options);
    const agrees = (text, value) =>
      value === null || text === "" || unguarded(text) === value || Number(text) === value;
    const found = this.cells.findIndex(([row]) =>
      Object.entries(where).every(([key, value]) => agrees(row[key], value)),
    );
    this.cellMenu.selectedIndex = Math.max(found, 0);
    this.showCell();
    return found >= 0;
  }

  showCell() {
    const rows = this.cells[this.cellMenu.selectedIndex];
    const columns = this.listed.filter((column) => rows.some((row) => row[column]));
    const table = document.getElementById("trial-list");
    table.tHead.rows[0].replaceChildren();
    for (const column of columns) {
      table.tHead.rows[0].appendChild(element("th")).append(element("button", column));
    }
    // A long cell is cut short, so the trials that went wrong come first.
    const wrong = (row) => Number(row.status !== "ok") + Number(Number(row.success) !== 1);
    const listed = rows.length > LISTED ? rows.toSorted((a, b) => wrong(b) - wrong(a)) : rows;
    table.tBodies[0].replaceChildren();
    for (const row of listed.slice(0, LISTED)) {
      const line = table.tBodies[0].insertRow();
      for (const column of columns) {
        const cell = line.appendChild(element("td", unguarded(row[column])));
        if (row[column] && Number.isFinite(Number(row[column]))) cell.dataset.value = row[column];
      }
      line.tabIndex = 0;
      line.addEventListener("focus", () => this.showTrial(row, line));
    }
    document.getElementById("trial-cut").textContent =
      rows.length > LISTED ? `${LISTED} of ${rows.length} trials are listed, failures first.` : "";
    this.showTrial(listed[0], table.tBodies[0].rows[0]);
  }

  showTrial(row, line) {
    for (const other of line.parentElement.rows) other.classList.toggle("chosen", other === line);
    const where = [...this.where(row), `trial=${row.trial}`].map(shellWord);
    document.getElementById("trial-command").textContent =
      `${[this.block.command, ...where].join(" --where ")} --out results/one-trial`;
    const facts = Object.entries(row).filter(([, text]) => text !== "");
    document.getElementById("trial-facts").replaceChildren(
      ...facts.flatMap(([key, text]) => [
        element("dt", key),
        element("dd", unguarded(text), text.length > 24 ? "long" : ""),
      ]),
    );
  }
}
