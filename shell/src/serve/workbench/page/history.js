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

/** The browser's store holds the one list, which all tabs on a database share. */
export class PastStatements {
  /** What is shown, and all there is if the browser stores nothing. @type {Statement[]} */
  #statements = [];
  #key;
  #onChoice;

  /** @param {string} database @param {(statement: Statement) => void} onChoice */
  constructor(database, onChoice) {
    this.#key = `history of ${database}`;
    this.#onChoice = onChoice;
    byId("forget").addEventListener("click", () => this.#store([]));
    // This comes when another tab has stored something.
    addEventListener("storage", () => this.#show(recall(this.#key) ?? []));
    this.#show(recall(this.#key) ?? []);
  }

  /** @param {Statement} statement */
  add(statement) {
    /** @type {Statement[]} */
    const latest = recall(this.#key) ?? this.#statements;
    const others = latest.filter(({ query }) => query !== statement.query);
    this.#store([statement, ...others].slice(0, KEPT_STATEMENTS));
  }

  /** @param {Statement[]} statements */
  #store(statements) {
    keep(this.#key, statements);
    this.#show(statements);
  }

  /** @param {Statement[]} statements */
  #show(statements) {
    this.#statements = statements;
    const entries = statements.map((statement) => {
      return html("li", { title: statement.query }, button(() => this.#onChoice(statement), statement.query));
    });
    byId("history").replaceChildren(...entries);
  }
}
