// The dump as a tree of paths. A record's fields become nodes only when they are first asked for.

const data = JSON.parse(byId("data").textContent);
const types = data.types.map(([doc, fields]) => ({ doc, fields: new Map(fields) }));
const labelsOf = path => path.match(/\[[^\]]*\]|[^.[]+/g) ?? [];
const textOf = value => (Array.isArray(value) ? value[0] : typeof value === "string" ? value : "");
const joined = (path, inner) => (path ? path + inner : inner.replace(/^\./, ""));

class Entry {
  constructor(parent, label) {
    Object.assign(this, { parent, label, depth: parent ? parent.depth + 1 : -1, start: Infinity, end: -Infinity });
    if (label.startsWith("[")) this.describe([parent.typeName?.replace(/\[[^\]]*\]/, ""), "", parent.type]);
    else this.describe(types[parent?.type]?.fields.get(label) ?? []);
  }

  describe([typeName, doc, type]) {
    Object.assign(this, { typeName, type, doc: doc || this.doc || "" });
  }

  get path() {
    return this.parent ? joined(this.parent.path, this.label.startsWith("[") ? this.label : `.${this.label}`) : "";
  }

  get comment() {
    return this.doc || (types[this.type]?.doc ?? "");
  }

  get hasChildren() {
    return Boolean(this.inside || (this.record && this.record.shape[0][0]));
  }

  get children() {
    this.unfold();
    return [...(this.inside?.values() ?? [])];
  }

  // The node at a path below this one. With `isAdding`, those on the way are made.
  at(path, isAdding) {
    return labelsOf(path).reduce((node, label) => {
      node?.unfold();
      if (isAdding && !node.inside?.has(label)) (node.inside ??= new Map()).set(label, new Entry(node, label));
      return node?.inside?.get(label);
    }, this);
  }

  unfold() {
    if (!this.record || this.isUnfolded) return;
    this.isUnfolded = true;
    this.record.shape.forEach(([path, offset, size, ...bits], index) => {
      const [node, value, start] = [this.at(path, true), this.record.values[index], this.record.start + offset];
      if (typeof value === "number") return Object.assign(node, { target: value });
      Object.assign(node, { value: textOf(value), bits });
      if (Array.isArray(value)) [, node.grade, node.verdict] = value;
      for (let holder = node; holder !== this; holder = holder.parent) holder.cover(start, start + size);
      if (node.grade === "error") node.blame();
    });
  }

  cover(start, end) {
    [this.start, this.end] = [Math.min(this.start, start), Math.max(this.end, end)];
  }

  blame() {
    for (let node = this; node && !node.isFaulty; node = node.parent) node.isFaulty = true;
  }

  // Its own first byte, or that of the first thing under it.
  get firstByte() {
    return this.start < this.end ? this.start : (this.target ?? this.children[0]?.firstByte);
  }
}

const root = new Entry(null, "");
// In the order of the dump.
const records = data.sections.flatMap(section => {
  const holder = root.at(section.path, true);
  if (section.records[0]?.[0] === "") holder.describe(section.element);
  else holder.describe([`${section.element[0].replace(/\[.*/, "")}[]`, "", section.element[2]]);
  holder.cover(section.offset, section.offset + section.hex.length / 2);
  return section.records.map(([index, offset, number, values]) => {
    const [node, shape, start] = [holder.at(index, true), data.shapes[number], section.offset + offset];
    const end = start + shape.reduce((most, [, offset, size]) => Math.max(most, offset + size), 0);
    node.record = { node, section, path: section.path + index, shape, values, start, end };
    node.cover(start, end);
    if (!shape[0][0]) node.unfold();
    if (values.some(value => Array.isArray(value) && value[1] === "error")) node.blame();
    return node.record;
  });
});

const inDiskOrder = [...records].sort((a, b) => a.start - b.start);
inDiskOrder.reduce((reach, record) => (record.reach = Math.max(reach, record.end)), 0);

// Records may overlap. Then `preferred` wins if it has the byte, and else the one that starts last.
function recordAt(offset, preferred) {
  if (preferred?.start <= offset && offset < preferred.end) return preferred;
  let index = partitionPoint(inDiskOrder, record => record.start > offset);
  while (inDiskOrder[--index]?.reach > offset) {
    if (inDiskOrder[index].end > offset) return inDiskOrder[index];
  }
}

// The innermost node that has all of a byte. For a bit group, that is the group.
function fieldAt(offset, preferred) {
  const record = recordAt(offset, preferred);
  const [path, , , bit] = record?.shape.find(([, at, size]) => offset < record.start + at + size) ?? [];
  return bit === undefined ? record?.node.at(path) : record.node.at(path).parent;
}

// The outermost node of a record that starts at a byte, or else the field there.
function nodeAt(offset) {
  let node = fieldAt(offset);
  while (node && !node.record && node.parent.start === offset && !node.label.startsWith("[")) node = node.parent;
  return node;
}

function recordOf(node) {
  return node && (node.record ?? recordOf(node.parent));
}

// Each match is a record, and a path in it. A field matches by its line in a text dump, or its comment.
function find(text) {
  const [wanted, found, commented] = [text.toLowerCase(), [], new Map()];
  const has = text => text.toLowerCase().includes(wanted);
  for (const record of records) {
    const { node, shape, path, values } = record;
    if (has(path) && shape[0][0]) {
      found.push([record, ""]);
      continue;
    }
    const key = `${node.type} ${shape.length}`;
    if (commented.get(key)?.shape !== shape) commented.set(key, { shape, all: shape.map(([inner]) => has(node.at(inner).doc)) });
    const byComment = commented.get(key).all;
    shape.forEach(([inner], index) => {
      const value = values[index];
      const line = `${path}${inner} = ${textOf(value)} ${Array.isArray(value) ? value[2] : ""}`;
      if (byComment[index] || has(line)) found.push([record, inner]);
    });
  }
  return found;
}
