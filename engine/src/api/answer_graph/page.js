// Draws the answer graph in `page.html`. Names and values reach the page only as `textContent`.
"use strict";

/** @typedef {[name: string, type: string, isEnd: boolean]} GraphNode */
/** @typedef {[source: number, label: string, target: number, records: string[]]} GraphEdge */
/** @typedef {{hasStart: boolean, nodes: GraphNode[], edges: GraphEdge[]}} Part */
/** @typedef {{x: number, y: number}} Point */

const COLUMN = 190;
const ROW = 54;
const RADIUS = 9;
const NAME_CHARS = 26;
const LINE = 12;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {{statement: string, notice: string, parts: Part[]}} */
const answer = JSON.parse(byId("answer").textContent ?? "");
const choice = /** @type {HTMLSelectElement} */ (byId("start"));
const types = [...new Set(answer.parts.flatMap((part) => part.nodes.map(([, type]) => type)))];
const camera = { x: 0, y: 0, scale: 1 };

/** Hues a golden angle apart stay distinct however many there are. @param {string} type */
const colour = (type) => `hsl(${(210 + 137.5 * types.indexOf(type)) % 360} 62% 50%)`;

/** @param {string} text */
const shortened = (text) => ([...text].length > NAME_CHARS ? `${[...text].slice(0, NAME_CHARS - 1).join("")}…` : text);

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
function add(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS(byId("canvas").namespaceURI, tag));
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, String(value)));
  element.textContent = text;
  return element;
}

/**
 * A breadth-first tree from the start, from left to right, with a row for each leaf.
 * @param {Part} part
 * @returns {Point[]}
 */
function layout({ nodes, edges }) {
  const neighbours = nodes.map(() => /** @type {number[]} */ ([]));
  for (const [source, , target] of edges) {
    neighbours[source].push(target);
    neighbours[target].push(source);
  }
  const tree = nodes.map(() => ({ depth: -1, parent: -1, leaves: 0, next: 0 }));
  const points = nodes.map(() => ({ x: 0, y: 0 }));
  let rows = 0;
  for (const root of nodes.keys()) {
    if (tree[root].depth >= 0) continue;
    tree[root].depth = 0;
    const order = [root];
    for (const node of order) {
      for (const next of neighbours[node]) {
        if (tree[next].depth >= 0) continue;
        tree[next] = { ...tree[next], depth: tree[node].depth + 1, parent: node };
        order.push(next);
      }
    }
    for (const node of [...order].reverse()) {
      tree[node].leaves ||= 1;
      if (node !== root) tree[tree[node].parent].leaves += tree[node].leaves;
    }
    for (const node of order) {
      const own = tree[node];
      own.next = node === root ? rows : tree[own.parent].next;
      if (node !== root) tree[own.parent].next += own.leaves;
      points[node] = { x: own.depth * COLUMN, y: (own.next + own.leaves / 2) * ROW };
    }
    rows += tree[root].leaves;
  }
  return points;
}

/**
 * @param {Point} from
 * @param {Point} to
 * @param {number} rank how many edges between the same two nodes came before
 * @returns {[path: string, middle: Point]}
 */
function curve(from, to, rank) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy);
  if (length === 0) {
    const height = 48 + 20 * rank;
    return [`M${from.x - 6} ${from.y - 12}c-30 ${-height} 42 ${-height} 12 0`, { x: from.x, y: from.y - 12 - 0.75 * height }];
  }
  // An edge within a column goes around the nodes between its ends, and clear of their names.
  const side = dx < 0 || (dx === 0 && dy < 0) ? -1 : 1;
  const bend = side * ((dx === 0 ? 140 + length / 8 : 0) + 36 * Math.ceil(rank / 2) * (rank % 2 ? 1 : -1));
  const control = { x: from.x + dx / 2 + (bend * dy) / length, y: from.y + dy / 2 - (bend * dx) / length };
  const [start, end] = [from, to].map(({ x, y }) => {
    const share = (RADIUS + 7) / Math.hypot(control.x - x, control.y - y);
    return { x: x + share * (control.x - x), y: y + share * (control.y - y) };
  });
  const middle = { x: (start.x + 2 * control.x + end.x) / 4, y: (start.y + 2 * control.y + end.y) / 4 };
  return [`M${start.x} ${start.y}Q${control.x} ${control.y} ${end.x} ${end.y}`, middle];
}

