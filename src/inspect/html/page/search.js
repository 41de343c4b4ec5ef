// Finds a byte by its offset, and fields by their lines, their type names and their comments.

import { fieldAt, labelsOf, partsOf, records } from "page/model.js";

/**
 * @typedef {import("page/model.js").Entry} Entry
 * @typedef {{ holder: Entry, path: string, byte?: number }} Match A node that may not be made yet.
 */

/**
 * The offset in `@512`, `0x200`, or `00000200` as the pane of bytes prints it.
 * @param {string} text
 */
export function offsetIn(text) {
  if (/^@\d+$/.test(text)) return Number(text.slice(1));
  const digits = /^@?0x([\da-f]+)$|^([\da-f]{8,16})$/i.exec(text);
  return digits ? parseInt(digits[1] ?? digits[2], 16) : undefined;
}

/**
 * The field at an offset comes first. `0xaa55` may as well be a value, so those follow.
 * @param {string} text
 * @returns {Match[]}
 */
export function find(text) {
  const byte = offsetIn(text);
  const holder = byte === undefined ? undefined : fieldAt(byte);
  return [...(holder ? [{ holder, path: "", byte }] : []), ...(text && !/^@\w*$/.test(text) ? byText(text) : [])];
}

/** @param {string} text */
function byText(text) {
  const wanted = text.toLowerCase();
  const has = (/** @type {string} */ text) => text.toLowerCase().includes(wanted);
  const isDescribed = (/** @type {Entry} */ node) => {
    return has(node.field.isUndescribed ? "undescribed bytes" : node.field.typeName) || has(node.comment);
  };
  /** @type {Match[]} */
  const found = [];
  /** @type {Map<object, Map<number | undefined, (string | undefined)[]>>} Alike records have alike comments. */
  const known = new Map();
  for (const { node, shape, path, values } of records) {
    if (isDescribed(node) || (has(path) && shape[0].path)) {
      found.push({ holder: node, path: "" });
      continue;
    }
    const byType = known.get(shape) ?? new Map();
    const described = byType.get(node.field.type) ?? shape.map(place => outermost(node, place.path, isDescribed));
    known.set(shape, byType.set(node.field.type, described));
    shape.forEach((place, index) => {
      const { text = "", verdict = "" } = partsOf(values[index]);
      const match = described[index] ?? (has(`${path}${place.path} = ${text} ${verdict}`) ? place.path : undefined);
      if (match !== undefined && match !== described[index - 1]) found.push({ holder: node, path: match });
    });
  }
  return found;
}

/**
 * The path of the first node on the way to `path` that passes `test`.
 * @param {Entry} holder
 * @param {string} path
 * @param {(node: Entry) => boolean} test
 */
function outermost(holder, path, test) {
  let way = "";
  for (const label of labelsOf(path)) {
    way += `.${label}`;
    if (test(holder.add(way))) return way;
  }
}
