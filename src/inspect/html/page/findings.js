// The list of findings, and of remarks on the dump.

import { ADD_ALL, data } from "page/data.js";
import { asButton, asOneStop, byId, make } from "page/dom.js";
import { root } from "page/model.js";

/** @typedef {import("page/data.js").Finding} Finding */

const AT_ONCE = 200;

/** @param {(finding: Finding) => void} go */
export function listFindings(go) {
  const [list, restop] = [byId("findings"), asOneStop(byId("findings"))];
  const left = (data.overview?.parts ?? []).filter(({ path }) => path !== undefined && !root.find(path));
  const names = [...new Set(left.map(volume => volume.name))].join(", ");
  const remarks = [...data.remarks, ...(names ? [`the records of ${names} are left out. ${ADD_ALL}`] : [])];
  /** @type {Finding[]} */
  const all = [...(data.overview?.findings ?? []), ...remarks.map(message => ({ severity: /** @type {const} */ ("note"), message }))];

  /** @type {(className: string, label: string, text: string, action: () => void) => HTMLElement} */
  const add = (className, label, text, action) => {
    return list.appendChild(asButton(make("div", className, make("b", "", label), " ", make("span", "", text)), action));
  };
  const addFrom = (/** @type {number} */ first) => {
    const items = all.slice(first, first + AT_ONCE).map(finding => {
      const { severity, code, message } = finding;
      return add(severity, code ? `${severity}[${code}]` : severity, message, () => code && go(finding));
    });
    const more = all.length - first - items.length;
    if (more) {
      const button = add("dim", "", `Show more: ${more} left`, () => (button.remove(), addFrom(first + AT_ONCE).focus()));
    }
    restop();
    return items[0];
  };
  addFrom(0);
}
