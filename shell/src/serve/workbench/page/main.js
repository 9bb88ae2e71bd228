// The workbench: running the editor's statement, and filling whichever view is in front.
import { Activity, setStatus } from "./activity.js";
import { button, byId, counted, grouped, html } from "./dom.js";
import { forgetDownloads, saveAnswer } from "./downloads.js";
import { Editor } from "./editor.js";
import { Explorer } from "./explorer.js";
import { PastStatements, keep, recall } from "./history.js";
import { clearPlans, comparePlans, elapsed, showPlans } from "./plans.js";
import { SchemaView } from "./schema.js";
import { Latest, ask, isAbort, sentenceOf, urlOf } from "./server.js";
import { Table } from "./table.js";
import { Tabs } from "./tabs.js";
import { runUpdate } from "./updates.js";

/** @typedef {import("./server.js").Statement} Statement */
/** @typedef {import("./activity.js").Report} Report */

/** `serve/workbench/editing.rs` says what these are. @typedef {"update" | "graph" | "path" | "value" | "rows"} Kind */

/** What a view that shows the answer says of it: a `status`, and a `cut` if it has only a part. @typedef {{status: string, cut?: string}} Filled */

const download = /** @type {HTMLButtonElement} */ (byId("download"));
const format = /** @type {HTMLSelectElement} */ (byId("format"));
const theme = /** @type {HTMLSelectElement} */ (byId("theme"));

/** The query that the views are about. @type {Statement | undefined} */
let answered;
/** The views that show it already. Each asks for its own form of the answer when it is first seen. @type {Map<string, Filled>} */
const filled = new Map();
/** The last statement that was run, if it is an update that may have been applied. @type {{statement: Statement, report: Report} | undefined} */
let applied;
/** @type {PastStatements | undefined} */
let past;

const activity = new Activity();
const overviews = new Latest();
const editor = new Editor(markViews);
const tabs = new Tabs(() => {
  if (tabs.current === "schema" || tabs.current === "plan") explorer.close();
  enterView();
});
const explorer = new Explorer(() => {
  tabs.show("graph");
  return enterView();
});
const table = new Table((id) => explorer.describe(id));
const schema = new SchemaView((query) => (editor.statement = { query, language: "native" }));

/** @param {Statement} one @param {Statement} other */
const isSame = (one, other) => one.query.trim() === other.query.trim() && one.language === other.language;

/** Says whether the view in front has only a part of the answer, or the answer to an earlier text. */
function markViews() {
  const isOld = answered !== undefined && !isSame(answered, editor.statement);
  byId("old").hidden = !isOld || tabs.current === "schema";
  download.textContent = isOld ? "Download old answer" : "Download";
  byId("cut").textContent = filled.get(tabs.current)?.cut ?? "";
}

/** Fills the view that has come to the front, or else brings back its status. */
async function enterView() {
  markViews();
  if (!answered || tabs.current === "schema") return;
  const known = filled.get(tabs.current);
  if (!known) await activity.read(fillView);
  else if (!activity.isBusy) setStatus({ text: known.status });
}

/** @param {Statement} statement @param {AbortSignal} signal @returns {Promise<Filled>} */
async function fillTable(statement, signal) {
  const began = performance.now();
  const { head, rows } = await ask("workbench/rows", statement, signal);
  const time = elapsed(performance.now() - began);
  if (head.isBoolean) table.say(rows.length > 0 ? "Yes." : "No.");
  else if (rows.length === 0) table.say(head.whyEmpty ? `No rows: ${head.whyEmpty.message}` : "No rows.");
  else table.show(head.columns, rows);
  if (head.isWhole) return { status: `${head.isBoolean ? "Answered" : counted(rows.length, "row")} in ${time}` };
  const cut = `Only part of the answer is shown: its first ${grouped(rows.length)} rows. A download has them all.`;
  return { status: `The first ${grouped(rows.length)} rows in ${time}`, cut };
}

/** @param {AbortSignal} signal @returns {Promise<Report>} */
async function fillView(signal) {
  const view = tabs.current;
  if (!answered) return { text: "" };
  let result = { status: "" };
  if (view === "table") result = await fillTable(answered, signal);
  else if (view === "graph") explorer.picture.show(await ask("workbench/picture", answered, signal));
  else await showPlans(answered, signal);
  filled.set(view, result);
  markViews();
  return { text: result.status };
}

/** Empties the views, so that none shows the answer to an earlier statement. */
function forgetAnswer() {
  answered = undefined;
  download.disabled = true;
  filled.clear();
  table.say("");
  clearPlans();
  explorer.close();
  explorer.picture.clear();
  forgetDownloads();
  markViews();
}

/**
 * The view that an answer is first shown in. Other rows than a path's are drawn only if the user
 * chose the Graph, since a picture leaves out their values.
 * @param {Kind} kind
 * @param {boolean} keepsView whether to stay in the view in front, if it suits
 */
function firstView(kind, keepsView) {
  if (!keepsView || tabs.current === "schema") return kind === "graph" ? "graph" : "table";
  const isUnsuited = tabs.current === "graph" && (kind === "value" || (kind === "rows" && tabs.chosen !== "graph"));
  return isUnsuited ? "table" : tabs.current;
}

/** @param {Statement} statement @param {Kind} kind @param {boolean} keepsView @param {AbortSignal} signal */
async function showAnswer(statement, kind, keepsView, signal) {
  answered = statement;
  download.disabled = false;
  format.options[3].disabled = kind !== "graph";
  if (format.selectedOptions[0].disabled) format.selectedIndex = 0;
  tabs.show(firstView(kind, keepsView));
  markViews();
  const report = await fillView(signal);
  if (tabs.current !== "graph" || !filled.has("graph") || explorer.picture.canvas.graph.nodes.length > 0) return report;
  // The table has the values that a picture lacks, or the reason why there are no rows.
  tabs.show("table");
  return fillView(signal);
}

