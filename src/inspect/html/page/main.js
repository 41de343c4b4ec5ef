// Joins the panes: what is picked in one is shown in all.

import { ADD_ALL, data } from "page/data.js";
import { showField, showSubject, showText } from "page/detail.js";
import { byId } from "page/dom.js";
import { listFindings } from "page/findings.js";
import { Bytes } from "page/hex.js";
import { describe, drawMap } from "page/map.js";
import { differingBytes, fieldAt, nodeAt, records, root } from "page/model.js";
import { plural } from "page/numbers.js";
import { find, offsetIn } from "page/search.js";
import { Tree } from "page/tree.js";

/** @typedef {import("page/model.js").Entry} Entry */

const tree = new Tree(byId("tree"), { pick, follow });
const bytes = new Bytes(byId("hex"), offset => {
  const node = fieldAt(offset, bytes.picked?.holder);
  if (node) pick(node, offset);
});

/** @param {Entry} node */
function pick(node, cursor = node.firstByte, isJump = false) {
  tree.show(node, isJump);
  bytes.show(node, cursor);
  showField(node);
}

/**
 * A jump, which the browser's Back undoes.
 * @param {Entry} node
 */
function jump(node) {
  if (tree.picked) history.replaceState(null, "", `#${tree.picked.path}`);
  if (tree.picked !== node) history.pushState(null, "", `#${node.path}`);
  pick(node, [...bytes.differing].find(at => node.start <= at && at < node.end), true);
  // On a small screen, the panes are below the map and the findings.
  byId("panes").scrollIntoView({ block: "nearest" });
}

/**
 * Goes to the first of the nodes that a finding or a part of the map is about, and flags them all.
 * @param {string} text
 * @param {Entry[]} nodes
 * @param {string} otherwise What to say if there are none.
 */
function visit(text, nodes, otherwise, flagged = nodes) {
  tree.flagged = bytes.flagged = flagged;
  bytes.differing = new Set(differingBytes(flagged));
  showSubject(text, nodes, jump);
  if (nodes.length) {
    tree.setOpen(nodes[0], true);
    return jump(nodes[0]);
  }
  tree.rows.redraw();
  bytes.show();
  showText(otherwise);
}

/** @param {number} offset */
function absent(offset) {
  return `Byte ${offset} is not in the dump.`;
}

/**
 * @param {Entry} link
 * @param {number} target
 */
function follow(link, target) {
  const node = nodeAt(target);
  pick(link);
  visit("", node ? [node] : [], absent(target), []);
}

/** @param {import("page/data.js").Finding} finding */
function goToFinding({ message, offset = 0, paths = [] }) {
  const nodes = [...new Set(paths.flatMap(path => root.find(path) ?? []))];
  const left = paths.find(path => !root.find(path));
  const note = left ? `It is about ${left}, and that volume's records are left out. ${ADD_ALL}` : "";
  visit(nodes.length && note ? `${message}. ${note}` : message, nodes, note || `No field is at fault. ${absent(offset)}`);
}

/** @param {import("page/data.js").Part} part */
function goToPart(part) {
  const { kind, start, entry, path } = part;
  const holder = path === undefined ? nodeAt(entry ?? start) : root.find(path);
  const node = kind === "volume" ? holder?.children[0] : holder;
  const isLeftOut = kind === "volume" || kind === "inner";
  visit(describe(part), node && node !== root ? [node] : [], isLeftOut ? `Its records are left out. ${ADD_ALL}` : absent(start), []);
}

function pickFromAddress() {
  const node = root.find(location.hash.slice(1).replace(/%5B/gi, "[").replace(/%5D/gi, "]"));
  if (node && node !== root) pick(node);
}

const input = /** @type {HTMLInputElement} */ (byId("search"));
const search = { text: "", found: find(""), index: 0, timer: 0 };

/**
 * Shows the match that is `by` further on. A search adds nothing to the browser's history.
 * @param {number} by
 */
function searchOn(by) {
  const text = input.value.trim();
  if (text === search.text) search.index += by;
  else Object.assign(search, { text, found: find(text), index: 0 });
  const [count, offset] = [search.found.length, offsetIn(text)];
  search.index = count && (search.index + count) % count;
  byId("matches").textContent = count ? `${search.index + 1} of ${count}` : text && "No match";
  if (count) {
    const { holder, path, byte } = search.found[search.index];
    pick(holder.add(path), byte);
  } else if (offset !== undefined) showText(absent(offset));
}

input.addEventListener("input", () => {
  clearTimeout(search.timer);
  search.timer = setTimeout(searchOn, 200, 0);
});
input.addEventListener("keydown", event => {
  if (event.key === "Enter") searchOn(event.shiftKey ? -1 : 1);
  else if (event.key === "Escape" || event.key === "ArrowDown") byId("tree").focus();
  else return;
  event.preventDefault();
});
addEventListener("keydown", event => {
  if (event.key !== "/" || event.target === input) return;
  event.preventDefault();
  input.focus();
  input.select();
});
// With no text selected, a pane copies what is picked in it.
document.addEventListener("copy", event => {
  const pane = document.activeElement;
  const text = pane === bytes.pane ? bytes.text : pane === tree.pane && getSelection()?.isCollapsed && tree.picked?.line;
  if (!text) return;
  event.preventDefault();
  event.clipboardData?.setData("text/plain", text);
});
addEventListener("popstate", pickFromAddress);

document.title = byId("title").textContent = data.title;
byId("summary").textContent = data.overview?.summary ?? plural(records.length, "record");
drawMap(goToPart);
listFindings(goToFinding);
tree.openFirstLevels();
root.children.slice(0, 1).forEach(first => pick(first));
pickFromAddress();
byId("tree").focus({ preventScroll: true });
