// The pane of records and fields.

class Tree {
  constructor(pane, pick, follow) {
    Object.assign(this, { pane, pick, follow, shown: [], rows: new Rows(pane, index => this.row(this.shown[index])) });
    pane.addEventListener("keydown", event => this.press(event));
    this.list();
  }

  list() {
    const add = node => node.children.forEach(child => this.shown.push(child) && child.isOpen && add(child));
    this.shown = [];
    add(root);
    this.rows.count = this.shown.length;
  }

  setOpen(node, isOpen) {
    node.isOpen = isOpen && node.hasChildren;
    this.list();
  }

  toggle(node, isOpen = !node.isOpen) {
    this.setOpen(node, isOpen);
    this.pick(node);
  }

  show(node) {
    let hasOpened = false;
    for (let holder = node.parent; holder; holder = holder.parent) {
      hasOpened ||= !holder.isOpen;
      holder.isOpen = true;
    }
    if (hasOpened) this.list();
    this.picked = node;
    this.rows.reveal(this.shown.indexOf(node));
    this.pane.setAttribute("aria-activedescendant", "picked");
  }

  // What a closed row says of a record: its type, and its first text.
  preview(node) {
    const name = node.record?.values.map(textOf).find(text => /^"[^"]/.test(text));
    return [node.typeName, name].filter(Boolean).join(" ");
  }

  row(node) {
    const row = make("div", "", make("span", "twisty", node.hasChildren ? (node.isOpen ? "▾" : "▸") : ""));
    const add = (className, text) => text && row.appendChild(make("span", className, text));
    add(node.isFaulty ? "error" : "", node.label);
    if (node.value !== undefined) add("value", node.value);
    else if (node.target === undefined || node.hasChildren) add("dim", this.preview(node));
    else add("target", `→ ${nodeAt(node.target)?.path ?? `0x${hex(node.target, 8)}`}`);
    add(node.grade, node.verdict);
    add("doc", node.doc);
    row.style.paddingLeft = `${1 + 1.5 * node.depth}ch`;
    row.setAttribute("role", "treeitem");
    row.setAttribute("aria-level", node.depth + 1);
    row.setAttribute("aria-selected", node === this.picked);
    if (node.hasChildren) row.setAttribute("aria-expanded", Boolean(node.isOpen));
    if (node === this.picked) row.id = "picked";
    row.addEventListener("click", ({ target }) => {
      if (target.className === "target") this.follow(node, node.target);
      else this.toggle(node, target.className === "twisty" || node === this.picked ? !node.isOpen : true);
    });
    return row;
  }

  press(event) {
    const [node, { page, count }] = [this.picked, this.rows];
    const moves = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -count, End: count };
    const move = by => this.pick(this.shown[clamp(this.shown.indexOf(node) + by, 0, count - 1)]);
    if (!node || event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key in moves) move(moves[event.key]);
    else if (event.key === "ArrowRight") node.isOpen ? move(1) : this.toggle(node, true);
    else if (event.key === "ArrowLeft") node.isOpen || !node.depth ? this.toggle(node, false) : this.pick(node.parent);
    else if (event.key !== "Enter" && event.key !== " ") return;
    else if (node.target !== undefined && !node.hasChildren) this.follow(node, node.target);
    else this.toggle(node);
    event.preventDefault();
  }
}
