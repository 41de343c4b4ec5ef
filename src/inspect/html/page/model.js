// The dump as a tree of paths. A record's fields become nodes only when they are first asked for.

import { data } from "page/data.js";
import { partitionPoint } from "page/numbers.js";

/**
 * @typedef {object} DumpRecord
 * @property {Entry} node
 * @property {import("page/data.js").Section} section
 * @property {string} path
 * @property {import("page/data.js").Place[]} shape
 * @property {import("page/data.js").Value[]} values
 * @property {number} start
 * @property {number} end
 * @property {number} reach The furthest end of any record that starts no later.
 */

const types = data.types.map(({ doc, fields }) => ({ doc, fields: new Map(fields.map(field => [field.label, field])) }));

/** @type {(path: string) => string[]} */
export const labelsOf = path => path.match(/\[[^\]]*\]|[^.[]+/g) ?? [];

/** @param {import("page/data.js").Value} value */
export const partsOf = value => (typeof value === "string" ? { text: value } : value);

/** One node: a record, an array, a field or a link. */
export class Entry {
  start = Infinity;
  end = -Infinity;
  isOpen = false;
  /** Whether it breaks a rule, or anything in it does. */
  isFaulty = false;
  /** @type {import("page/data.js").Field} */
  field = { typeName: "" };
  /** @type {Exclude<import("page/data.js").Value, string>} */
  value = {};
  /** @type {import("page/data.js").Place["bits"]} */
  bits;
  /** @type {DumpRecord | undefined} */
  record;
  /** @type {Map<string, Entry> | undefined} */
  #inside;
  #isUnfolded = false;

