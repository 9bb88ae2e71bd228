// A statement's typed and untyped plans side by side, and their times.
import { byId, counted, html } from "./dom.js";
import { Refused, ask } from "./server.js";

/** @typedef {import("./server.js").Statement} Statement */

const MODES = ["typed", "untyped"];

/** Each mode is timed so many times after a run to warm up, or fewer if that run took over `SLOW_RUN` milliseconds. */
const RUNS = 7;
const SLOW_RUNS = 3;
const SLOW_RUN = 500;

/** A lower ratio of two times, or a smaller gap in milliseconds, could be chance. */
const CLEAR_RATIO = 1.3;
const CLEAR_GAP = 1;

/** @typedef {{milliseconds: number, rows: number, edgesRead: number}} Timing */

/** @typedef {{title: string, lines: string[]}} Section */

/** The sections that say what the types took out. */
const MARKED = ["pruned", "empty"];

/** How many characters stand before each line of a section. The first has the title there. */
const MARGIN = 11;

/** @param {Section} section */
function drawn({ title, lines }) {
  const text = lines.map((line, place) => `${(place === 0 ? title : "").padEnd(MARGIN)}${line}\n`).join("");
  return MARKED.includes(title) ? html("mark", {}, text) : text;
}

/** @param {string} mode @param {Statement & {analyze?: string}} statement @param {AbortSignal} signal */
async function showPlan(mode, statement, signal) {
  const { sections } = await ask("explain", { ...inMode(statement, mode), format: "json" }, signal);
  byId(`${mode}-plan`).replaceChildren(...sections.map(drawn));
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
  for (const mode of MODES) await showPlan(mode, statement, signal);
}

/** The middle one of an odd number of times. @param {number[]} times */
const median = (times) => [...times].sort((a, b) => a - b)[Math.floor(times.length / 2)];

/** A mode wins only if it is clearly faster, and each of its runs beat each of the other's. @param {number[]} typed @param {number[]} untyped */
function verdictOn(typed, untyped) {
  const isTypedFaster = median(typed) < median(untyped);
  const [fast, slow] = isTypedFaster ? [typed, untyped] : [untyped, typed];
  const ratio = median(slow) / median(fast);
  if (ratio < CLEAR_RATIO || Math.min(...slow) - Math.max(...fast) < CLEAR_GAP) return "There is no clear difference";
  return `${isTypedFaster ? "Typed" : "Untyped"} is ${ratio.toFixed(1)} times as fast`;
}

/** Runs it both ways in turn, so that a busy moment of the machine slows both. @param {Statement} statement @param {AbortSignal} signal */
export async function comparePlans(statement, signal) {
  for (const id of ["verdict", ...MODES.map((mode) => `${mode}-time`)]) byId(id).replaceChildren();
  /** The runs of the modes that have not failed. @type {Map<string, Timing[]>} */
  const runs = new Map(MODES.map((mode) => [mode, []]));
  const inEachMode = async (/** @type {(mode: string, timings: Timing[]) => Promise<unknown>} */ action) => {
    for (const [mode, timings] of runs) {
      try {
        await action(mode, timings);
      } catch (error) {
        // One mode may well run out of time where the other does not.
        if (!(error instanceof Refused)) throw error;
        byId(`${mode}-time`).textContent = error.message;
        runs.delete(mode);
      }
    }
  };

  const began = performance.now();
  await inEachMode((mode) => showPlan(mode, { ...statement, analyze: "true" }, signal));
  const rounds = performance.now() - began > SLOW_RUN * MODES.length ? SLOW_RUNS : RUNS;
  for (let round = 0; round < rounds; round++) {
    await inEachMode(async (mode, timings) => timings.push(await ask("workbench/timing", inMode(statement, mode), signal)));
  }

  const times = [];
  for (const [mode, timings] of runs) {
    const { rows, edgesRead } = timings[0];
    const own = timings.map(({ milliseconds }) => milliseconds);
    byId(`${mode}-time`).textContent = `${elapsed(median(own))}, ${counted(rows, "row")}, ${counted(edgesRead, "edge")} read`;
    times.push(own);
  }
  if (times.length < MODES.length) return;
  byId("verdict").textContent = `${verdictOn(times[0], times[1])}. Each time is the median of ${rounds} warm runs, whose rows are counted and not written.`;
}
