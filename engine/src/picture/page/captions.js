// Finding room for captions. A caption that would cover another, or a node, is left out; it appears
// when the reader zooms in.

/** @typedef {{x: number, y: number, width: number, height: number}} Box */

export const LINE_HEIGHT = 14;

/** A longer caption is cut. Its tooltip has the whole of it. */
const CAPTION_CHARS = 34;

/** The side of the squares by which boxes are filed. */
const CELL = 64;

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {string} text */
export function shortened(text) {
  const characters = [...text];
  return characters.length > CAPTION_CHARS ? `${characters.slice(0, CAPTION_CHARS - 1).join("")}…` : text;
}

/** The fonts are those of `picture.css`. @param {string} text @param {"node" | "start" | "edge"} kind */
export function widthOf(text, kind) {
  ruler.font = `${{ node: "12px", start: "600 12px", edge: "11px" }[kind]} system-ui, sans-serif`;
  return ruler.measureText(text).width + 2;
}

/**
 * The boxes in which the caption of a node could stand, the best first.
 * @param {import("./layout.js").Point} node
 * @param {number} radius
 * @param {number} width
 * @returns {Box[]}
 */
export function boxesAround({ x, y }, radius, width) {
  const gap = radius + 2;
  const corners = [
    [x + gap + 1, y - LINE_HEIGHT / 2],
    [x - gap - 1 - width, y - LINE_HEIGHT / 2],
    [x - width / 2, y + gap],
    [x - width / 2, y - gap - LINE_HEIGHT],
    [x, y + gap],
    [x, y - gap - LINE_HEIGHT],
    [x - width, y + gap],
    [x - width, y - gap - LINE_HEIGHT],
  ];
  return corners.map(([x, y]) => ({ x, y, width, height: LINE_HEIGHT }));
}

/** @param {Box} a @param {Box} b */
const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

/** The parts of a picture that are taken. */
export class Room {
  /** @type {Map<string, Box[]>} */
  #cells = new Map();

  /** The lists that `box` belongs in. @param {Box} box */
  *#listsOf(box) {
    for (let column = Math.floor(box.x / CELL); column * CELL <= box.x + box.width; column++) {
      for (let row = Math.floor(box.y / CELL); row * CELL <= box.y + box.height; row++) {
        const key = `${column} ${row}`;
        const list = this.#cells.get(key) ?? [];
        this.#cells.set(key, list);
        yield list;
      }
    }
  }

  /** @param {Box} box */
  take(box) {
    for (const list of this.#listsOf(box)) list.push(box);
  }

  /** Takes the first of `boxes` that is free, if one is. @param {Box[]} boxes */
  takeFirstFree(boxes) {
    const isFree = (/** @type {Box} */ box) =>
      [...this.#listsOf(box)].every((list) => list.every((taken) => !overlap(box, taken)));
    const box = boxes.find(isFree);
    if (box) this.take(box);
    return box;
  }
}
