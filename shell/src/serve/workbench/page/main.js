// The workbench: running the editor's statement, and filling whichever view is in front.
import { button, byId, counted, grouped, html } from "./dom.js";
import { Editor } from "./editor.js";
import { Explorer } from "./explorer.js";
import { PastStatements, keep, recall } from "./history.js";
import { clearPlans, comparePlans, elapsed, showPlans } from "./plans.js";
import { SchemaView } from "./schema.js";
import { Latest, ask, diagnosisOf, isAbort, urlOf } from "./server.js";
import { Table } from "./table.js";
import { Tabs } from "./tabs.js";

/** @typedef {import("./server.js").Statement} Statement */

/** A longer URL would be refused. */
const LONGEST_URL = 60000;

const cancel = /** @type {HTMLButtonElement} */ (byId("cancel"));
const download = /** @type {HTMLButtonElement} */ (byId("download"));
const format = /** @type {HTMLSelectElement} */ (byId("format"));
const theme = /** @type {HTMLSelectElement} */ (byId("theme"));

const requests = new Latest();
const editor = new Editor();
const tabs = new Tabs(() => {
  if (tabs.current === "schema" || tabs.current === "plan") explorer.close();
  if (answered && !filled.has(tabs.current)) busy(fillView);
});
const explorer = new Explorer(async () => {
  tabs.show("graph");
  if (!filled.has("graph")) await busy(fillView);
});
const table = new Table((id) => explorer.describe(id));
const schema = new SchemaView((query) => (editor.statement = { query, language: "native" }));

/** The query that the views are about. @type {Statement | undefined} */
let answered;
/** The views that show it already. Each asks for its own form of the answer when it is first seen. */
const filled = new Set();
/** @type {PastStatements | undefined} */
let past;

/** @param {string} text @param {boolean} [isFault] */
function setStatus(text, isFault = false) {
  byId("status").textContent = text;
  byId("status").className = isFault ? "fault" : "faint";
}

/**
 * Does `task`, in place of any other, while Cancel is on offer.
 * @param {(signal: AbortSignal) => Promise<string>} task gives the line that says how it went
 */
async function busy(task) {
  const signal = requests.next();
  cancel.disabled = false;
  setStatus("Running…");
  try {
    setStatus(await task(signal));
  } catch (error) {
    if (isAbort(error)) return;
    const { message, help } = diagnosisOf(error);
    setStatus(help ? `${message}; ${help}` : message, true);
  }
  cancel.disabled = true;
}

/** @param {Statement} statement @param {AbortSignal} signal */
async function fillTable(statement, signal) {
  const began = performance.now();
  const { head, rows } = await ask("workbench/rows", statement, signal);
  const time = elapsed(performance.now() - began);
  if (head.isBoolean) table.say(rows.length > 0 ? "Yes." : "No.");
  else if (rows.length === 0) table.say(head.whyEmpty ? `No rows: ${head.whyEmpty.message}` : "No rows.");
  else table.show(head.columns, rows);
  if (!head.isWhole) return `The first ${grouped(rows.length)} rows, in ${time}. A download has them all.`;
  return `${head.isBoolean ? "Answered" : counted(rows.length, "row")} in ${time}`;
}

/** @param {AbortSignal} signal */
async function fillView(signal) {
  const view = tabs.current;
  if (!answered || view === "schema") return "";
  let status = "";
  if (view === "table") status = await fillTable(answered, signal);
  else if (view === "graph") explorer.picture.show(await ask("workbench/picture", answered, signal));
  else await showPlans(answered, signal);
  filled.add(view);
  return status;
}

/** Empties the views, so that none shows the answer to an earlier statement. */
function forgetAnswer() {
  answered = undefined;
  download.disabled = true;
  filled.clear();
  filled.add("schema");
  table.say("");
  clearPlans();
  explorer.close();
  explorer.picture.clear();
}

/** @param {Statement} statement @param {AbortSignal} signal */
async function update({ query, language }, signal) {
  const done = await ask(language === "sparql" ? "sparql" : "query", { update: query }, signal);
  await showOverview();
  const warnings = done.warnings.map((/** @type {{message: string}} */ { message }) => ` Warning: ${message}.`);
  return `Added ${counted(done.edgesAdded, "edge")}, removed ${grouped(done.edgesRemoved)}.${warnings.join("")}`;
}

/**
 * Runs the editor's statement.
 * @param {"user" | "list" | "page"} cause An update runs only if the user asked for that, never
 *   because a link or an entry of a list was opened.
 */
function run(cause) {
  const { statement } = editor;
  if (!statement.query.trim()) return;
  editor.closeCompletions();
  forgetAnswer();
  return busy(async (signal) => {
    const { kind } = await ask("workbench/kind", statement, signal);
    if (kind === "update" && cause !== "user") return "This statement changes the database. Press Run to run it.";
    if (cause !== "page") {
      past?.add(statement);
      if (location.href !== linkTo(statement)) history.pushState(null, "", `#${new URLSearchParams(statement)}`);
    }
    if (kind === "update") return update(statement, signal);
    answered = statement;
    download.disabled = false;
    format.options[3].disabled = kind !== "graph";
    if (format.selectedOptions[0].disabled) format.selectedIndex = 0;
    if (cause !== "user" || tabs.current === "schema") tabs.show(kind === "graph" ? "graph" : "table");
    return fillView(signal);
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
  const { name, isWritable, nodes, edges, types, links, examples } = await ask("workbench/overview", {});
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

function stop() {
  if (cancel.disabled) return;
  requests.abort();
  cancel.disabled = true;
  setStatus("Cancelled.");
}

async function copyLink() {
  const { statement } = editor;
  history.replaceState(null, "", `#${new URLSearchParams(statement)}`);
  try {
    await navigator.clipboard.writeText(linkTo(statement));
    setStatus("The link is copied.");
  } catch {
    setStatus("The link is in the address bar.");
  }
}

/** The browser streams the answer to a file, so it may be of any size. */
function saveAnswer() {
  const { href } = urlOf(`workbench/download?${new URLSearchParams({ ...answered, format: format.value })}`);
  if (href.length > LONGEST_URL) setStatus("The statement is too long for a download; use `wendb query -f FILE`.", true);
  else html("a", { href, download: `answer.${format.value}` }).click();
}

function applyTheme() {
  document.documentElement.style.colorScheme = theme.value;
  keep("colours", theme.value);
}

byId("run").addEventListener("click", () => run("user"));
byId("link").addEventListener("click", copyLink);
cancel.addEventListener("click", stop);
download.addEventListener("click", saveAnswer);
theme.addEventListener("change", applyTheme);
byId("compare").addEventListener("click", () => {
  const statement = answered;
  if (statement) busy((signal) => comparePlans(statement, signal).then(() => ""));
});
addEventListener("keydown", (event) => {
  if (event.defaultPrevented) return;
  const isCommand = event.ctrlKey || event.metaKey;
  if (event.key === "Enter" && isCommand) run("user");
  else if (event.key === "." && isCommand) editor.applyFirstRepair();
  else if (event.key === "Escape" && !cancel.disabled) stop();
  else return;
  event.preventDefault();
});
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
  setStatus(diagnosisOf(error).message, true);
}
