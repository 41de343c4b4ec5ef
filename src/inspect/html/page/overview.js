// The map and the findings. `go` takes a byte, and a line to say of it.

const KINDS = { records: "Tables and records", partition: "Partitions", volume: "Volumes", free: "Free" };

// Neighbours that are each too thin to see are drawn as one.
function merged(parts, size) {
  const [thin, all] = [size / 300, []];
  for (const part of parts.sort((a, b) => a.start - b.start)) {
    const [last, isThin] = [all.at(-1), part.end - part.start < thin];
    if (last?.isThin && isThin && part.start - last.end < thin && last.end - last.start < 10 * thin) {
      Object.assign(last, { end: Math.max(last.end, part.end), more: last.more + 1, name: `×${last.more + 2}` });
    } else all.push({ ...part, isThin, more: 0 });
  }
  return all;
}

function drawMap(go) {
  const listed = (data.parts ?? []).map(([kind, start, end, name, text, entry]) => ({ kind, start, end, name, text, entry }));
  // The records of a volume are reached through the volume.
  const own = data.sections.filter(({ path }) => !/^partition\d/.test(path)).map(({ path, offset, hex }) => {
    return { kind: "records", start: offset, end: offset + hex.length / 2, name: path, text: path || data.title };
  });
  const size = data.size ?? inDiskOrder.at(-1)?.reach ?? 0;
  for (const [kind, title] of Object.entries(KINDS)) {
    const parts = merged([...listed, ...own].filter(part => part.kind === kind && part.start < size), size);
    if (parts.length) byId("legend").append(make("span", "", make("i", kind), title), " ");
    // Of partitions that lie on one another, only so many can be told apart.
    for (const { start, end, name, text, entry, more } of parts.slice(0, 2000)) {
      const button = make("button", kind, kind === "records" && more ? "" : name);
      button.title = `${text}${more ? `, and ${more} more` : ""}: ${humanSize(end - start)} at byte ${start}`;
      button.setAttribute("aria-label", button.title);
      button.style.left = `min(${(100 * start) / size}%, 100% - 4px)`;
      button.style.width = `${(100 * (Math.min(end, size) - start)) / size}%`;
      button.tabIndex = -1;
      button.addEventListener("click", () => go(entry ?? start, button.title, kind === "volume" ? end : 0));
      byId(kind === "volume" ? "volumes" : "areas").append(button);
    }
  }
  byId("end").append(humanSize(size));
  asOneStop(byId("map"));
}

function listFindings(go) {
  const all = [...(data.findings ?? []), ...data.remarks.map(remark => ["note", "", null, remark])];
  const item = (className, label, text, action) => {
    const button = make("button", className, make("b", "", label), make("span", "", text));
    button.tabIndex = -1;
    button.addEventListener("click", action);
    return byId("findings").appendChild(make("li", "", button));
  };
  const addFrom = first => {
    const items = all.slice(first, first + 200).map(([severity, code, offset, message]) => {
      return item(severity, code ? `${severity}[${code}]` : severity, message, () => offset !== null && go(offset, message));
    });
    const left = all.length - first - items.length;
    const more = left && item("dim", "", `Show more: ${left} left`, () => (more.remove(), addFrom(first + 200).focus()));
    return items[0]?.firstChild;
  };
  addFrom(0);
  asOneStop(byId("findings"));
}

// Tab stops at one of a group's buttons, and the arrows move among them.
function asOneStop(group) {
  const buttons = () => [...group.querySelectorAll("button")];
  buttons().slice(0, 1).forEach(first => (first.tabIndex = 0));
  group.addEventListener("focusin", ({ target }) => buttons().forEach(button => (button.tabIndex = button === target ? 0 : -1)));
  group.addEventListener("keydown", event => {
    const by = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (!by || event.altKey) return;
    event.preventDefault();
    buttons()[buttons().indexOf(event.target) + by]?.focus();
  });
}
