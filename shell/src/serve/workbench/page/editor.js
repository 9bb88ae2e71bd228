// The editor: a text area whose statement is checked as it is typed.
import { Completion } from "./completion.js";
import { button, byId, html } from "./dom.js";
import { Latest, ask, diagnosisOf, isAbort } from "./server.js";

/** @typedef {import("./server.js").Diagnostic} Diagnostic */
/** @typedef {import("./server.js").Statement} Statement */
/** @typedef {{satisfiable: boolean, columns: string[], types: string[][], repairs: string[], diagnostics: Diagnostic[]}} Check */

/** The check waits for a pause this long, in milliseconds. */
const PAUSE = 200;

/** What Tab types. */
const INDENT = "  ";

/** So many types are named for one column. */
const NAMED_TYPES = 3;

/** The place in `text` that lies `bytes` into its UTF-8. @param {string} text @param {number} bytes */
const placeAt = (text, bytes) => new TextDecoder().decode(new TextEncoder().encode(text).slice(0, bytes)).length;

/** A fault leaves the statement with no answer. Anything else is a doubt. @param {Diagnostic} diagnostic */
const severityOf = ({ kind }) => (kind === "dead" || kind === "warning" ? "doubt" : "fault");

/** Such as `?a: Airport · ?b: Country or Continent`. @param {Check} check */
function typesLine({ columns, types }) {
  const described = columns.map((column, place) => {
    const names = [...new Set(types.map((row) => row[place]))];
    const more = names.length > NAMED_TYPES ? ` or ${names.length - NAMED_TYPES} more` : "";
    return `?${column}: ${names.slice(0, NAMED_TYPES).join(" or ")}${more}`;
  });
  return html("p", { class: "faint" }, described.join("  ·  "));
}

export class Editor {
  /** Whether the text is being changed by the page, and not by typing. */
  isReplacing = false;
  #field = /** @type {HTMLTextAreaElement} */ (byId("statement"));
  #language = /** @type {HTMLSelectElement} */ (byId("language"));
  #marks = byId("marks");
  #checks = new Latest();
  #timer = 0;
  #completion = new Completion(this.#field, this);
  /** Whether the last key was Escape, after which Tab leaves the editor. */
  #isEscaped = false;
  #onChange;

  /** @param {() => void} onChange called when the statement has changed */
  constructor(onChange) {
    this.#onChange = onChange;
    this.#field.addEventListener("keydown", (event) => this.#press(event));
    this.#field.addEventListener("blur", () => (this.#isEscaped = false));
    this.#field.addEventListener("input", () => this.#changed());
    this.#language.addEventListener("change", () => this.#changed());
    this.#field.addEventListener("scroll", () => (this.#marks.scrollTop = this.#field.scrollTop));
  }

