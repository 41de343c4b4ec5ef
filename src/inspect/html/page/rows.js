// A list of any length, of which only the rows in view exist.

import { make } from "page/dom.js";
import { clamp } from "page/numbers.js";

// `--row` in page.css is the same.
const ROW = 22;

export class Rows {
  count = 0;
  first = 0;
  #window = make("div", "window");
  #filler = make("div", "");
  /** @type {number | undefined} The scroll position that the rows are drawn for, if this set it. */
  #placed;

  /**
   * @param {HTMLElement} pane
   * @param {(index: number) => HTMLElement} makeRow
   */
  constructor(pane, makeRow) {
    this.pane = pane;
    this.makeRow = makeRow;
    pane.append(this.#window, this.#filler);
    pane.addEventListener("scroll", () => {
      if (pane.scrollTop !== this.#placed) this.#slide(Math.round(pane.scrollTop / this.#step));
    });
    new ResizeObserver(() => this.redraw()).observe(pane);
  }

  get page() {
    return Math.max(1, Math.floor(this.pane.clientHeight / ROW));
  }

  // The pixels of scrolling for a row. Browsers limit an element's height.
  get #step() {
    return Math.min(ROW, 8e6 / Math.max(this.count, 1));
  }

  redraw(first = this.first) {
    this.#filler.style.height = `${Math.max(0, this.count - this.page) * this.#step + this.pane.clientHeight}px`;
    this.#draw(first);
    this.pane.scrollTop = this.first * this.#step;
    this.#placed = this.pane.scrollTop;
  }

  /**
   * A step to a row just outside scrolls by little, and a jump puts the row in the middle.
   * @param {number} index
   */
  reveal(index, isJump = false) {
    const near = clamp(this.first, index - this.page + 1, index);
    this.redraw(isJump || Math.abs(near - this.first) > 2 ? index - (this.page >> 1) : near);
  }

  /**
   * Keeps the rows that stay in view, and so any text that is selected in them.
   * @param {number} first
   */
  #slide(first) {
    const [wanted, rows] = [clamp(first, 0, this.count - this.page), this.#window];
    if (Math.abs(wanted - this.first) >= rows.childElementCount) return this.#draw(wanted);
    for (; this.first < wanted; this.first++) {
      rows.append(this.makeRow(this.first + rows.childElementCount));
      rows.firstChild?.remove();
    }
    while (this.first > wanted) {
      rows.prepend(this.makeRow(--this.first));
      rows.lastChild?.remove();
    }
    this.#placed = undefined;
  }

  /** @param {number} first */
  #draw(first) {
    this.first = clamp(first, 0, this.count - this.page);
    this.#placed = undefined;
    const length = Math.min(this.page, this.count - this.first);
    this.#window.replaceChildren(...Array.from({ length }, (_, index) => this.makeRow(this.first + index)));
  }
}