  /**
   * @param {Entry | undefined} parent
   * @param {string} label
   */
  constructor(parent, label) {
    this.parent = parent;
    this.label = label;
    /** @type {number} */
    this.depth = parent ? parent.depth + 1 : -1;
    if (!parent) return;
    const { typeName, type } = parent.field;
    if (this.isElement) this.field = { typeName: typeName.replace(/\[[^\]]*\]/, ""), type };
    else this.field = types[type ?? -1]?.fields.get(label) ?? this.field;
  }

  get isElement() {
    return this.label.startsWith("[");
  }

  /** @returns {string} */
  get path() {
    const above = this.parent?.path ?? "";
    return above && !this.isElement ? `${above}.${this.label}` : above + this.label;
  }

  /** Its line in a text dump. */
  get line() {
    return this.value.text === undefined ? this.path : `${this.path} = ${this.value.text}`;
  }

  /** What the schema says of the field, and then of its type. */
  get comment() {
    return [this.field.doc, types[this.field.type ?? -1]?.doc].filter(Boolean).join(" ");
  }

  get hasBytes() {
    return this.start < this.end;
  }

  get hasChildren() {
    return Boolean(this.#inside || this.record?.shape[0].path);
  }

  /** @returns {Entry[]} */
  get children() {
    this.unfold();
    return [...(this.#inside?.values() ?? [])];
  }

  /** @returns {DumpRecord | undefined} */
  get holder() {
    return this.record ?? this.parent?.holder;
  }

  /** Its bytes, each as two hex digits. */
  get bytes() {
    const section = this.holder?.section;
    return section?.hex.slice(2 * (this.start - section.offset), 2 * (this.end - section.offset)).match(/../g) ?? [];
  }

  /** @returns {number | undefined} Its own, or that of the first thing under it. */
  get firstByte() {
    return this.hasBytes ? this.start : (this.value.target ?? this.children[0]?.firstByte);
  }

  /**
   * The node at a path below this one. A field of an unused element gives the run of those.
   * @param {string} path
   */
  find(path) {
    /** @type {Entry} */
    let node = this;
    for (const label of labelsOf(path)) {
      node.unfold();
      const child = node.#inside?.get(label);
      if (!child) return node.children.find(run => isInRun(label, run.label));
      node = child;
    }
    return node;
  }

  /**
   * The same, but it makes the nodes that are missing.
   * @param {string} path
   */
  add(path) {
    /** @type {Entry} */
    let node = this;
    for (const label of labelsOf(path)) {
      node.unfold();
      const inside = (node.#inside ??= new Map());
      if (!inside.has(label)) inside.set(label, new Entry(node, label));
      node = inside.get(label);
    }
    return node;
  }

  unfold() {
    const { record } = this;
    if (!record || this.#isUnfolded) return;
    this.#isUnfolded = true;
    record.shape.forEach(({ path, offset, size, bits }, index) => {
      const [node, start] = [this.add(path), record.start + offset];
      node.value = partsOf(record.values[index]);
      node.bits = bits;
      if (node.value.target !== undefined) return;
      for (let holder = node; holder !== this && holder.parent; holder = holder.parent) holder.cover(start, start + size);
      if (node.value.grade === "error") node.blame();
    });
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  cover(start, end) {
    this.start = Math.min(this.start, start);
    this.end = Math.max(this.end, end);
  }

  blame() {
    this.isFaulty = true;
    if (!this.parent?.isFaulty) this.parent?.blame();
  }
}

/**
 * Whether a label such as `[5]` is among those of `[2..=127]`.
 * @param {string} label
 * @param {string} run
 */
function isInRun(label, run) {
  const [index, bounds] = [Number(label.slice(1, -1)), /^\[(\d+)\.\.=(\d+)\]$/.exec(run)];
  return bounds && Number(bounds[1]) <= index && index <= Number(bounds[2]);
}

export const root = new Entry(undefined, "");

/** @type {DumpRecord[]} In the order of the dump. */
export const records = data.sections.flatMap(section => {
  const [holder, { element }] = [root.add(section.path), section];
  const typeName = section.records[0]?.index === "" ? element.typeName : `${element.typeName.replace(/\[.*/, "")}[]`;
  holder.field = { ...element, typeName, doc: element.doc || holder.field.doc };
  holder.cover(section.offset, section.offset + section.hex.length / 2);
  return section.records.map(({ index, offset, shape: number, values }) => {
    const [node, shape, start] = [holder.add(index), data.shapes[number], section.offset + offset];
    const end = start + shape.reduce((most, place) => Math.max(most, place.offset + place.size), 0);
    node.record = { node, section, path: section.path + index, shape, values, start, end, reach: end };
    node.cover(start, end);
    if (!shape[0].path) node.unfold();
    if (values.some(value => partsOf(value).grade === "error")) node.blame();
    return node.record;
  });
});

export const inDiskOrder = [...records].sort((a, b) => a.start - b.start);
/** The end of the last record. */
export const reach = inDiskOrder.reduce((reach, record) => (record.reach = Math.max(reach, record.end)), 0);

/**
 * Records may overlap. Then `preferred` wins if it has the byte, and else the one that starts last.
 * @param {number} offset
 * @param {DumpRecord} [preferred]
 */
export function recordAt(offset, preferred) {
  if (preferred && preferred.start <= offset && offset < preferred.end) return preferred;
  let index = partitionPoint(inDiskOrder, record => record.start > offset);
  while (inDiskOrder[--index]?.reach > offset) {
    if (inDiskOrder[index].end > offset) return inDiskOrder[index];
  }
}

/**
 * The innermost node that has all of a byte. For a bit group, that is the group.
 * @param {number} offset
 * @param {DumpRecord} [preferred]
 */
export function fieldAt(offset, preferred) {
  const record = recordAt(offset, preferred);
  const place = record?.shape.find(place => offset < record.start + place.offset + place.size);
  const node = place && record?.node.find(place.path);
  return place?.bits ? node?.parent : node;
}

/**
 * The outermost node of a record that starts at a byte, or else the field there.
 * @param {number} offset
 */
export function nodeAt(offset) {
  let node = fieldAt(offset);
  while (node && !node.record && node.parent?.start === offset && !node.isElement) node = node.parent;
  return node;
}

/**
 * The offsets of the bytes in which these fields differ from their twins in the other copy.
 * @param {Entry[]} nodes
 */
export function differingBytes(nodes) {
  const name = (/** @type {Entry} */ node) => node.path.replace(/^gpt\.(primary|backup)\.|\b(backup_)?boot\./, "");
  return nodes.flatMap(node => {
    const twin = nodes.find(other => other !== node && name(other) === name(node))?.bytes;
    return twin ? node.bytes.flatMap((byte, at) => (byte === twin[at] ? [] : [node.start + at])) : [];
  });
}
