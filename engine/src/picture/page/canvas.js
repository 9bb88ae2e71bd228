// Draws a graph as SVG, and lets the reader pan and zoom. Zooming moves the nodes apart and leaves
// them and the text at one size, so that it makes room for more captions.
import { LINE_HEIGHT, Room, boxesAround, shortened, widthOf } from "./captions.js";
import { html, svg } from "./dom.js";
import { layOut } from "./layout.js";

/** @typedef {import("./layout.js").Point} Spot */
/** @typedef {{id: string, caption: string, type: string, isValue: boolean}} GraphNode */
/** @typedef {{source: number, label: string, target: number, records: string[]}} GraphEdge */
/** @typedef {{nodes: GraphNode[], edges: GraphEdge[], starts: Set<number>, ends: Set<number>}} Graph */
/** @typedef {{onNode?: (node: GraphNode) => void, onEdge?: (edge: GraphEdge) => void}} Actions */

const MARGIN = 24;

/** How far under the top of its box a line of text stands. */
const BASELINE = 11;

/** The furthest apart that columns, rows, and the units of a layout by force are drawn at first. */
const WIDEST = { column: 260, row: 80, unit: 3 };

/** With more edges than this, only those of the selected node have their labels beside them. */
const MOST_LABELLED_EDGES = 80;

/** A pointer that moves further than this is dragging, and not clicking. */
const CLICK_SLACK = 4;

/** Tells the arrowheads of several pictures in one page apart. */
let canvases = 0;

/** @type {Map<string, string>} */
const colours = new Map();

/** A type keeps its colour in all pictures of a page. Hues a golden angle apart stay distinct. @param {string} type */
export function colourOf(type) {
  const colour = colours.get(type) ?? `hsl(${(210 + 137.5 * colours.size) % 360} 62% 52%)`;
  colours.set(type, colour);
  return colour;
}

/**
 * @param {Spot} from
 * @param {Spot} to
 * @param {number} rank how many edges between the same two nodes came before
 * @param {number} gap how far from a node's centre an edge ends
 * @returns {{path: string, at: (share: number) => Spot}} the curve, and its point at a share of the way
 */
function curve(from, to, rank, gap) {
  const dx = to.x - from.x;
  const dy = to.y - from.y;
  const length = Math.hypot(dx, dy);
  if (length === 0) {
    const height = 36 + 22 * rank;
    const top = { x: from.x, y: from.y - gap - 0.75 * height - LINE_HEIGHT / 2 };
    return { path: `M${from.x - 4} ${from.y - gap}c-26 ${-height} 34 ${-height} 8 0`, at: () => top };
  }
  const side = dx < 0 || (dx === 0 && dy < 0) ? -1 : 1;
  const bend = side * Math.min(36, length / 5) * Math.ceil(rank / 2) * (rank % 2 ? 1 : -1);
  const control = { x: from.x + dx / 2 + (bend * dy) / length, y: from.y + dy / 2 - (bend * dx) / length };
  const [start, end] = [from, to].map(({ x, y }) => {
    const share = Math.min(0.9, gap / Math.hypot(control.x - x, control.y - y));
    return { x: x + share * (control.x - x), y: y + share * (control.y - y) };
  });
  const at = (/** @type {number} */ share) => ({
    x: (1 - share) ** 2 * start.x + 2 * share * (1 - share) * control.x + share ** 2 * end.x,
    y: (1 - share) ** 2 * start.y + 2 * share * (1 - share) * control.y + share ** 2 * end.y,
  });
  return { path: `M${start.x} ${start.y}Q${control.x} ${control.y} ${end.x} ${end.y}`, at };
}

export class Canvas {
  /** @type {Graph} */
  graph = { nodes: [], edges: [], starts: new Set(), ends: new Set() };
  /** The nodes that a search has found. @type {Set<number>} */
  found = new Set();
  /** The edges that stand out. @type {Set<GraphEdge>} */
  marked = new Set();
  selected = -1;

  /** @type {import("./layout.js").Layout} */
  #layout = { points: [], isLayered: false };
  /** A point of the layout is drawn at `point * scale + shift`. */
  #scale = { x: 1, y: 1 };
  #shift = { x: 0, y: 0 };
  #isDrawPending = false;
  #hasDragged = false;
  #view = svg("g");
  #arrow = `arrow${canvases++}`;
  #actions;

