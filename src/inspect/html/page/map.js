// The map of the disk. It is to scale, but each part has a least width, so that none is hidden.

import { data } from "page/data.js";
import { asButton, asOneStop, byId, make } from "page/dom.js";
import { reach } from "page/model.js";
import { humanSize } from "page/numbers.js";

/**
 * @typedef {import("page/data.js").Part} Part
 */

/** From the top down. `least` is a width in pixels. */
const KINDS = {
  records: { title: "Tables and records", lane: 0, least: 12 },
  extended: { title: "Extended partition", lane: 1, least: 28 },
  partition: { title: "Partitions", lane: 2, least: 28 },
  free: { title: "Free", lane: 2, least: 6 },
  volume: { title: "Volumes", lane: 3, least: 28 },
  inner: { title: "Partitions of another table", lane: 4, least: 28 },
};
/** More parts of a kind are drawn in groups, and a click on a group shows its parts. */
const MOST = 128;
const GROUPS = 32;

/** @param {Part} part */
export const describe = ({ text, start, end }) => `${text}: ${humanSize(Math.max(0, end - start))} at byte ${start}`;

/** @param {(part: Part) => void} go */
export function drawMap(go) {
  const [lanes, whole, restop] = [byId("lanes"), byId("whole"), asOneStop(byId("lanes"))];
  const size = data.overview?.size ?? reach;
  // The records of a volume are reached through the volume.
  const listed = data.overview?.parts ?? [];
  const volumes = new Set(listed.map(part => part.path));
  const own = data.sections.filter(({ path }) => !/^partition\d/.test(path) && !volumes.has(path.split(".")[0]));
  /** @type {Part[]} */
  const records = own.map(({ path, offset, hex }) => {
    return { kind: "records", start: offset, end: offset + hex.length / 2, name: "", text: path || data.title, path };
  });
  const all = [...records, ...listed].sort((a, b) => a.start - b.start);

  /** @type {(parts: Part[], from: number, to: number) => void} */
  const draw = (parts, from, to) => {
    const drawn = grouped(parts, (members, { start, end }) => {
      const kind = members[0].kind;
      const others = parts.filter(part => part.kind !== kind && start <= part.start && part.start < end);
      draw([...members, ...others].sort((a, b) => a.start - b.start), start, end);
      whole.focus();
    });
    const edges = [...new Set([from, to, ...drawn.flatMap(({ part }) => [part.start, Math.max(part.start, part.end)])])].sort((a, b) => a - b);
    const least = edges.map(() => 0);
    const rows = rowsOf(drawn.map(({ part }) => part));
    const buttons = drawn.map(({ part, zoom }, index) => {
      const first = edges.indexOf(part.start);
      least[first] = Math.max(least[first], KINDS[part.kind].least);
      const button = asButton(make("div", part.kind, part.name), zoom ?? (() => go(part)));
      button.title = describe(part);
      button.setAttribute("aria-label", button.title);
      button.style.gridArea = `${rows[index] + 1} / ${first + 1} / auto / ${Math.max(first + 1, edges.indexOf(part.end)) + 1}`;
      return button;
    });
    // What lies past the end of the disk gets only its least width.
    const share = (/** @type {number} */ at) => Math.max(0, Math.min(edges[at + 1] ?? 0, to) - edges[at]) / Math.max(1, to - from);
    lanes.style.gridTemplateColumns = edges.map((_, at) => `minmax(${least[at]}px, ${(1e5 * share(at)).toFixed(3)}fr)`).join(" ");
    lanes.replaceChildren(...buttons);
    restop();
    byId("start").textContent = from ? humanSize(from) : "0";
    byId("end").textContent = humanSize(to);
    whole.hidden = parts === all;
  };
  whole.addEventListener("click", () => draw(all, 0, size));
  draw(all, 0, size);
  for (const [kind, { title }] of Object.entries(KINDS)) {
    if (all.some(part => part.kind === kind)) byId("legend").append(make("span", "", make("i", kind), title), " ");
  }
}

/**
 * @param {Part[]} parts
 * @param {(members: Part[], group: Part) => void} zoom
 * @returns {{ part: Part, zoom?: () => void }[]}
 */
function grouped(parts, zoom) {
  return Object.keys(KINDS).flatMap(kind => {
    const own = parts.filter(part => part.kind === kind);
    if (own.length <= MOST) return own.map(part => ({ part }));
    const length = Math.ceil(own.length / GROUPS);
    return Array.from({ length: Math.ceil(own.length / length) }, (_, index) => {
      const members = own.slice(index * length, (index + 1) * length);
      const [first] = members;
      const end = members.reduce((end, member) => Math.max(end, member.end), first.start);
      const part = { ...first, end, name: first.name && `${first.name.split(" ")[0]}…`, text: `${first.text}, and ${members.length - 1} more` };
      return { part, zoom: () => zoom(members, part) };
    });
  });
}

/**
 * The row of each part. One that overlaps another in its lane goes below it.
 * @param {Part[]} parts
 */
function rowsOf(parts) {
  const rows = parts.map(() => 0);
  const inOrder = [...parts.entries()].sort(([, a], [, b]) => a.start - b.start);
  let top = 0;
  for (const lane of new Set(Object.values(KINDS).map(kind => kind.lane))) {
    /** @type {Part[]} The last part of each row. */
    const lasts = [];
    for (const [index, part] of inOrder.filter(([, part]) => KINDS[part.kind].lane === lane)) {
      const free = lasts.findIndex(last => last.end <= part.start && last.start < part.start);
      const row = free < 0 ? lasts.length : free;
      [lasts[row], rows[index]] = [part, top + row];
    }
    top += lasts.length;
  }
  return rows;
}