  /** @returns {Statement} */
  get statement() {
    return { query: this.#field.value, language: this.#language.value };
  }

  set statement({ query, language }) {
    this.#language.value = ["sparql", "cypher"].includes(language) ? language : "native";
    const focused = document.activeElement;
    this.replace(0, this.#field.value.length, query);
    if (focused instanceof HTMLElement && focused !== document.body) focused.focus();
  }

  /** Replaces some of the text in a way that Ctrl+Z can undo. @param {number} start @param {number} end @param {string} text */
  replace(start, end, text) {
    this.isReplacing = true;
    this.#field.focus();
    this.#field.setSelectionRange(start, end);
    if (!document.execCommand("insertText", false, text)) this.#field.setRangeText(text, start, end, "end");
    this.isReplacing = false;
    this.#completion.close();
    this.#changed();
  }

  closeCompletions() {
    this.#completion.close();
  }

  applyFirstRepair() {
    byId("messages").querySelector("button")?.click();
  }

  /** The point just under a place in the text, from the editor's corner. @param {number} place */
  pointUnder(place) {
    const shown = [...this.#marks.childNodes];
    const probe = html("span", {}, this.#field.value.slice(place, place + 1).trim() || ".");
    this.#marks.replaceChildren(this.#field.value.slice(0, place), probe);
    const point = { x: probe.offsetLeft, y: probe.offsetTop + probe.offsetHeight + 4 - this.#field.scrollTop };
    this.#marks.replaceChildren(...shown);
    return point;
  }

  /** Tab indents, so that what is typed after it stays in the editor. The list of completions sees each key first. @param {KeyboardEvent} event */
  #press(event) {
    const leaves = this.#isEscaped || event.shiftKey || event.ctrlKey || event.metaKey || event.altKey;
    this.#isEscaped = event.key === "Escape" && !event.defaultPrevented;
    if (event.key !== "Tab" || leaves || event.defaultPrevented || event.isComposing) return;
    event.preventDefault();
    const { value, selectionStart, selectionEnd } = this.#field;
    if (selectionStart === selectionEnd) return this.replace(selectionStart, selectionEnd, INDENT);
    const lineStart = value.slice(0, selectionStart).lastIndexOf("\n") + 1;
    const lines = value.slice(lineStart, selectionEnd).replace(/^(?=.)/gm, INDENT);
    this.replace(lineStart, selectionEnd, lines);
    this.#field.setSelectionRange(lineStart, lineStart + lines.length);
  }

  #changed() {
    this.#onChange();
    this.#checks.abort();
    this.#marks.replaceChildren();
    // A repair of the text as it was would undo what has been typed since.
    byId("messages").querySelectorAll("button").forEach((repair) => (repair.disabled = true));
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), PAUSE);
  }

  async #check() {
    const { statement } = this;
    const signal = this.#checks.next();
    try {
      const isQuery = statement.query.trim() && (await ask("workbench/kind", statement, signal)).kind !== "update";
      if (!isQuery) return this.#report([], []);
      /** @type {Check} */
      const check = await ask("check", statement, signal);
      this.#report(check.diagnostics, check.repairs);
      if (check.diagnostics.length === 0 && check.repairs.length === 0) byId("messages").append(typesLine(check));
    } catch (error) {
      if (!isAbort(error)) this.#report([diagnosisOf(error)], []);
    }
  }

  /** @param {Diagnostic[]} diagnostics @param {string[]} repairs */
  #report(diagnostics, repairs) {
    const lines = diagnostics.map((diagnostic) => {
      // Where there are repairs, the help would only quote the first of them.
      const help = diagnostic.help && repairs.length === 0 ? `; ${diagnostic.help}` : "";
      return html("p", { class: severityOf(diagnostic) }, diagnostic.message + help);
    });
    if (diagnostics.length === 0 && repairs.length > 0) lines.push(html("p", { class: "doubt" }, "it has no rows in this database"));
    const offers = repairs.map((repair) => button(() => this.replace(0, this.#field.value.length, repair), repair));
    byId("messages").replaceChildren(...lines, ...(offers.length > 0 ? ["Did you mean ", ...offers] : []));
    this.#underline(diagnostics);
  }

  /** @param {Diagnostic[]} diagnostics */
  #underline(diagnostics) {
    // The blank stands for the end of the text, where an error may be.
    const text = `${this.#field.value} `;
    const placed = diagnostics.filter(({ start }) => typeof start === "number");
    const pieces = [];
    let done = 0;
    for (const diagnostic of placed.sort((a, b) => Number(a.start) - Number(b.start))) {
      const start = Math.max(done, placeAt(text, Number(diagnostic.start)));
      const end = placeAt(text, Math.max(Number(diagnostic.end), Number(diagnostic.start) + 1));
      if (end <= start) continue;
      pieces.push(text.slice(done, start), html("mark", { class: severityOf(diagnostic) }, text.slice(start, end)));
      done = end;
    }
    this.#marks.replaceChildren(...pieces, text.slice(done));
    this.#marks.scrollTop = this.#field.scrollTop;
  }
}
