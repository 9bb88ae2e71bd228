// What the browser keeps between visits: the statements that were run, and the choice of colours.
import { button, byId, html } from "./dom.js";

/** @typedef {import("./server.js").Statement} Statement */

const KEPT_STATEMENTS = 100;

/** A browser may refuse to store anything, and the workbench then forgets. @param {string} key @returns {any} */
export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`wendb ${key}`) ?? "null");
  } catch {
    return null;
  }
}

/** @param {string} key @param {unknown} value */
export function keep(key, value) {
  try {
    localStorage.setItem(`wendb ${key}`, JSON.stringify(value));
  } catch {
    // See `recall`.
  }
}

export class PastStatements {
  /** @type {Statement[]} */
  #statements;
  #key;
  #onChoice;

  /** @param {string} database @param {(statement: Statement) => void} onChoice */
  constructor(database, onChoice) {
    this.#key = `history of ${database}`;
    this.#onChoice = onChoice;
    this.#statements = recall(this.#key) ?? [];
    byId("forget").addEventListener("click", () => this.#set([]));
    this.#set(this.#statements);
  }

  /** @param {Statement} statement */
  add(statement) {
    const others = this.#statements.filter(({ query }) => query !== statement.query);
    this.#set([statement, ...others].slice(0, KEPT_STATEMENTS));
  }

  /** @param {Statement[]} statements */
  #set(statements) {
    this.#statements = statements;
    keep(this.#key, statements);
    const entries = statements.map((statement) => {
      return html("li", { title: statement.query }, button(() => this.#onChoice(statement), statement.query));
    });
    byId("history").replaceChildren(...entries);
  }
}
