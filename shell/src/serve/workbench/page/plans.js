// A statement's typed and untyped plans side by side, and their times.
import { byId, counted, html } from "./dom.js";
import { Refused, ask } from "./server.js";

/** @typedef {import("./server.js").Statement} Statement */

const MODES = ["typed", "untyped"];

/** A ratio nearer to 1 than this could be chance, since each mode is timed once. */
const CLEAR_RATIO = 1.3;

/** Shows what `explain` prints, with the sections marked that say what the types pruned. @param {string} mode @param {string} report */
function showPlan(mode, report) {
  const sections = report.split(/^(?=\S)/m).map((text) => (/^(pruned|empty) /.test(text) ? html("mark", {}, text) : text));
  byId(`${mode}-plan`).replaceChildren(...sections);
}

/** @param {Statement} statement @param {string} mode */
const inMode = (statement, mode) => ({ ...statement, untyped: String(mode === "untyped") });

/** @param {number} milliseconds */
export const elapsed = (milliseconds) =>
  milliseconds >= 1000 ? `${(milliseconds / 1000).toFixed(2)} s` : `${Number(milliseconds.toPrecision(3))} ms`;

export function clearPlans() {
  for (const id of ["verdict", ...MODES.flatMap((mode) => [`${mode}-time`, `${mode}-plan`])]) byId(id).replaceChildren();
}

/** Plans the statement both ways, without running it. @param {Statement} statement @param {AbortSignal} signal */
export async function showPlans(statement, signal) {
  clearPlans();
  for (const mode of MODES) showPlan(mode, await ask("explain", inMode(statement, mode), signal));
}

/** Runs it both ways, one after the other. @param {Statement} statement @param {AbortSignal} signal */
export async function comparePlans(statement, signal) {
  const times = [];
  for (const mode of MODES) {
    try {
      const { milliseconds, rows, edgesRead } = await ask("workbench/timing", inMode(statement, mode), signal);
      byId(`${mode}-time`).textContent = `${elapsed(milliseconds)}, ${counted(rows, "row")}, ${counted(edgesRead, "edge")} read`;
      times.push(milliseconds);
      showPlan(mode, await ask("explain", { ...inMode(statement, mode), analyze: "true" }, signal));
    } catch (error) {
      // One mode may well run out of time where the other does not.
      if (!(error instanceof Refused)) throw error;
      byId(`${mode}-time`).textContent = error.message;
    }
  }
  if (times.length < 2) return;
  const ratio = Math.max(...times) / Math.min(...times);
  const verdict = ratio < CLEAR_RATIO ? "They are about as fast" : `${times[0] < times[1] ? "Typed" : "Untyped"} is ${ratio.toFixed(1)} times as fast`;
  byId("verdict").textContent = `${verdict}. Each time is of one warm run, whose rows are counted and not written.`;
}
