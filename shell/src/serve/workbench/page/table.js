// Rows as a table. Only those in sight are elements, so its speed does not depend on their number.
import { button, byId, grouped, html } from "./dom.js";

/** @typedef {import("./server.js").Cell} Cell */

/** In pixels, as in `workbench.css`. */
const ROW_HEIGHT = 26;

/** Columns are sized by this many rows. */
const MEASURED_ROWS = 1000;

/** @param {Cell} cell */
const textOf = (cell) => (Array.isArray(cell) ? cell.filter(Boolean).join("  ") : (cell ?? ""));

/**
 * A value as text, or a node as a button with its caption and its spelling.
 * @param {Cell} cell
 * @param {(id: string) => void} onNode
 */
export function shownCell(cell, onNode) {
  if (!Array.isArray(cell)) return cell ?? "";
  const [id, caption] = cell;
  const link = button(() => onNode(id), ...(caption ? [caption, " ", html("small", {}, id)] : [id]));
  link.className = "node";
  return link;
}

export class Table {
  #frame = byId("table");
  /** @type {Cell[][]} */
  #rows = [];
  #body = html("tbody");
  /** It is as high as all rows would be, and its padding stands for those above the shown ones. */
  #sheet = html("div");
  /** The rows that are elements now, by number. @type {Map<number, HTMLElement>} */
  #shown = new Map();
  #onNode;

  /** @param {(id: string) => void} onNode */
  constructor(onNode) {
    this.#onNode = onNode;
    this.#frame.addEventListener("scroll", () => this.#fill());
    new ResizeObserver(() => this.#fill()).observe(this.#frame);
  }

  /** Shows a line of text in place of rows. @param {string} text */
  say(text) {
    this.#rows = [];
    this.#frame.replaceChildren(html("p", {}, text));
  }

  /** @param {string[]} columns @param {Cell[][]} rows */
  show(columns, rows) {
    const measured = rows.slice(0, MEASURED_ROWS);
    const lengths = columns.map((name, place) => Math.max(name.length, ...measured.map((row) => textOf(row[place]).length)));
    const widths = [grouped(rows.length).length, ...lengths].map((length) => Math.min(length, 60) + 6);
    const headings = ["", ...columns].map((name, place) => {
      const heading = html("th", { scope: "col" }, name);
      heading.style.width = `${widths[place]}ch`;
      return heading;
    });
    this.#rows = rows;
    this.#shown.clear();
    this.#body.replaceChildren();
    const table = html("table", { "aria-rowcount": rows.length + 1 }, html("thead", {}, html("tr", {}, ...headings)), this.#body);
    table.style.width = `${widths.reduce((sum, width) => sum + width)}ch`;
    Object.assign(this.#sheet.style, { boxSizing: "border-box", height: `${(rows.length + 1) * ROW_HEIGHT}px` });
    this.#sheet.replaceChildren(table);
    this.#frame.replaceChildren(this.#sheet);
    this.#frame.scrollTo(0, 0);
    this.#fill();
  }

  /** Rows that stay in sight keep their elements, and so the keyboard's focus. */
  #fill() {
    const first = Math.max(0, Math.floor(this.#frame.scrollTop / ROW_HEIGHT) - 10);
    const end = Math.min(this.#rows.length, first + Math.ceil(this.#frame.clientHeight / ROW_HEIGHT) + 20);
    for (const [number, row] of this.#shown) {
      if (number >= first && number < end) continue;
      row.remove();
      this.#shown.delete(number);
    }
    for (let number = end - 1; number >= first; number--) {
      if (this.#shown.has(number)) continue;
      const cells = this.#rows[number].map((cell) => html("td", { title: textOf(cell) }, shownCell(cell, this.#onNode)));
      const row = html("tr", { "aria-rowindex": number + 2 }, html("td", {}, grouped(number + 1)), ...cells);
      this.#body.insertBefore(row, this.#shown.get(number + 1) ?? null);
      this.#shown.set(number, row);
    }
    this.#sheet.style.paddingTop = `${first * ROW_HEIGHT}px`;
  }
}
