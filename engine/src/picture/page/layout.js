// Where the nodes of a graph go. A hierarchy is laid out in layers, and any other graph by force.
// Nothing here is left to chance, so the same graph always gives the same picture.

/** @typedef {{x: number, y: number}} Point */
/** @typedef {{source: number, target: number}} Link */
/** @typedef {{points: Point[], isLayered: boolean}} Layout */

/** An acyclic graph with more links to a node than this is a web, and layers would not untangle it. */
const MOST_LINKS_PER_NODE = 2;

/** A star of more nodes than this reads better as a disc than as one long column. */
const LARGEST_LAYERED_STAR = 30;

/** The length that the forces give an edge to a leaf. */
const EDGE_LENGTH = 60;

/** In each round, a node is pushed away from at most this many others, which stand for the rest. */
const MOST_PUSHES = 250;

/**
 * @param {number} size the number of nodes
 * @param {Link[]} edges
 * @param {(Point | undefined)[]} [earlier] where some nodes were, if a layout by force is to grow
 * @returns {Layout}
 */
export function layOut(size, edges, earlier = []) {
  const links = withoutRepeats(size, edges);
  const layered = earlier.length === 0 && inLayers(size, links);
  return { points: layered || byForce(size, links, earlier), isLayered: Boolean(layered) };
}

/** Leaves out loops and parallel edges. @param {number} size @param {Link[]} edges */
function withoutRepeats(size, edges) {
  const byEnds = new Map(edges.map((edge) => [edge.source * size + edge.target, edge]));
  return [...byEnds.values()].filter((edge) => edge.source !== edge.target);
}

/** For each node, the nodes that its links lead to. @param {number} size @param {Link[]} links */
function successors(size, links) {
  const lists = Array.from({ length: size }, () => /** @type {number[]} */ ([]));
  for (const { source, target } of links) lists[source].push(target);
  return lists;
}

/** @param {Link[]} links */
const reversed = (links) => links.map(({ source, target }) => ({ source: target, target: source }));

/** @param {number[]} numbers */
const mean = (numbers) => numbers.reduce((sum, number) => sum + number, 0) / numbers.length;

/**
 * Puts each node one column to the right of its deepest parent.
 * @param {number} size
 * @param {Link[]} links
 * @returns {Point[] | undefined} nothing if the graph is no hierarchy
 */
function inLayers(size, links) {
  if (links.length === 0 || links.length > MOST_LINKS_PER_NODE * size) return undefined;
  let children = successors(size, links);
  let parents = successors(size, reversed(links));
  // The narrow end goes on the left, whether the edges say `hasPart` or `subClassOf`.
  const ends = (/** @type {number[][]} */ lists) => lists.filter((list) => list.length === 0).length;
  if (ends(parents) > 2 * ends(children)) [children, parents] = [parents, children];

  const layers = layersOf(children, parents);
  if (!layers || (layers.length < 3 && size > LARGEST_LAYERED_STAR)) return undefined;
  const rows = rowsOf(layers, children, parents);
  const points = new Array(size);
  layers.forEach((layer, x) => layer.forEach((node) => (points[node] = { x, y: rows[node] })));
  // An edge that skips a layer may run through other nodes, so there must be few of those.
  const skipping = links.filter(({ source, target }) => Math.abs(points[source].x - points[target].x) > 1);
  return 4 * skipping.length < links.length ? points : undefined;
}

/**
 * @param {number[][]} children
 * @param {number[][]} parents
 * @returns {number[][] | undefined} the nodes at each depth, or nothing if there is a cycle
 */
function layersOf(children, parents) {
  const waitsFor = parents.map((list) => list.length);
  const layers = [];
  let layer = [...waitsFor.keys()].filter((node) => waitsFor[node] === 0);
  while (layer.length > 0) {
    layers.push(layer);
    layer = layer.flatMap((node) => children[node].filter((child) => --waitsFor[child] === 0));
  }
  return waitsFor.every((count) => count === 0) ? layers : undefined;
}

/**
 * Moves nodes level with their parents and then with their children, a few times over.
 * @param {number[][]} layers
 * @param {number[][]} children
 * @param {number[][]} parents
 */
function rowsOf(layers, children, parents) {
  const rows = new Array(children.length).fill(0);
  /** @param {number[]} layer @param {number[][]} relatives */
  const align = (layer, relatives) => {
    const wish = (/** @type {number} */ node) =>
      relatives[node].length > 0 ? mean(relatives[node].map((other) => rows[other])) : rows[node];
    const wishes = new Map(layer.map((node) => [node, wish(node)]));
    if (relatives === parents) layer.sort((a, b) => Number(wishes.get(a)) - Number(wishes.get(b)));
    const places = spacedOut(layer.map((node) => Number(wishes.get(node))));
    layer.forEach((node, place) => (rows[node] = places[place]));
  };
  for (let round = 0; round < 4; round++) {
    for (const layer of layers) align(layer, parents);
    for (const layer of [...layers].reverse()) align(layer, children);
  }
  return rows;
}

