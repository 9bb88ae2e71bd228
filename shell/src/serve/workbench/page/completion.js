// The list of words that could come next. In a path, the server offers only the labels that the
// types allow there.
import { byId, html } from "./dom.js";
import { Latest, ask } from "./server.js";

/** After one of these, the list opens by itself. */
const OPENS = /[\p{L}\p{N}_:/^|?<]$/u;

export class Completion {
  #list = byId("completions");
  #requests = new Latest();
  /** @type {string[]} */
  #candidates = [];
  /** The place of the candidate that Enter takes, or -1 if Enter begins a new line. */
  #chosen = -1;
  /** The text before the caret that a candidate replaces. */
  #word = "";
  #field;
  #editor;

  /** @param {HTMLTextAreaElement} field @param {import("./editor.js").Editor} editor */
  constructor(field, editor) {
    this.#field = field;
    this.#editor = editor;
    field.addEventListener("input", (event) => {
      const typed = event instanceof InputEvent && event.inputType === "insertText" ? (event.data ?? "") : "";
      this.close();
      if (OPENS.test(typed) && !editor.isReplacing) this.#open(false);
    });
    field.addEventListener("keydown", (event) => this.#press(event));
    field.addEventListener("blur", () => this.close());
    field.addEventListener("pointerdown", () => this.close());
  }

  close() {
    this.#requests.abort();
    this.#list.hidden = true;
    this.#field.removeAttribute("aria-activedescendant");
  }

  /** @param {boolean} isAskedFor */
  async #open(isAskedFor) {
    const caret = this.#field.selectionStart;
    const before = { ...this.#editor.statement, query: this.#field.value.slice(0, caret) };
    // If this fails, the check of the same text says why.
    const found = await ask("workbench/complete", before, this.#requests.next()).catch(() => null);
    if (!found || caret !== this.#field.selectionStart) return;
    this.#word = found.word;
    this.#candidates = found.candidates.filter((/** @type {string} */ candidate) => candidate !== found.word);
    const options = this.#candidates.map((candidate, place) => {
      const option = html("li", { role: "option", id: `completion${place}` }, candidate);
      option.addEventListener("mousedown", (event) => {
        event.preventDefault();
        this.#take(place);
      });
      return option;
    });
    const { x, y } = this.#editor.pointUnder(caret - this.#word.length);
    Object.assign(this.#list.style, { left: `${Math.max(0, Math.min(x - 10, 0.7 * this.#field.clientWidth))}px`, top: `${y}px` });
    this.#list.replaceChildren(...options);
    this.#list.hidden = options.length === 0;
    this.#choose(isAskedFor ? 0 : -1);
  }

  /** @param {number} chosen */
  #choose(chosen) {
    this.#chosen = chosen;
    [...this.#list.children].forEach((option, place) => option.setAttribute("aria-selected", String(place === chosen)));
    const option = this.#list.children[chosen];
    if (!option) return;
    option.scrollIntoView({ block: "nearest" });
    this.#field.setAttribute("aria-activedescendant", option.id);
  }

  /** @param {number} place */
  #take(place) {
    const caret = this.#field.selectionStart;
    this.#editor.replace(caret - this.#word.length, caret, this.#candidates[place]);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const count = this.#candidates.length;
    const isPlain = !event.ctrlKey && !event.metaKey && !event.shiftKey;
    if (event.key === " " && event.ctrlKey) this.#open(true);
    else if (this.#list.hidden || !isPlain || event.isComposing) return;
    else if (event.key === "ArrowDown") this.#choose((this.#chosen + 1) % count);
    else if (event.key === "ArrowUp") this.#choose((Math.max(this.#chosen, 0) + count - 1) % count);
    else if (event.key === "Tab") this.#take(Math.max(this.#chosen, 0));
    else if (event.key === "Enter" && this.#chosen >= 0) this.#take(this.#chosen);
    else if (event.key === "Escape") this.close();
    else return this.close();
    event.preventDefault();
  }
}
