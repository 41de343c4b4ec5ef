// The pane of bytes. It has the rows that some record touches, and a line for each gap between them.

class Bytes {
  constructor(pane, pickByte) {
    Object.assign(this, { pane, pickByte, rows: new Rows(pane, index => this.row(index)) });
    this.digits = Math.max(8, hex(inDiskOrder.at(-1)?.reach ?? 0, 1).length);
    pane.style.setProperty("--digits", this.digits);
    pane.addEventListener("click", ({ target }) => target.dataset.at && pickByte(Number(target.dataset.at)));
    pane.addEventListener("keydown", event => this.press(event));
    new ResizeObserver(() => this.arrange()).observe(pane);
    this.arrange();
  }

  // Each block is a run of rows, and `row` is the number of its first.
  arrange() {
    const width = Number(getComputedStyle(this.pane).getPropertyValue("--columns"));
    if (width === this.width) return;
    Object.assign(this, { width, blocks: [] });
    for (const record of inDiskOrder) {
      const [start, end] = [Math.floor(record.start / width) * width, Math.ceil(record.end / width) * width];
      const last = this.blocks.at(-1);
      if (start <= last?.end) last.end = Math.max(last.end, end);
      else this.blocks.push({ start, end, row: last ? this.rowsUpTo(last) + 1 : 0 });
    }
    this.rows.count = this.blocks.length && this.rowsUpTo(this.blocks.at(-1));
    this.show(this.picked, this.cursor);
  }

  rowsUpTo(block) {
    return block.row + (block.end - block.start) / this.width;
  }

  show(node, cursor) {
    Object.assign(this, { picked: node, cursor, preferred: recordOf(node) });
    const block = this.blocks[partitionPoint(this.blocks, block => block.end > cursor)];
    if (block?.start <= cursor) this.rows.reveal(block.row + Math.floor((cursor - block.start) / this.width));
    else this.rows.scrollTo(this.rows.first);
  }

  row(number) {
    const index = partitionPoint(this.blocks, block => block.row > number) - 1;
    const block = this.blocks[index];
    const start = block.start + (number - block.row) * this.width;
    if (start >= block.end) return make("div", "gap", `⋯ ${humanSize(this.blocks[index + 1].start - start)} not in the dump ⋯`);
    const cells = Array.from({ length: this.width }, (_, column) => this.cells(start + column));
    const [digits, chars] = [0, 1].map(side => cells.map(pair => pair[side]));
    return make("div", "", make("span", "offset dim", hex(start, this.digits)), ...digits, make("span", "chars", ...chars));
  }

  // A byte in hex, and as a character. Every other field has a band behind it.
  cells(offset) {
    const record = recordAt(offset, this.preferred);
    if (!record) return ["   ", " "];
    const digits = record.section.hex.substr(2 * (offset - record.section.offset), 2);
    const byte = parseInt(digits, 16);
    record.shape.ends ??= [...new Set(record.shape.filter(([, , size]) => size).map(([, at, size]) => at + size))];
    const classes = {
      odd: partitionPoint(record.shape.ends, end => record.start + end > offset) % 2,
      dim: byte === 0,
      marked: this.picked?.start <= offset && offset < this.picked.end,
      cursor: offset === this.cursor,
    };
    const className = Object.keys(classes).filter(name => classes[name]).join(" ");
    return [digits, byte >= 32 && byte < 127 ? String.fromCharCode(byte) : "·"].map(text => {
      const cell = make("span", className, text);
      cell.dataset.at = offset;
      return cell;
    });
  }

  press(event) {
    const [row, page] = [this.width, this.width * this.rows.page];
    const by = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity }[event.key];
    if (!by || !records.length || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const wanted = clamp((this.cursor ?? 0) + by, inDiskOrder[0].start, inDiskOrder.at(-1).reach - 1);
    // A step into a gap goes on to the other side of it.
    const next = partitionPoint(inDiskOrder, record => record.start > wanted);
    this.pickByte(recordAt(wanted) ? wanted : by > 0 ? inDiskOrder[next].start : inDiskOrder[next - 1].reach - 1);
  }
}