/** @param {Statement} statement */
function update(statement) {
  return activity.write(async (signal) => {
    const report = await runUpdate(statement, signal);
    if (report.mayBeApplied) {
      applied = { statement, report };
      refreshOverview();
    }
    return report;
  });
}

/** A second click or a key that is held does not apply an update again. A button of its own does. @param {Report} report */
function offerRepeat(report) {
  const repeat = () => {
    applied = undefined;
    run("user");
  };
  setStatus({ ...report, text: `${report.text} It was not run a second time. ` }, button(repeat, "Run it again"));
}

/**
 * Runs the editor's statement.
 * @param {"user" | "list" | "page"} cause An update runs only if the user asked for that, never
 *   because a link or an entry of a list was opened.
 */
async function run(cause) {
  const { statement } = editor;
  if (!statement.query.trim()) return;
  editor.closeCompletions();
  if (activity.isUpdating) return setStatus({ text: "Updating… Nothing else runs until the update has ended." });
  if (cause === "user" && applied && isSame(applied.statement, statement)) return offerRepeat(applied.report);
  applied = undefined;
  forgetAnswer();
  await activity.read(async (signal) => {
    /** @type {{kind: Kind}} */
    const { kind } = await ask("workbench/kind", statement, signal);
    if (kind === "update" && cause !== "user") return { text: "This statement changes the database. Press Run to run it." };
    if (cause !== "page") {
      past?.add(statement);
      if (location.href !== linkTo(statement)) history.pushState(null, "", `#${new URLSearchParams(statement)}`);
    }
    if (kind !== "update") return showAnswer(statement, kind, cause === "user", signal);
    // The update takes this task's place, and gives the report.
    await update(statement);
    return { text: "" };
  });
}

/** @param {Statement} statement @param {"list" | "page"} cause */
function open(statement, cause) {
  editor.statement = statement;
  return run(cause);
}

/** The statement is in the fragment, which a browser sends to no server. @param {Statement} statement */
const linkTo = (statement) => urlOf(`#${new URLSearchParams(statement)}`).href;

/** @returns {Statement | undefined} */
function linkedStatement() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const query = parameters.get("query");
  return query ? { query, language: parameters.get("language") ?? "native" } : undefined;
}

/** @returns {Promise<Statement[]>} the examples */
async function showOverview() {
  const { name, isWritable, nodes, edges, types, links, examples } = await ask("workbench/overview", {}, overviews.next());
  document.title = `${name} · wendb`;
  byId("database").textContent = `${name} · ${counted(nodes, "node")}, ${counted(edges, "edge")}${isWritable ? "" : " · read-only"}`;
  schema.show(types, links);
  past ??= new PastStatements(name, (statement) => open(statement, "list"));
  byId("examples").replaceChildren();
  return examples.map((/** @type {{title: string, query: string}} */ { title, query }) => {
    const statement = { query, language: "native" };
    byId("examples").append(html("li", { title: query }, button(() => open(statement, "list"), title)));
    return statement;
  });
}

/** After an update, the old counts go at once. A failure to get new ones leaves the update's report as it is. */
async function refreshOverview() {
  byId("database").textContent = "Counting…";
  try {
    await showOverview();
  } catch (error) {
    if (!isAbort(error)) byId("database").textContent = `The counts are not known: ${sentenceOf(error)}`;
  }
}

async function copyLink() {
  const { statement } = editor;
  history.replaceState(null, "", `#${new URLSearchParams(statement)}`);
  try {
    await navigator.clipboard.writeText(linkTo(statement));
    setStatus({ text: "The link is copied." });
  } catch {
    setStatus({ text: "The link is in the address bar." });
  }
}

function applyTheme() {
  document.documentElement.style.colorScheme = theme.value;
  keep("colours", theme.value);
}

// `detail` counts the clicks of a double click.
byId("run").addEventListener("click", ({ detail }) => detail < 2 && run("user"));
byId("link").addEventListener("click", copyLink);
download.addEventListener("click", () => answered && saveAnswer(answered, format.value));
theme.addEventListener("change", applyTheme);
byId("compare").addEventListener("click", () => {
  const statement = answered;
  if (statement) activity.read((signal) => comparePlans(statement, signal).then(() => ({ text: "" })));
});
addEventListener("keydown", (event) => {
  if (event.defaultPrevented) return;
  const isCommand = event.ctrlKey || event.metaKey;
  // An Enter that is held would otherwise run the statement, or press a button, again and again.
  if (event.key === "Enter" && event.repeat && (isCommand || event.target instanceof HTMLButtonElement)) return event.preventDefault();
  if (event.key === "Enter" && isCommand) run("user");
  else if (event.key === "." && isCommand) editor.applyFirstRepair();
  else if (event.key === "Escape" && activity.isBusy) activity.cancel();
  else return;
  event.preventDefault();
});
// To leave is to hang up on the update, and never to learn whether it committed.
addEventListener("beforeunload", (event) => activity.isUpdating && event.preventDefault());
addEventListener("hashchange", () => {
  const statement = linkedStatement();
  if (statement) open(statement, "page");
});

theme.value = recall("colours") ?? theme.value;
applyTheme();
try {
  const [example] = await showOverview();
  // The user may have begun to type meanwhile.
  if (!editor.statement.query) await open(linkedStatement() ?? example, "page");
} catch (error) {
  if (!isAbort(error)) setStatus({ text: sentenceOf(error), isFault: true });
}