function look() {
  byId("view").setAttribute("transform", `translate(${camera.x} ${camera.y}) scale(${camera.scale})`);
}

function fit() {
  const box = /** @type {SVGGraphicsElement} */ (document.querySelector("#view")).getBBox();
  const { width, height } = byId("canvas").getBoundingClientRect();
  camera.scale = Math.min(1.4, width / (box.width + 60), height / (box.height + 60));
  camera.x = width / 2 - camera.scale * (box.x + box.width / 2);
  camera.y = height / 2 - camera.scale * (box.y + box.height / 2);
  look();
}

function draw() {
  const part = answer.parts[choice.selectedIndex] ?? { hasStart: false, nodes: [], edges: [] };
  const [view, points] = [byId("view"), layout(part)];
  view.replaceChildren();
  /** @type {Map<string, number>} */
  const ranks = new Map();
  for (const [source, label, target, records] of part.edges) {
    const pair = `${Math.min(source, target)} ${Math.max(source, target)}`;
    const rank = ranks.get(pair) ?? 0;
    ranks.set(pair, rank + 1);
    const [d, middle] = curve(points[source], points[target], rank);
    const edge = add(view, "g", { class: "edge" });
    add(edge, "title", {}, [label, ...records].join("\n"));
    add(edge, "path", { d });
    add(edge, "text", { x: middle.x, y: middle.y + 4 }, shortened(label));
    records.forEach((record, line) => {
      add(edge, "text", { class: "record", x: middle.x, y: middle.y + 4 + LINE * (line + 1) }, shortened(record));
    });
  }
  part.nodes.forEach(([name, type, isEnd], number) => {
    const isStart = part.hasStart && number === 0;
    const classes = ["node", isStart && "start", isEnd && "end"].filter(Boolean).join(" ");
    const node = add(view, "g", { class: classes, transform: `translate(${points[number].x} ${points[number].y})` });
    add(node, "title", {}, `${name}\n${type}`);
    add(node, "circle", { r: RADIUS, fill: colour(type) });
    if (isEnd) add(node, "circle", { class: "ring", r: RADIUS + 3.5 });
    if (isStart) add(node, "rect", { class: "ring", x: -15, y: -15, width: 30, height: 30 });
    add(node, "text", { y: isStart ? 31 : 27 }, shortened(name));
  });
  byId("types").replaceChildren();
  for (const type of new Set(part.nodes.map(([, type]) => type))) {
    const dot = document.createElement("i");
    dot.style.background = colour(type);
    byId("types").append(dot, `${type}\u2003`);
  }
  byId("size").textContent = `${part.nodes.length} nodes, ${part.edges.length} edges`;
  fit();
}

byId("statement").textContent = answer.statement;
byId("notice").textContent = answer.notice || (answer.parts.length ? "" : "The answer is empty.");
byId("choice").hidden = !answer.parts[0]?.hasStart;
answer.parts.forEach((part) => choice.add(new Option(part.nodes[0][0])));
choice.addEventListener("change", draw);
byId("fit").addEventListener("click", fit);
byId("canvas").addEventListener("pointermove", (event) => {
  if (event.buttons !== 1) return;
  camera.x += event.movementX;
  camera.y += event.movementY;
  look();
});
byId("canvas").addEventListener("wheel", (event) => {
  event.preventDefault();
  const { left, top } = byId("canvas").getBoundingClientRect();
  const factor = Math.exp(-Math.sign(event.deltaY) * Math.min(0.25, Math.abs(event.deltaY) / 100));
  camera.x = event.clientX - left - factor * (event.clientX - left - camera.x);
  camera.y = event.clientY - top - factor * (event.clientY - top - camera.y);
  camera.scale *= factor;
  look();
});
draw();