/**
 * The places nearest to `wishes` that keep their order and are at least 1 apart. Neighbours that
 * would collide are pooled into a block, which is centred on their wishes.
 * @param {number[]} wishes
 */
function spacedOut(wishes) {
  /** @type {{sum: number, size: number}[]} */
  const blocks = [];
  wishes.forEach((wish, place) => {
    const block = { sum: wish - place, size: 1 };
    for (let last = blocks.at(-1); last && last.sum / last.size > block.sum / block.size; last = blocks.at(-1)) {
      block.sum += last.sum;
      block.size += last.size;
      blocks.pop();
    }
    blocks.push(block);
  });
  const offsets = blocks.flatMap(({ sum, size }) => new Array(size).fill(sum / size));
  return offsets.map((offset, place) => offset + place);
}

/**
 * Nodes push each other away and edges pull, ever more gently, until they settle.
 * @param {number} size
 * @param {Link[]} links
 * @param {(Point | undefined)[]} earlier
 */
function byForce(size, links, earlier) {
  const neighbours = successors(size, [...links, ...reversed(links)]);
  const points = firstPlaces(neighbours, earlier);
  const rounds = size > 1000 ? 120 : 300;
  const heat = earlier.length > 0 ? 0.4 : 1;
  for (let round = 0; round < rounds; round++) {
    const force = heat * 0.02 ** (round / rounds);
    pushApart(points, force, round);
    for (const { source, target } of links) {
      pull(points[source], points[target], neighbours[source].length, neighbours[target].length, force);
    }
    // A little gravity keeps the pieces of a graph in one picture.
    points.forEach((point, node) => {
      const gravity = force * (neighbours[node].length > 0 ? 0.04 : 0.1);
      point.x -= gravity * point.x;
      point.y -= 1.5 * gravity * point.y;
    });
  }
  return points;
}

/**
 * Each node starts beside a neighbour that has a place already, or else on a spiral.
 * @param {number[][]} neighbours
 * @param {(Point | undefined)[]} earlier
 */
function firstPlaces(neighbours, earlier) {
  const points = neighbours.map((_, node) => earlier[node] && { ...earlier[node] });
  return points.map((point, node) => {
    const anchor = neighbours[node].map((other) => points[other]).find(Boolean);
    const radius = anchor ? EDGE_LENGTH : EDGE_LENGTH * Math.sqrt(node);
    const angle = 2.4 * node;
    points[node] = point ?? {
      x: (anchor?.x ?? 0) + radius * Math.cos(angle),
      y: (anchor?.y ?? 0) + radius * Math.sin(angle),
    };
    return points[node];
  });
}

/** @param {Point[]} points @param {number} force @param {number} round */
function pushApart(points, force, round) {
  const stride = Math.ceil(points.length / MOST_PUSHES);
  points.forEach((point, node) => {
    let x = 0;
    let y = 0;
    for (let other = (node + round) % stride; other < points.length; other += stride) {
      const dx = point.x - points[other].x;
      const dy = point.y - points[other].y;
      const squared = dx * dx + dy * dy + 25;
      // The second term acts only nearby, and keeps the nodes of a dense cluster apart.
      const strength = (force * 200 * stride) / squared + 15000 / (squared * squared + 30000);
      x += dx * strength;
      y += dy * strength;
    }
    const share = Math.min(1, EDGE_LENGTH / Math.hypot(x, y));
    point.x += x * share;
    point.y += y * share;
  });
}

/**
 * An edge between two hubs is long and pulls weakly, or a dense graph would collapse.
 * The end with fewer edges moves more.
 * @param {Point} from
 * @param {Point} to
 * @param {number} fromDegree
 * @param {number} toDegree
 * @param {number} force
 */
function pull(from, to, fromDegree, toDegree, force) {
  const dx = to.x - from.x;
  const dy = to.y - from.y;
  const length = Math.hypot(dx, dy) || 1;
  const lesserDegree = Math.min(fromDegree, toDegree);
  const wanted = EDGE_LENGTH * (0.6 + 0.4 * Math.sqrt(lesserDegree));
  const strength = (0.7 * force * (length - wanted)) / length / lesserDegree;
  const share = toDegree / (fromDegree + toDegree);
  from.x += dx * strength * share;
  from.y += dy * strength * share;
  to.x -= dx * strength * (1 - share);
  to.y -= dy * strength * (1 - share);
}