  /** @param {Actions} actions */
  constructor(actions) {
    this.#actions = actions;
    const head = { id: this.#arrow, viewBox: "0 0 10 10", refX: 9, refY: 5, orient: "auto" };
    const size = { markerUnits: "userSpaceOnUse", markerWidth: 7, markerHeight: 7 };
    const marker = svg("marker", { ...head, ...size }, svg("path", { d: "M0 0L10 5L0 10z" }));
    const hint = "The graph. Arrow keys pan, plus and minus zoom, and 0 fits it.";
    const frame = { class: "canvas", tabindex: 0, role: "group", "aria-label": hint };
    this.element = html("div", frame, svg("svg", {}, marker, this.#view));
    this.#listen();
    new ResizeObserver(() => this.fit()).observe(this.element);
  }

  /**
   * @param {Graph} graph
   * @param {boolean} [hasGrown] whether it begins with the nodes that are shown now
   */
  show(graph, hasGrown = false) {
    const earlier = hasGrown && !this.#layout.isLayered ? this.#layout.points : [];
    this.graph = graph;
    this.#layout = layOut(graph.nodes.length, graph.edges, earlier);
    if (!hasGrown) this.selected = -1;
    this.element.dataset.layout = this.#layout.isLayered ? "layers" : "force";
    this.fit();
  }

  /** Shows the whole graph, with room for the captions at its sides. */
  fit() {
    const { width, height } = this.element.getBoundingClientRect();
    const { points, isLayered } = this.#layout;
    if (width === 0 || points.length === 0) return this.#view.replaceChildren();
    const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)].map((all) => all.sort((a, b) => a - b));
    const spanX = xs[xs.length - 1] - xs[0];
    const spanY = ys[ys.length - 1] - ys[0];
    const rightmost = this.graph.nodes.filter((_, node) => points[node].x >= xs[0] + 0.9 * spanX);
    const widths = rightmost.slice(0, 500).map(({ caption }) => widthOf(shortened(caption), "start"));
    const right = Math.min(width / 4, Math.max(...widths));
    const top = this.graph.edges.some((edge) => edge.source === edge.target) ? 2 * MARGIN : 0;
    const x = Math.max(1, width - 2 * MARGIN - right) / spanX;
    const y = Math.max(1, height - 2 * MARGIN - top) / spanY;
    // A layout by force may be stretched to fill the frame, but never into a strip.
    this.#scale = isLayered
      ? { x: Math.min(x, WIDEST.column), y: Math.min(y, WIDEST.row) }
      : { x: Math.min(x, 2.2 * y, 1.5 * WIDEST.unit), y: Math.min(y, 2.2 * x, WIDEST.unit) };
    this.#shift = {
      x: (width - right) / 2 - this.#scale.x * (xs[0] + spanX / 2),
      y: (height + top) / 2 - this.#scale.y * (ys[0] + spanY / 2),
    };
    this.draw();
  }

  /** @param {number} node @param {boolean} [centres] whether to bring it to the middle */
  select(node, centres = false) {
    this.selected = node;
    if (centres) {
      const { x, y } = this.#placeOf(node);
      this.#shift = { x: this.element.clientWidth / 2 - x, y: this.element.clientHeight / 2 - y };
    }
    this.draw();
    if (node >= 0) this.#actions.onNode?.(this.graph.nodes[node]);
  }

  /** @param {number} node */
  #placeOf(node) {
    const { x, y } = this.#layout.points[node];
    return { x: x * this.#scale.x, y: y * this.#scale.y };
  }

