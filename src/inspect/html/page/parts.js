// What the other scripts share. Text reaches the page only as text nodes, through `make`.
"use strict";

const ROW = 22;
const byId = id => document.getElementById(id);
const hex = (number, digits) => number.toString(16).padStart(digits, "0");
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

function humanSize(bytes) {
  const power = clamp(Math.floor(Math.log2(bytes) / 10), 0, 6);
  return power ? `${Number((bytes / 1024 ** power).toFixed(1))} ${"KMGTPE"[power - 1]}iB` : plural(bytes, "byte");
}

// How many items come before the first for which `isPast` holds.
function partitionPoint(items, isPast) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

// A list of any length, of which only the rows in view exist.
class Rows {
  constructor(pane, makeRow) {
    Object.assign(this, { pane, makeRow, count: 0, first: 0, window: make("div", "window"), filler: make("div", "") });
    pane.append(this.window, this.filler);
    pane.addEventListener("scroll", () => {
      if (pane.scrollTop !== this.placed) this.draw(Math.round(pane.scrollTop / this.step));
    });
    new ResizeObserver(() => this.scrollTo(this.first)).observe(pane);
  }

  get page() {
    return Math.max(1, Math.floor(this.pane.clientHeight / ROW));
  }

  // The pixels of scrolling for a row. Browsers limit an element's height.
  get step() {
    return Math.min(ROW, 8e6 / Math.max(this.count, 1));
  }

  scrollTo(first) {
    this.filler.style.height = `${Math.max(0, this.count - this.page) * this.step + this.pane.clientHeight}px`;
    this.draw(first);
    this.pane.scrollTop = this.first * this.step;
    this.placed = this.pane.scrollTop;
  }

  // A step to a row just outside scrolls by little, and a jump puts the row in the middle.
  reveal(index) {
    const near = clamp(this.first, index - this.page + 1, index);
    this.scrollTo(Math.abs(near - this.first) > 2 ? index - (this.page >> 1) : near);
  }

  draw(first) {
    [this.first, this.placed] = [clamp(first, 0, this.count - this.page), null];
    const length = Math.min(this.page, this.count - this.first);
    this.window.replaceChildren(...Array.from({ length }, (_, index) => this.makeRow(this.first + index)));
  }
}
