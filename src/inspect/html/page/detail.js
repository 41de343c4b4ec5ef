// The strip at the bottom, which says all there is of the picked field.

import { asButton, byId, make } from "page/dom.js";
import { hex, plural } from "page/numbers.js";

/** @typedef {import("page/model.js").Entry} Entry */

/** @param {Entry} node */
export function showField(node) {
  const { bits, field, value } = node;
  const facts = [
    field.isUndescribed ? "Not described by the schema, and perhaps in use" : field.typeName,
    node.hasBytes && `${plural(node.end - node.start, "byte")} at 0x${hex(node.start, 1)} (${node.start})`,
    bits && (bits.width > 1 ? `bits ${bits.first} to ${bits.first + bits.width - 1}` : `bit ${bits.first}`),
    value.target !== undefined && `a link to byte ${value.target}`,
  ];
  byId("detail").replaceChildren(
    make("p", "", make("code", "", node.line), " ", make("span", value.grade ?? "", value.verdict ?? "")),
    make("p", "dim", facts.filter(Boolean).join(" · ")),
    make("p", "", node.comment),
  );
}

/** @param {string} text In place of a field. */
export function showText(text) {
  byId("detail").replaceChildren(make("p", "", text));
}

/**
 * Says what was clicked, and offers the fields that it is about. That stays while they are visited.
 * @param {string} text
 * @param {Entry[]} nodes
 * @param {(node: Entry) => void} go
 */
export function showSubject(text, nodes, go) {
  const links = nodes.length > 1 ? nodes.map(node => asButton(make("code", "", node.line), () => go(node))) : [];
  byId("subject").replaceChildren(...links, ...(text ? [make("p", "", text)] : []));
  byId("subject").scrollTop = 0;
}
