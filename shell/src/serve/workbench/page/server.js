// Asking the server. The shapes of its replies are made in `serve/workbench` and `serve/reports.rs`.

/** @typedef {{query: string, language: string}} Statement */

/**
 * A message about a statement. `start` and `end` count its bytes in UTF-8.
 * @typedef {{message: string, help?: string | null, start?: number | null, end?: number | null, kind?: string}} Diagnostic
 */

/** A value's text, a node's spelling with its caption, or nothing. @typedef {string | [string, string | null] | null} Cell */

/** The server's refusal of a request. */
export class Refused extends Error {
  /** @param {Diagnostic} diagnostic @param {boolean} isFromWendb false if a proxy may have written it */
  constructor(diagnostic, isFromWendb) {
    super(diagnostic.message);
    this.diagnostic = diagnostic;
    this.isFromWendb = isFromWendb;
  }
}

/** A URL on the server. It leaves out any password that the page was opened with, which `fetch` would refuse. @param {string} route */
export const urlOf = (route) => new URL(route, location.origin + location.pathname);

/**
 * Aborting `signal` hangs up, and that cancels a query. An update needs a `Ticket`.
 * @param {string} route
 * @param {Record<string, string>} parameters
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>} the reply's JSON, or else its text
 */
export async function ask(route, parameters, signal) {
  const request = { method: "POST", body: new URLSearchParams(parameters), headers: { accept: "application/json" }, signal };
  const reply = await fetch(urlOf(route), request);
  const isJson = reply.headers.get("content-type") === "application/json";
  const content = await (isJson ? reply.json() : reply.text());
  if (!reply.ok) throw new Refused(isJson ? content.error : { message: content }, isJson);
  return content;
}

/** @param {unknown} error */
export const isAbort = (error) => error instanceof DOMException && error.name === "AbortError";

/** What to tell the user of a failed request. @param {unknown} error @returns {Diagnostic} */
export function diagnosisOf(error) {
  if (error instanceof Refused) return error.diagnostic;
  return { message: `no answer came (${error instanceof Error ? error.message : error})`, help: "is `wendb serve` still running?" };
}

/** The same as one line. @param {unknown} error */
export function sentenceOf(error) {
  const { message, help } = diagnosisOf(error);
  return help ? `${message}; ${help}` : message;
}

/**
 * How a request ended. `serve/tickets.rs` says what the stages are. It is `unknown` if the server did not answer.
 * @typedef {{stage: "withdrawn" | "done" | "stopped" | "broken" | "unknown", message?: string}} Outcome
 */

/** A name for one request, by which it can be cancelled or asked about without its own reply. */
export class Ticket {
  /** To be sent with the request. */
  parameter = { "workbench-ticket": crypto.getRandomValues(new Uint32Array(4)).join("-") };

  /** Waits for the request to end. */
  outcome() {
    return this.#ask(false);
  }

  /** Stops the request if it still can be stopped, and waits for it to end. */
  cancel() {
    return this.#ask(true);
  }

  /** @param {boolean} cancels @returns {Promise<Outcome>} */
  #ask(cancels) {
    return ask("workbench/outcome", { ...this.parameter, cancel: String(cancels) }).catch(() => ({ stage: "unknown" }));
  }
}

/** Lets only the latest of a series of requests go on. */
export class Latest {
  #controller = new AbortController();

  abort() {
    this.#controller.abort();
  }

  /** Aborts the one before, and gives the signal for the next. */
  next() {
    this.abort();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }
}
