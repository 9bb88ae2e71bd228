// The answer as a graph, and the panel that shows one node and adds its neighbours to that graph.
import { button, byId, grouped, html } from "./dom.js";
import { Picture } from "./picture.js";
import { Latest, ask, diagnosisOf, isAbort } from "./server.js";
import { shownCell } from "./table.js";

/** A node's edges with one label in one direction. @typedef {{label: string, isIncoming: boolean, count: number, sample: import("./server.js").Cell[]}} Group */
/** @typedef {{id: string, caption: string | null, types: string[], groups: Group[]}} Description */

/** One click adds at most this many edges of one label, and of so many labels. */
const ADDED_EDGES = 100;
const ADDED_LABELS = 20;

/** @param {Group} group */
const isProperty = (group) => !group.isIncoming && group.sample.every((cell) => typeof cell === "string");

export class Explorer {
  picture = new Picture(byId("answer-picture"), { onNode: ({ id }) => this.describe(id) });
  #panel = byId("node");
  #requests = new Latest();
  #showGraph;

  /** @param {() => Promise<void>} showGraph brings the graph's tab forward, with the answer in it */
  constructor(showGraph) {
    this.#showGraph = showGraph;
  }

  close() {
    this.#requests.abort();
    this.#panel.hidden = true;
  }

  /** Opens the panel on the node that is spelled `id`. @param {string} id */
  async describe(id) {
    try {
      this.#fill(await ask("workbench/node", { query: id }, this.#requests.next()));
    } catch (error) {
      if (isAbort(error)) return;
      this.#panel.replaceChildren(this.#heading(id), html("p", { class: "faint" }, diagnosisOf(error).message));
    }
    this.#panel.hidden = false;
  }

  /** @param {string} title */
  #heading(title) {
    return html("h2", {}, title, button(() => this.close(), "Close"));
  }

  /** @param {Description} node */
  #fill({ id, caption, types, groups }) {
    const listed = (/** @type {Group} */ { sample, count }) => {
      const cells = sample.flatMap((cell) => [", ", shownCell(cell, (other) => this.describe(other))]).slice(1);
      return count > sample.length ? [...cells, ` and ${grouped(count - sample.length)} more`] : cells;
    };
    const properties = groups.filter(isProperty).flatMap((group) => [html("dt", {}, group.label), html("dd", {}, ...listed(group))]);
    const links = groups.filter((group) => !isProperty(group));
    const sections = links.flatMap((group) => {
      const title = `${group.isIncoming ? "←" : "→"} ${group.label} `;
      const expand = button(() => this.#expand(id, [group]), "Expand");
      return [html("h3", {}, html("span", {}, title, html("small", {}, grouped(group.count))), expand), html("div", {}, ...listed(group))];
    });
    const expandAll = button(() => this.#expand(id, links.slice(0, ADDED_LABELS)), "Expand all neighbours");
    expandAll.hidden = links.length === 0;
    const kind = html("p", { class: "faint" }, `${types.join(", ")} · ${id}`);
    this.#panel.replaceChildren(this.#heading(caption ?? id), kind, expandAll, html("dl", {}, ...properties), ...sections);
    this.#panel.scrollTop = 0;
  }

  /** @param {string} id @param {Group[]} groups */
  async #expand(id, groups) {
    const signal = this.#requests.next();
    try {
      await this.#showGraph();
      const answers = [];
      for (const { label, isIncoming } of groups) {
        const query = `FILT ${id} ${isIncoming ? "^" : ""}${label} ?other`;
        answers.push(await ask("workbench/picture", { query, limit: String(ADDED_EDGES) }, signal));
      }
      this.picture.add(answers);
    } catch (error) {
      if (!isAbort(error)) this.#panel.prepend(html("p", { class: "fault" }, diagnosisOf(error).message));
    }
  }
}
