// The one task that the page is busy with, the Cancel button, and the line that says how it went.
import { byId } from "./dom.js";
import { sentenceOf } from "./server.js";

/** A line for the status. @typedef {{text: string, isFault?: boolean}} Report */

/**
 * Its signal is aborted if the user cancels it.
 * @typedef {(signal: AbortSignal) => Promise<Report>} Task
 */

/** @param {Report} report @param {...Node} controls */
export function setStatus({ text, isFault = false }, ...controls) {
  byId("status").replaceChildren(text, ...controls);
  byId("status").className = isFault ? "fault" : "faint";
}

export class Activity {
  /** @type {{controller: AbortController, isUpdate: boolean} | undefined} */
  #current;
  #cancel = /** @type {HTMLButtonElement} */ (byId("cancel"));

  constructor() {
    this.#cancel.addEventListener("click", () => this.cancel());
  }

  get isBusy() {
    return this.#current !== undefined;
  }

  /** While this holds, nothing else may be started. */
  get isUpdating() {
    return this.#current?.isUpdate ?? false;
  }

  /** Does a `task` that only reads, in place of any other such. @param {Task} task */
  async read(task) {
    if (!this.isUpdating) await this.#do(task, false);
  }

  /**
   * Does a `task` that writes. A cancel may come too late for it, so it is always waited for, and
   * only the task says how it ended.
   * @param {Task} task
   */
  async write(task) {
    if (!this.isUpdating) await this.#do(task, true);
  }

  cancel() {
    if (!this.#current) return;
    this.#current.controller.abort();
    this.#cancel.disabled = true;
    if (this.isUpdating) setStatus({ text: "Cancelling the update…" });
    else this.#end({ text: "Cancelled." });
  }

  /** @param {Task} task @param {boolean} isUpdate */
  async #do(task, isUpdate) {
    this.#current?.controller.abort();
    const own = { controller: new AbortController(), isUpdate };
    this.#current = own;
    this.#cancel.disabled = false;
    setStatus({ text: isUpdate ? "Updating…" : "Running…" });
    try {
      const report = await task(own.controller.signal);
      if (this.#current === own) this.#end(report);
    } catch (error) {
      if (this.#current === own) this.#end({ text: sentenceOf(error), isFault: true });
    }
  }

  /** @param {Report} report */
  #end(report) {
    this.#current = undefined;
    this.#cancel.disabled = true;
    setStatus(report);
  }
}