  draw() {
    const { nodes, edges } = this.graph;
    const places = nodes.map((_, node) => this.#placeOf(node));
    const radius = this.#layout.isLayered ? Math.max(2, Math.min(7, this.#scale.y / 3.5)) : nodes.length > 300 ? 4 : 7;
    const room = new Room();
    for (const { x, y } of places) room.take({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius });
    const captions = this.#nodeCaptions(places, radius, room);

    const ranks = new Map();
    const drawn = document.createDocumentFragment();
    edges.forEach((edge, number) => {
      const pair = `${Math.min(edge.source, edge.target)} ${Math.max(edge.source, edge.target)}`;
      ranks.set(pair, (ranks.get(pair) ?? -1) + 1);
      const line = curve(places[edge.source], places[edge.target], ranks.get(pair), radius + 3);
      drawn.append(this.#edge(edge, number, line.path));
      captions.push(...this.#edgeCaption(edge, number, line.at, room));
    });
    nodes.forEach((_, node) => drawn.append(this.#node(node, places[node], radius)));
    for (const caption of captions) drawn.append(caption);
    this.#view.replaceChildren(drawn);
    this.element.classList.toggle("dense", edges.length > MOST_LABELLED_EDGES);
    this.element.classList.toggle("searched", this.found.size > 0);
    this.#pan(0, 0);
  }

  /** @param {GraphEdge} edge */
  #standsOut(edge) {
    return this.marked.has(edge) || edge.source === this.selected || edge.target === this.selected;
  }

  /** @param {GraphEdge} edge @param {number} number @param {string} d */
  #edge(edge, number, d) {
    const title = svg("title", {}, [edge.label, ...edge.records].join("\n"));
    const attributes = { class: this.#standsOut(edge) ? "edge marked" : "edge", "data-edge": number };
    const group = svg("g", attributes, title, svg("path", { d, "marker-end": `url(#${this.#arrow})` }));
    if (this.#actions.onEdge) group.append(svg("path", { class: "grip", d }));
    return group;
  }

  /** @param {number} node @param {Spot} place @param {number} radius */
  #node(node, { x, y }, radius) {
    const { id, caption, type, isValue } = this.graph.nodes[node];
    const title = svg("title", {}, [...new Set([caption, id, type])].join("\n"));
    const disc = svg("circle", { r: isValue ? 0.7 * radius : radius, fill: colourOf(type) });
    const group = svg("g", { class: "node", "data-node": node, transform: `translate(${x} ${y})` }, title, disc);
    const ring = radius + 2.5;
    if (this.graph.starts.has(node)) {
      group.append(svg("rect", { class: "start", x: -ring, y: -ring, width: 2 * ring, height: 2 * ring }));
    }
    if (this.graph.ends.has(node)) group.append(svg("circle", { class: "end", r: ring }));
    group.classList.toggle("found", this.found.has(node));
    group.classList.toggle("selected", node === this.selected);
    return group;
  }

  /** The most important nodes choose their room first. @param {Spot[]} places @param {number} radius @param {Room} room */
  #nodeCaptions(places, radius, room) {
    const { nodes, edges, starts } = this.graph;
    const weights = nodes.map((_, node) => {
      return Number(node === this.selected) * 1e9 + Number(this.found.has(node)) * 1e7 + Number(starts.has(node)) * 1e5;
    });
    for (const edge of edges) {
      for (const end of [edge.source, edge.target]) weights[end] += this.#standsOut(edge) ? 1000 : 1;
    }
    const left = -this.#shift.x;
    const right = left + this.element.clientWidth;
    const captions = [];
    for (const node of [...nodes.keys()].sort((a, b) => weights[b] - weights[a])) {
      const text = shortened(nodes[node].caption);
      const isBold = starts.has(node) || node === this.selected;
      const boxes = boxesAround(places[node], radius + 2, widthOf(text, isBold ? "start" : "node"));
      // In a column, a caption above or below a node would seem to be its neighbour's.
      const choices = this.#layout.isLayered && this.#scale.y < 3 * LINE_HEIGHT ? boxes.slice(0, 2) : boxes;
      const isInFrame = (/** @type {{x: number, width: number}} */ { x, width }) => x >= left && x + width <= right;
      const box = room.takeFirstFree(isInFrame({ ...places[node], width: 0 }) ? choices.filter(isInFrame) : choices);
      if (!box) continue;
      const caption = svg("text", { class: "caption", "data-node": node, x: box.x, y: box.y + BASELINE }, text);
      caption.classList.toggle("bold", isBold);
      caption.classList.toggle("found", this.found.has(node));
      captions.push(caption);
    }
    return captions;
  }

  /**
   * An edge's label, with its records under it if there is room for them.
   * @param {GraphEdge} edge
   * @param {number} number
   * @param {(share: number) => Spot} at
   * @param {Room} room
   */
  #edgeCaption(edge, number, at, room) {
    const { edges } = this.graph;
    if (edges.length > MOST_LABELLED_EDGES && !this.#standsOut(edge)) return [];
    // The legend names the label that all edges have.
    const isRepeated = edges.length > 12 && !this.#actions.onEdge && edges.every(({ label }) => label === edge.label);
    const whole = [...(isRepeated ? [] : [edge.label]), ...edge.records].map(shortened);
    for (const lines of whole.length > 1 ? [whole, whole.slice(0, 1)] : [whole]) {
      const width = Math.max(0, ...lines.map((line) => widthOf(line, "edge")));
      const height = LINE_HEIGHT * lines.length;
      const middles = [0.5, 0.65, 0.35, 0.8, 0.2].map(at);
      const box = room.takeFirstFree(middles.map(({ x, y }) => ({ x: x - width / 2, y: y - height / 2, width, height })));
      if (!box) continue;
      const attributes = { class: "label", "data-edge": number, x: box.x + width / 2 };
      return lines.map((line, row) => svg("text", { ...attributes, y: box.y + BASELINE + LINE_HEIGHT * row }, line));
    }
    return [];
  }

  /** @param {number} x @param {number} y */
  #pan(x, y) {
    this.#shift = { x: this.#shift.x + x, y: this.#shift.y + y };
    this.#view.setAttribute("transform", `translate(${this.#shift.x} ${this.#shift.y})`);
  }

  /** @param {number} factor @param {Spot} [centre] the point of the frame that stays where it is */
  zoom(factor, centre = { x: this.element.clientWidth / 2, y: this.element.clientHeight / 2 }) {
    // Columns need no more room than their captions take.
    const across = this.#layout.isLayered && factor > 1 && this.#scale.x > 2 * WIDEST.column ? 1 : factor;
    this.#scale = { x: this.#scale.x * across, y: this.#scale.y * factor };
    this.#shift = {
      x: centre.x - across * (centre.x - this.#shift.x),
      y: centre.y - factor * (centre.y - this.#shift.y),
    };
    if (this.#isDrawPending) return;
    this.#isDrawPending = true;
    requestAnimationFrame(() => {
      this.#isDrawPending = false;
      this.draw();
    });
  }

  #listen() {
    const frame = this.element;
    let pressed = { x: 0, y: 0 };
    let last = pressed;
    frame.addEventListener("pointerdown", ({ clientX: x, clientY: y }) => {
      pressed = last = { x, y };
      this.#hasDragged = false;
    });
    frame.addEventListener("pointermove", ({ clientX: x, clientY: y, buttons }) => {
      if (buttons === 1) {
        this.#hasDragged ||= Math.hypot(x - pressed.x, y - pressed.y) > CLICK_SLACK;
        this.#pan(x - last.x, y - last.y);
      }
      last = { x, y };
    });
    frame.addEventListener("click", (event) => this.#click(/** @type {Element} */ (event.target)));
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const { left, top } = frame.getBoundingClientRect();
      const factor = Math.exp(-Math.sign(event.deltaY) * Math.min(0.25, Math.abs(event.deltaY) / 100));
      this.zoom(factor, { x: event.clientX - left, y: event.clientY - top });
    });
    frame.addEventListener("keydown", (event) => this.#press(event));
  }

  /** @param {Element} target */
  #click(target) {
    if (this.#hasDragged) return;
    const edge = target.closest("[data-edge]")?.getAttribute("data-edge");
    if (edge) this.#actions.onEdge?.(this.graph.edges[Number(edge)]);
    else this.select(Number(target.closest("[data-node]")?.getAttribute("data-node") ?? -1));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    /** @type {Record<string, (() => void) | undefined>} */
    const keys = {
      ArrowLeft: () => this.#pan(60, 0),
      ArrowRight: () => this.#pan(-60, 0),
      ArrowUp: () => this.#pan(0, 60),
      ArrowDown: () => this.#pan(0, -60),
      "+": () => this.zoom(1.3),
      "=": () => this.zoom(1.3),
      "-": () => this.zoom(1 / 1.3),
      0: () => this.fit(),
    };
    const action = keys[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
