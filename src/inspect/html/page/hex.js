// The pane of bytes. It has the rows that some record touches, and a line for each gap between them.

import { hasModifier, make, onClick } from "page/dom.js";
import { inDiskOrder, reach, recordAt } from "page/model.js";
import { clamp, hex, humanSize, partitionPoint } from "page/numbers.js";
import { Rows } from "page/rows.js";

/**
 * @typedef {import("page/model.js").Entry} Entry
 * @typedef {{ start: number, end: number, firstRow: number }} Block A run of rows.
 */

const DIGITS = Math.max(8, hex(reach, 1).length);
/** @type {WeakMap<object, number[]>} Where the fields of each shape end. */
const fieldEnds = new WeakMap();

export class Bytes {
  /** @type {Entry | undefined} */
  picked;
  /** @type {Entry[]} What the chosen finding is about. */
  flagged = [];
  /** @type {Set<number>} The bytes of those that differ between two copies. */
  differing = new Set();
  /** @type {number | undefined} */
  #cursor;
  /** @type {Block[]} */
  #blocks = [];
  #width = 0;

  /**
   * @param {HTMLElement} pane
   * @param {(offset: number) => void} pickByte
   */
  constructor(pane, pickByte) {
    this.pane = pane;
    this.pickByte = pickByte;
    this.rows = new Rows(pane, index => this.#row(index));
    pane.style.setProperty("--digits", `${DIGITS}`);
    onClick(pane, ({ dataset }) => dataset.at && pickByte(Number(dataset.at)));
    pane.addEventListener("keydown", event => this.#press(event));
    new ResizeObserver(() => this.#arrange()).observe(pane);
    this.#arrange();
  }

  /**
   * @param {Entry} [node]
   * @param {number} [cursor]
   */
  show(node, cursor) {
    this.picked = node;
    this.#cursor = cursor;
    const block = this.#blocks.find(({ start, end }) => cursor !== undefined && start <= cursor && cursor < end);
    if (block) this.rows.reveal(block.firstRow + Math.floor(((cursor ?? 0) - block.start) / this.#width));
    else this.rows.redraw();
  }

  /** In hex: the bytes that are selected as text, or else those of the picked field. */
  get text() {
    const selection = getSelection();
    if (selection && !selection.isCollapsed) {
      const cells = [...this.pane.querySelectorAll(".byte")].filter(cell => selection.containsNode(cell, true));
      return cells.map(cell => cell.textContent).join(" ");
    }
    return this.picked?.bytes.join(" ") ?? "";
  }

  #arrange() {
    const width = Number(getComputedStyle(this.pane).getPropertyValue("--columns"));
    if (width === this.#width) return;
    const rowsUpTo = (/** @type {Block} */ block) => block.firstRow + (block.end - block.start) / width;
    this.#width = width;
    this.#blocks = [];
    for (const record of inDiskOrder) {
      const [start, end] = [Math.floor(record.start / width) * width, Math.ceil(record.end / width) * width];
      const last = this.#blocks.at(-1);
      if (last && start <= last.end) last.end = Math.max(last.end, end);
      else this.#blocks.push({ start, end, firstRow: last ? rowsUpTo(last) + 1 : 0 });
    }
    this.rows.count = this.#blocks.length && rowsUpTo(this.#blocks[this.#blocks.length - 1]);
    this.show(this.picked, this.#cursor);
  }

  /** @param {number} number */
  #row(number) {
    const index = partitionPoint(this.#blocks, block => block.firstRow > number) - 1;
    const block = this.#blocks[index];
    const start = block.start + (number - block.firstRow) * this.#width;
    if (start >= block.end) return make("div", "gap", `⋯ ${humanSize(this.#blocks[index + 1].start - start)} not in the dump ⋯`);
    const cells = Array.from({ length: this.#width }, (_, column) => this.#cells(start + column));
    const chars = make("span", "chars", ...cells.map(cell => cell.char));
    return make("div", "", make("span", "offset dim", hex(start, DIGITS)), ...cells.map(cell => cell.digits), chars);
  }

  /**
   * A byte in hex, and as a character. Every other field has a band behind it.
   * @param {number} offset
   * @returns {{ digits: Node | string, char: Node | string }}
   */
  #cells(offset) {
    const record = recordAt(offset, this.picked?.holder);
    if (!record) return { digits: "   ", char: " " };
    const at = 2 * (offset - record.section.offset);
    const byte = parseInt(record.section.hex.slice(at, at + 2), 16);
    const ends = fieldEnds.get(record.shape) ?? [...new Set(record.shape.filter(it => it.size).map(it => it.offset + it.size))];
    fieldEnds.set(record.shape, ends);
    const has = (/** @type {Entry | undefined} */ node) => node && node.start <= offset && offset < node.end;
    const classes = {
      odd: partitionPoint(ends, end => record.start + end > offset) % 2,
      dim: byte === 0,
      flagged: this.flagged.some(has),
      differs: this.differing.has(offset),
      marked: has(this.picked),
      cursor: offset === this.#cursor,
    };
    const className = Object.entries(classes).flatMap(([name, isSo]) => (isSo ? [name] : [])).join(" ");
    const digits = make("span", `byte ${className}`, hex(byte, 2));
    const char = make("span", className, byte >= 32 && byte < 127 ? String.fromCharCode(byte) : "·");
    digits.dataset.at = char.dataset.at = `${offset}`;
    return { digits, char };
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const [row, page] = [this.#width, this.#width * this.rows.page];
    const by = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity }[event.key];
    if (!by || !inDiskOrder.length || hasModifier(event)) return;
    event.preventDefault();
    const wanted = clamp((this.#cursor ?? 0) + by, inDiskOrder[0].start, reach - 1);
    // A step into a gap goes on to the other side of it.
    const next = partitionPoint(inDiskOrder, record => record.start > wanted);
    this.pickByte(recordAt(wanted) ? wanted : by > 0 ? inDiskOrder[next].start : inDiskOrder[next - 1].reach - 1);
  }
}
