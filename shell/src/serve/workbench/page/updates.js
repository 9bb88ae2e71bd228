// Running an update, and saying what became of it. The page says that nothing was changed only when
// the server has said so.
import { counted } from "./dom.js";
import { Refused, Ticket, ask, isAbort, sentenceOf } from "./server.js";

/** @typedef {import("./server.js").Statement} Statement */

/**
 * @typedef {object} Committed
 * @property {number} edgesAdded
 * @property {number} edgesRemoved
 * @property {number} recordsAdded
 * @property {number} recordsRemoved
 * @property {import("./server.js").Diagnostic[]} warnings
 */

/** @typedef {import("./activity.js").Report & {mayBeApplied: boolean}} UpdateReport */

/** Such as `Added 0 edges and 1 record, removed 2 edges.` @param {Committed} done */
function summaryOf(done) {
  const changes = (/** @type {number} */ edges, /** @type {number} */ records) =>
    counted(edges, "edge") + (records > 0 ? ` and ${counted(records, "record")}` : "");
  const warnings = done.warnings.map(({ message, help }) => ` Warning: ${message}${help ? `; ${help}` : ""}.`);
  return `Added ${changes(done.edgesAdded, done.recordsAdded)}, removed ${changes(done.edgesRemoved, done.recordsRemoved)}.${warnings.join("")}`;
}

/**
 * What to say of an update whose request ended in `error`. That alone does not tell, since a
 * connection can break after the commit.
 * @param {unknown} error
 * @param {Ticket} ticket
 * @param {boolean} isCancelled
 * @returns {Promise<UpdateReport>}
 */
async function reportOfFailure(error, ticket, isCancelled) {
  const outcome = await ticket.cancel();
  if (outcome.stage === "done") return { text: "The update was applied, but the reply with its counts was lost.", mayBeApplied: true };
  const isRefused = error instanceof Refused && error.isFromWendb;
  // After a lost connection, a server that has not seen the ticket may be one that was started since.
  const neverRan = outcome.stage === "withdrawn" && (isRefused || isAbort(error));
  const cause = isRefused ? sentenceOf(error) : (outcome.message ?? "no answer came");
  if (outcome.stage !== "stopped" && !neverRan) {
    return { text: `The update may or may not have been applied: ${cause}. Check before you run it again.`, isFault: true, mayBeApplied: true };
  }
  if (isCancelled) return { text: "Cancelled. Nothing was changed.", mayBeApplied: false };
  return { text: `Nothing was changed: ${isRefused ? cause : `the connection broke, and ${outcome.message ?? "the update never ran"}`}`, isFault: true, mayBeApplied: false };
}

/**
 * @param {Statement} statement
 * @param {AbortSignal} signal asks the server to stop, which it cannot once the commit has begun
 * @returns {Promise<UpdateReport>}
 */
export async function runUpdate({ query, language }, signal) {
  const ticket = new Ticket();
  const connection = new AbortController();
  signal.addEventListener("abort", async () => {
    // An update that waits for its turn is barred from now on, so its reply need not be waited for.
    if ((await ticket.cancel()).stage === "withdrawn") connection.abort();
  });
  try {
    const done = await ask(language === "native" ? "query" : language, { update: query, ...ticket.parameter }, connection.signal);
    return { text: `${signal.aborted ? "It was too late to cancel. " : ""}${summaryOf(done)}`, mayBeApplied: true };
  } catch (error) {
    return reportOfFailure(error, ticket, signal.aborted);
  }
}
