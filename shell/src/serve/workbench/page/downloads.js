// Saving an answer to a file. The browser streams it there, so it may be of any size. The page never
// sees that reply, so it asks the server how each download ended.
import { byId, html } from "./dom.js";
import { Ticket, urlOf } from "./server.js";

/** A longer URL would be refused. */
const LONGEST_URL = 60000;

/** A download holds two of the six connections that a browser allows, and Run and Cancel need theirs. */
const MOST_AT_ONCE = 2;

/** Takes away the lines of the downloads that have ended. */
export function forgetDownloads() {
  for (const line of byId("downloads").querySelectorAll(".ended")) line.remove();
}

/** @param {import("./server.js").Outcome} outcome */
function failureOf({ stage, message }) {
  if (stage === "withdrawn") return "it did not begin. The server may be full; try again.";
  if (stage === "unknown") return "no answer came. Is `wendb serve` still running?";
  return `${message}. Whatever was saved is incomplete. \`wendb query\` has none of the server's limits.`;
}

/** @param {import("./server.js").Statement} statement @param {string} format */
export async function saveAnswer(statement, format) {
  forgetDownloads();
  const file = `answer.${format}`;
  const line = html("p", { class: "faint" }, `Downloading ${file}…`);
  byId("downloads").append(line);
  const fail = (/** @type {string} */ reason) => {
    line.textContent = `The download of ${file} failed: ${reason}`;
    line.className = "fault ended";
  };

  if (byId("downloads").childElementCount > MOST_AT_ONCE) return fail("two others are still running. Try again when one has ended.");
  const ticket = new Ticket();
  const { href } = urlOf(`workbench/download?${new URLSearchParams({ ...statement, format, ...ticket.parameter })}`);
  if (href.length > LONGEST_URL) return fail("the statement is too long. Use `wendb query -f FILE`.");
  html("a", { href, download: file }).click();
  const outcome = await ticket.outcome();
  if (outcome.stage !== "done") return fail(failureOf(outcome));
  line.textContent = `The whole answer was sent as ${file}.`;
  line.className = "faint ended";
}
