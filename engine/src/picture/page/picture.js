// A picture of an answer: the canvas, with search, a choice of start and a legend around it.
import { Canvas, colourOf } from "./canvas.js";
import { button, counted, html } from "./dom.js";

/**
 * The edges that a statement finds from one start. Numbers are places in the answer's lists.
 * @typedef {{start: number | null, ends: number[], edges: number[]}} Part
 *
 * @typedef {object} Answer
 * @property {string} statement
 * @property {string} notice what was left out, if anything
 * @property {import("./canvas.js").GraphNode[]} nodes
 * @property {import("./canvas.js").GraphEdge[]} edges
 * @property {Part[]} parts
 */

/** @type {Answer} */
const NOTHING = { statement: "", notice: "", nodes: [], edges: [], parts: [] };

/** The legend lists at most this many types. */
const LISTED_TYPES = 10;

/**
 * The graph that some parts of `answer` make together.
 * @param {Answer} answer
 * @param {Part[]} parts
 * @returns {import("./canvas.js").Graph}
 */
function graphOf(answer, parts) {
  /** @type {Map<number, number>} */
  const places = new Map();
  const placeOf = (/** @type {number} */ node) => {
    if (!places.has(node)) places.set(node, places.size);
    return Number(places.get(node));
  };
  const starts = new Set(parts.flatMap(({ start }) => (start === null ? [] : [placeOf(start)])));
  const edges = [...new Set(parts.flatMap((part) => part.edges))].map((number) => {
    const edge = answer.edges[number];
    return { ...edge, source: placeOf(edge.source), target: placeOf(edge.target) };
  });
  const ends = new Set(parts.flatMap((part) => part.ends.map(placeOf)));
  // A mark that most nodes have says nothing.
  for (const marked of [starts, ends]) {
    if (marked.size > 12 && marked.size > places.size / 2) marked.clear();
  }
  return { nodes: [...places.keys()].map((node) => answer.nodes[node]), edges, starts, ends };
}

export class Picture {
  #answer = NOTHING;
  #search = html("input", { type: "search", placeholder: "Find a node", "aria-label": "Find a node" });
  #matches = html("span", { class: "matches", role: "status" });
  #start = html("select", { "aria-label": "Start", hidden: "" });
  #size = html("span", { class: "size" });
  #notice = html("div", { class: "notice", role: "status" });
  #legend = html("div", { class: "legend" });

  /** @param {HTMLElement} frame @param {import("./canvas.js").Actions} [actions] */
  constructor(frame, actions = {}) {
    this.canvas = new Canvas(actions);
    const zoom = [button(() => this.canvas.zoom(1 / 1.4), "−"), button(() => this.canvas.zoom(1.4), "+")];
    zoom.forEach((control, place) => control.setAttribute("aria-label", place ? "Zoom in" : "Zoom out"));
    const fit = button(() => this.canvas.fit(), "Fit");
    const tools = html("div", { class: "tools" }, this.#search, this.#start, this.#matches, this.#size, ...zoom, fit);
    frame.classList.add("picture");
    frame.append(tools, this.#notice, this.canvas.element, this.#legend);
    this.#start.addEventListener("change", () => this.#showChosen());
    this.#search.addEventListener("input", () => this.#find());
    this.#search.addEventListener("keydown", (event) => {
      if (event.key === "Enter") this.#selectNext();
    });
  }

  /** Shows all starts of `answer` together. @param {Answer} answer */
  show(answer) {
    this.#answer = answer;
    const starts = answer.parts.flatMap(({ start }) => (start === null ? [] : [answer.nodes[start].caption]));
    const choices = starts.map((caption) => new Option(`From ${caption}`));
    this.#start.replaceChildren(new Option(`All ${counted(starts.length, "start")}`));
    for (const choice of choices) this.#start.add(choice);
    this.#start.hidden = starts.length < 2;
    this.#notice.textContent = answer.notice || (answer.nodes.length > 0 ? "" : "The answer is empty.");
    this.#search.value = "";
    this.#showChosen();
  }

  clear() {
    this.show(NOTHING);
    this.#notice.textContent = "";
  }

  /** Adds the nodes and edges of `answers` that are not shown yet. @param {Answer[]} answers */
  add(answers) {
    const nodes = [...this.canvas.graph.nodes];
    const places = new Map(nodes.map((node, place) => [node.id, place]));
    const keyOf = (/** @type {import("./canvas.js").GraphEdge} */ edge) => `${edge.source} ${edge.target} ${edge.label}`;
    const edges = new Map(this.canvas.graph.edges.map((edge) => [keyOf(edge), edge]));
    for (const answer of answers) {
      const moved = answer.nodes.map((node) => {
        if (!places.has(node.id)) places.set(node.id, nodes.push(node) - 1);
        return Number(places.get(node.id));
      });
      for (const edge of answer.edges) {
        const placed = { ...edge, source: moved[edge.source], target: moved[edge.target] };
        edges.set(keyOf(placed), placed);
      }
    }
    this.canvas.show({ ...this.canvas.graph, nodes, edges: [...edges.values()] }, true);
    const isCut = answers.some(({ notice }) => notice);
    this.#notice.textContent = `${this.#answer.notice} ${isCut ? "Only some of the node's neighbours were added." : ""}`.trim();
    this.#describe();
  }

  #showChosen() {
    const { parts } = this.#answer;
    const chosen = this.#start.selectedIndex;
    this.canvas.show(graphOf(this.#answer, chosen > 0 ? [parts[chosen - 1]] : parts));
    this.#describe();
  }

  #describe() {
    const { nodes, edges, starts, ends } = this.canvas.graph;
    this.#size.textContent = `${counted(nodes.length, "node")}, ${counted(edges.length, "edge")}`;
    const types = [...new Set(nodes.map(({ type }) => type))];
    const entries = types.slice(0, LISTED_TYPES).map((type) => {
      const dot = html("i");
      dot.style.background = colourOf(type);
      return html("span", {}, dot, type);
    });
    const labels = new Set(edges.map(({ label }) => label));
    const notes = [
      types.length > LISTED_TYPES && `and ${counted(types.length - LISTED_TYPES, "more type")}`,
      labels.size === 1 && `→ ${edges[0].label}`,
      starts.size > 0 && "□ start",
      ends.size > 0 && "◎ end",
    ];
    this.#legend.replaceChildren(...entries, ...notes.flatMap((note) => (note ? [html("span", {}, note)] : [])));
    this.#find();
  }

  #find() {
    const wanted = this.#search.value.trim().toLowerCase();
    const { nodes } = this.canvas.graph;
    const matches = (/** @type {number} */ node) =>
      [nodes[node].caption, nodes[node].id].some((text) => text.toLowerCase().includes(wanted));
    const hadFound = this.canvas.found.size > 0;
    this.canvas.found = new Set(wanted ? [...nodes.keys()].filter(matches) : []);
    this.#matches.textContent = wanted ? `${this.canvas.found.size} found` : "";
    if (wanted || hadFound) this.canvas.draw();
  }

  /** Goes to the next node that was found or, if nothing is searched for, to the next of all. */
  #selectNext() {
    const { found, selected, graph } = this.canvas;
    const nodes = [...(this.#search.value.trim() ? found : graph.nodes.keys())];
    if (nodes.length > 0) this.canvas.select(nodes.find((node) => node > selected) ?? nodes[0], true);
  }
}
