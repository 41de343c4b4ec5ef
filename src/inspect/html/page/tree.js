// The pane of records and fields.

import { hasModifier, make, onClick } from "page/dom.js";
import { nodeAt, partsOf, root } from "page/model.js";
import { clamp, hex } from "page/numbers.js";
import { Rows } from "page/rows.js";

/** @typedef {import("page/model.js").Entry} Entry */

export class Tree {
  /** @type {Entry | undefined} */
  picked;
  /** @type {Entry[]} What the chosen finding is about. */
  flagged = [];
  /** @type {Entry[]} */
  #shown = [];

  /**
   * @param {HTMLElement} pane
   * @param {{ pick: (node: Entry) => void, follow: (link: Entry, target: number) => void }} actions
   */
  constructor(pane, actions) {
    this.pane = pane;
    this.actions = actions;
    this.rows = new Rows(pane, index => this.#row(this.#shown[index]));
    pane.addEventListener("keydown", event => this.#press(event));
    this.#list();
  }

  /** Opens as many levels as fit. */
  openFirstLevels() {
    for (let depth = 0; depth < 3; depth++) {
      const [closed, { page }] = [this.#shown.filter(node => node.depth === depth && node.hasChildren), this.rows];
      if (closed.length > page || closed.reduce((rows, node) => rows + node.children.length, this.#shown.length) > 2 * page) break;
      closed.forEach(node => (node.isOpen = true));
      this.#list();
    }
  }

  /** @param {Entry} node */
  show(node, isJump = false) {
    let hasOpened = false;
    for (let holder = node.parent; holder; holder = holder.parent) {
      hasOpened ||= !holder.isOpen;
      holder.isOpen = true;
    }
    if (hasOpened) this.#list();
    this.picked = node;
    this.rows.reveal(this.#shown.indexOf(node), isJump);
    this.pane.setAttribute("aria-activedescendant", "picked");
  }

  /**
   * @param {Entry} node
   * @param {boolean} isOpen
   */
  setOpen(node, isOpen) {
    node.isOpen = isOpen && node.hasChildren;
    this.#list();
  }

  #list() {
    /** @type {(node: Entry) => void} */
    const add = node => node.children.forEach(child => this.#shown.push(child) && child.isOpen && add(child));
    this.#shown = [];
    add(root);
    this.rows.count = this.#shown.length;
  }

  /** @param {Entry} node */
  #toggle(node, isOpen = !node.isOpen) {
    this.setOpen(node, isOpen);
    this.actions.pick(node);
  }

  /**
   * A closed row stands for the flagged fields inside it.
   * @param {Entry} node
   */
  #isFlagged(node) {
    /** @type {(inner?: Entry) => boolean} */
    const isInside = inner => inner !== undefined && (inner === node || (!node.isOpen && isInside(inner.parent)));
    return this.flagged.some(isInside);
  }

  /** @param {Entry} node */
  #row(node) {
    const { text, grade = "", verdict, target } = node.value;
    const twisty = make("span", "twisty", node.hasChildren ? (node.isOpen ? "▾" : "▸") : "");
    const row = make("div", this.#isFlagged(node) ? "flagged" : "", twisty);
    /** @type {(className: string, text?: string) => void} */
    const add = (className, text) => void (text && row.append(" ", make("span", className, text)));
    if (node.field.isUndescribed) add("undescribed dim", `undescribed ${node.bits ? "bits" : "bytes"}`);
    else add(node.isFaulty ? "error" : "", node.label);
    if (text !== undefined) add("value", text);
    else if (target === undefined || node.hasChildren) add("dim", preview(node));
    else add("target", `→ ${nodeAt(target)?.path ?? `0x${hex(target, 8)}`}`);
    add(grade, verdict);
    add("doc", node.field.doc);
    row.style.paddingLeft = `${1 + 1.5 * node.depth}ch`;
    row.setAttribute("role", "treeitem");
    row.setAttribute("aria-level", `${node.depth + 1}`);
    row.setAttribute("aria-selected", `${node === this.picked}`);
    if (node.hasChildren) row.setAttribute("aria-expanded", `${node.isOpen}`);
    if (node === this.picked) row.id = "picked";
    onClick(row, clicked => {
      if (clicked.className === "target" && target !== undefined) this.actions.follow(node, target);
      else this.#toggle(node, clicked === twisty || node === this.picked ? !node.isOpen : true);
    });
    return row;
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const [node, { page, count }] = [this.picked, this.rows];
    if (!node || hasModifier(event)) return;
    const by = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -count, End: count }[event.key];
    const move = (/** @type {number} */ by) => this.actions.pick(this.#shown[clamp(this.#shown.indexOf(node) + by, 0, count - 1)]);
    if (by) move(by);
    else if (event.key === "ArrowRight") node.isOpen ? move(1) : this.#toggle(node, true);
    else if (event.key === "ArrowLeft") node.parent && node.depth && !node.isOpen ? this.actions.pick(node.parent) : this.#toggle(node, false);
    else if (event.key !== "Enter" && event.key !== " ") return;
    else if (node.value.target !== undefined && !node.hasChildren) this.actions.follow(node, node.value.target);
    else this.#toggle(node);
    event.preventDefault();
  }
}

/**
 * What a closed row says of a record: its type, and its first text.
 * @param {Entry} node
 */
function preview(node) {
  const name = node.record?.values.map(value => partsOf(value).text ?? "").find(text => /^"[^"]/.test(text));
  return [node.field.typeName, name].filter(Boolean).join(" ");
}
