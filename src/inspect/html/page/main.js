// Joins the panes: what is picked in one is shown in all.

const tree = new Tree(byId("tree"), pick, (link, target) => (pick(link), go(target, "", 1)));
const bytes = new Bytes(byId("hex"), offset => pick(fieldAt(offset, bytes.preferred), offset));

function pick(node, cursor = node.firstByte) {
  tree.show(node);
  bytes.show(node, cursor);
  const [bit, width] = node.bits ?? [];
  const facts = [
    node.typeName,
    node.start < node.end && `${plural(node.end - node.start, "byte")} at 0x${hex(node.start, 1)} (${node.start})`,
    width && (width > 1 ? `bits ${bit} to ${bit + width - 1}` : `bit ${bit}`),
    node.target !== undefined && `a link to byte ${node.target}`,
  ];
  byId("detail").replaceChildren(
    make("p", "", make("code", "", node.path, node.value === undefined ? "" : ` = ${node.value}`), " ", make("span", node.grade ?? "", node.verdict ?? "")),
    make("p", "dim", facts.filter(Boolean).join(" · ")),
    make("p", "", node.comment),
  );
}

// A jump, which the browser's Back undoes.
function jump(node, cursor) {
  if (tree.picked) history.replaceState(null, "", `#${tree.picked.path}`);
  history.pushState(null, "", `#${node.path}`);
  pick(node, cursor);
}

// With `end`, it goes to a whole record: the one at `offset`, or else the first before `end`.
function go(offset, line, end) {
  const later = inDiskOrder[partitionPoint(inDiskOrder, record => record.start >= offset)];
  const node = end === undefined ? fieldAt(offset) : (nodeAt(offset) ?? (later?.start < end && later.node));
  if (!node) {
    bytes.show(undefined, undefined);
    return byId("detail").replaceChildren(make("p", "", line), make("p", "dim", `Byte ${offset} is not in the dump.`));
  }
  if (end !== undefined) tree.setOpen(node, true);
  jump(node, Math.max(offset, node.start));
  if (end !== undefined && line) byId("detail").prepend(make("p", "", line));
}

function pickFromAddress() {
  const node = root.at(location.hash.slice(1).replace(/%5B/gi, "[").replace(/%5D/gi, "]"));
  if (node && node !== root) pick(node);
}

const search = { text: "", found: [], index: 0 };

function searchOn(by) {
  const text = byId("search").value.trim();
  const offset = /^@(\d+|0x[\da-f]+)$/i.test(text) ? Number(text.slice(1)) : undefined;
  if (text === search.text) search.index += by;
  else Object.assign(search, { text, found: text && offset === undefined ? find(text) : [], index: 0 });
  const count = search.found.length;
  byId("matches").value = !text || offset !== undefined ? "" : "No match";
  if (offset !== undefined) go(offset, "");
  if (!count) return;
  search.index = (search.index + count) % count;
  byId("matches").value = `${search.index + 1} of ${count}`;
  const [record, path] = search.found[search.index];
  pick(record.node.at(path));
}

byId("search").addEventListener("input", () => {
  clearTimeout(search.timer);
  search.timer = setTimeout(searchOn, 200, 0);
});
byId("search").addEventListener("keydown", event => {
  if (event.key === "Enter") searchOn(event.shiftKey ? -1 : 1);
  else if (event.key === "Escape" || event.key === "ArrowDown") byId("tree").focus();
  else return;
  event.preventDefault();
});
addEventListener("keydown", event => {
  if (event.key !== "/" || event.target === byId("search")) return;
  event.preventDefault();
  byId("search").focus();
  byId("search").select();
});
addEventListener("popstate", pickFromAddress);

document.title = byId("title").textContent = data.title;
byId("summary").textContent = data.summary ?? plural(records.length, "record");
drawMap(go);
listFindings(go);
// It opens as many levels as fit.
for (let depth = 0; depth < 3; depth++) {
  const closed = tree.shown.filter(node => node.depth === depth && node.hasChildren);
  if (closed.length > tree.rows.page || closed.reduce((rows, node) => rows + node.children.length, tree.shown.length) > 2 * tree.rows.page) break;
  closed.forEach(node => (node.isOpen = true));
  tree.list();
}
if (tree.shown.length) pick(tree.shown[0]);
pickFromAddress();
byId("tree").focus({ preventScroll: true });
