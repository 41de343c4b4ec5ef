// Numbers as text, and a binary search.

/** @type {(number: number, digits: number) => string} */
export const hex = (number, digits) => number.toString(16).padStart(digits, "0");

/** @type {(count: number, noun: string) => string} */
export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

/** @param {number} bytes */
export function humanSize(bytes) {
  const power = clamp(Math.floor(Math.log2(bytes) / 10), 0, 6);
  return power ? `${Number((bytes / 1024 ** power).toFixed(1))} ${"KMGTPE"[power - 1]}iB` : plural(bytes, "byte");
}

/**
 * How many items come before the first for which `isPast` holds.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => boolean} isPast
 */
export function partitionPoint(items, isPast) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
