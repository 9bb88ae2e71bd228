// The graph's types as a diagram, in which clicking along edges builds a path.
import { button, byId, counted, grouped, html } from "./dom.js";
import { Picture } from "./picture.js";
import { Latest, ask, isAbort, sentenceOf } from "./server.js";

/** @typedef {{name: string, nodes: number, isValue: boolean}} Type */
/** The edges with one label from one type to another. @typedef {{source: string, label: string, target: string, edges: number}} TypeLink */
/** @typedef {{link: TypeLink, isBackward: boolean}} Step */

/** The diagram has the largest links, and those of the type where the path ends: so many of each. */
const DRAWN_LINKS = 24;
const NEARBY_LINKS = 10;

/** The panel lists at most this many steps. */
const LISTED_STEPS = 200;

/** @param {Step} step */
const spelled = ({ link, isBackward }) => `${isBackward ? "^" : ""}${link.label}`;

/** @param {Step} step */
const endOf = ({ link, isBackward }) => (isBackward ? link.source : link.target);

export class SchemaView {
  /** @type {Map<string, Type>} */
  #types = new Map();
  /** The largest first. @type {TypeLink[]} */
  #links = [];
  /** The links in the diagram, in the order of its edges. @type {TypeLink[]} */
  #drawn = [];
  /** The type where the path starts. */
  #start = "";
  /** @type {Step[]} */
  #steps = [];
  #requests = new Latest();
  /** Says if the statement is not just the walk that was clicked. */
  #caveat = html("p", { class: "doubt", role: "status" });
  #onPath;
  #picture = new Picture(byId("schema-picture"), {
    onNode: ({ id }) => this.#go(id, []),
    onEdge: (edge) => this.#follow(this.#drawn[this.#picture.canvas.graph.edges.indexOf(edge)]),
  });

  /** @param {(statement: string) => void} onPath */
  constructor(onPath) {
    this.#onPath = onPath;
  }

  /** @param {Type[]} types the largest first @param {TypeLink[]} links */
  show(types, links) {
    this.#types = new Map(types.map((type) => [type.name, type]));
    this.#links = links;
    this.#drawn = [];
    this.#draw(links.filter((link) => this.#isRelation(link)).slice(0, DRAWN_LINKS));
    this.#go(this.#drawn[0]?.source ?? links[0]?.source ?? "", []);
  }

  /** Links to values and `type` edges would only crowd the diagram. The panel lists them. @param {TypeLink} link */
  #isRelation(link) {
    return !this.#types.get(link.target)?.isValue && !/(^|[:#])type>?$/.test(link.label);
  }

  get #end() {
    const last = this.#steps.at(-1);
    return last ? endOf(last) : this.#start;
  }

  /** Goes on along `link` if it touches the path's end, and otherwise starts a path with it. @param {TypeLink} link */
  #follow(link) {
    const isBackward = link.source !== this.#end && link.target === this.#end && this.#steps.length > 0;
    const step = { link, isBackward };
    if (isBackward || link.source === this.#end) this.#go(this.#start, [...this.#steps, step]);
    else this.#go(link.source, [step]);
  }

  /** @param {string} start @param {Step[]} steps */
  #go(start, steps) {
    this.#start = start;
    this.#steps = steps;
    const touching = this.#links.filter((link) => link.source === this.#end || link.target === this.#end);
    const nearby = touching.filter((link) => this.#isRelation(link)).slice(0, NEARBY_LINKS);
    const taken = steps.map(({ link }) => link);
    this.#draw([...nearby, ...taken]);
    const { canvas } = this.#picture;
    canvas.marked = new Set(taken.map((link) => canvas.graph.edges[this.#drawn.indexOf(link)]));
    canvas.graph.ends = new Set([canvas.graph.nodes.findIndex(({ id }) => id === this.#end)]);
    canvas.draw();
    this.#listSteps(touching);
    this.#writePath();
  }

  /** The server adds a test wherever the labels alone would let in other types than those clicked. */
  async #writePath() {
    const signal = this.#requests.next();
    this.#caveat.textContent = "";
    if (this.#steps.length === 0) return;
    const steps = this.#steps.map((step) => ({ label: step.link.label, isBackward: step.isBackward, end: endOf(step) }));
    try {
      const { query, inexactTypes } = await ask("workbench/path", { start: this.#start, steps: JSON.stringify(steps) }, signal);
      this.#onPath(query);
      if (inexactTypes.length === 0) return;
      this.#caveat.textContent = `No test picks out ${[...new Set(inexactTypes)].join(" or ")}, so the statement matches other types too.`;
    } catch (error) {
      if (!isAbort(error)) this.#caveat.textContent = `The statement was not written: ${sentenceOf(error)}`;
    }
  }

  /** Adds `links` to the diagram. @param {TypeLink[]} links */
  #draw(links) {
    const drawn = [...new Set([...this.#drawn, ...links])];
    if (drawn.length > 0 && drawn.length === this.#drawn.length) return;
    this.#drawn = drawn;
    const names = [...new Set(drawn.length > 0 ? drawn.flatMap((link) => [link.source, link.target]) : this.#types.keys())];
    const nodes = names.map((name) => {
      const { nodes = 0, isValue = false } = this.#types.get(name) ?? {};
      return { id: name, caption: `${name} (${grouped(nodes)})`, type: name, isValue };
    });
    const edges = drawn.map(({ source, label, target, edges }) => {
      return { source: names.indexOf(source), label: `${label} (${grouped(edges)})`, target: names.indexOf(target), records: [] };
    });
    const hidden = this.#links.filter((link) => this.#isRelation(link) && !drawn.includes(link)).length;
    const notice = hidden > 0 ? `${counted(hidden, "smaller link")} left out. Choose a type to see more of its own.` : "";
    this.#picture.show({ statement: "", notice, nodes, edges, parts: [{ start: null, ends: [...nodes.keys()], edges: [...edges.keys()] }] });
  }

  /** @param {TypeLink[]} touching the links of the type where the path ends */
  #listSteps(touching) {
    const forward = touching.filter((link) => link.source === this.#end).map((link) => ({ link, isBackward: false }));
    const backward = touching.filter((link) => link.target === this.#end).map((link) => ({ link, isBackward: true }));
    const steps = [...forward, ...backward].sort((a, b) => Number(this.#isRelation(b.link)) - Number(this.#isRelation(a.link)));
    const entries = steps.slice(0, LISTED_STEPS).map((step) => {
      const details = html("small", {}, ` → ${endOf(step)}, ${grouped(step.link.edges)}`);
      return html("li", {}, button(() => this.#go(this.#start, [...this.#steps, step]), spelled(step), details));
    });
    const starts = [...this.#types.values()].map(({ name, nodes }) => new Option(`${name} (${grouped(nodes)})`, name));
    const start = html("select", { "aria-label": "The type to start from" }, ...starts);
    start.value = this.#start;
    start.addEventListener("change", () => this.#go(start.value, []));
    const undo = button(() => this.#go(this.#start, this.#steps.slice(0, -1)), "Undo the last step");
    undo.hidden = this.#steps.length === 0;

    const panel = byId("steps");
    const focused = panel.contains(document.activeElement) ? document.activeElement?.tagName : undefined;
    const hint = html("p", { class: "faint" }, `Click an edge, or a step from ${this.#end} below.`);
    panel.replaceChildren(html("h2", {}, "Build a path"), html("p", {}, "From ", start), undo, this.#caveat, hint, html("ul", {}, ...entries));
    if (focused) (focused === "SELECT" ? start : (panel.querySelector("li")?.querySelector("button") ?? undo)).focus();
  }
}
