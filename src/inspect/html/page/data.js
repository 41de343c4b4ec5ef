// What `records.rs` and `overview.rs` write into the page. Offsets and sizes are bytes.

/**
 * @typedef {object} Data
 * @property {string} title
 * @property {string[]} remarks
 * @property {Section[]} sections
 * @property {Place[][]} shapes Where the fields of a record lie. Records that are alike share one.
 * @property {Type[]} types
 * @property {Overview} [overview] A page of mere records has none.
 *
 * @typedef {object} Section A record, or an array of them.
 * @property {string} path
 * @property {number} offset
 * @property {Field} element
 * @property {{ index: string, offset: number, shape: number, values: Value[] }[]} records
 * @property {string} hex
 *
 * @typedef {object} Place
 * @property {string} path From the record's.
 * @property {number} offset
 * @property {number} size
 * @property {{ first: number, width: number }} [bits]
 *
 * @typedef {string | { text?: string, grade?: Grade, verdict?: string, target?: number }} Value
 * A link has only a `target`.
 * @typedef {"good" | "warning" | "error"} Grade
 *
 * @typedef {{ doc: string, fields: Field[] }} Type
 *
 * @typedef {object} Field
 * @property {string} [label]
 * @property {string} typeName
 * @property {string} [doc]
 * @property {number} [type] The index of its type, if it has fields inside.
 * @property {boolean} [isUndescribed]
 *
 * @typedef {{ size: number, summary: string, parts: Part[], findings: Finding[] }} Overview
 *
 * @typedef {object} Part Something on the map.
 * @property {"records" | "extended" | "partition" | "free" | "volume" | "inner"} kind
 * @property {number} start
 * @property {number} end
 * @property {string} name
 * @property {string} text
 * @property {number} [entry] Where a table describes it.
 * @property {string} [path] Where its records are, or would be with `--all`.
 *
 * @typedef {object} Finding
 * @property {"note" | "warning" | "error"} severity
 * @property {string} message
 * @property {string} [code]
 * @property {number} [offset]
 * @property {string[]} [paths]
 */

import { byId } from "page/dom.js";

/** @type {Data} */
export const data = JSON.parse(byId("data").textContent ?? "");

export const ADD_ALL = "`dump --html --all` adds them.";
