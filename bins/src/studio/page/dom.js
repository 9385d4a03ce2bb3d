// Making elements and words. Text only ever goes into text nodes, so it can never become markup.

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

/**
 * @param {string} tag
 * @param {Record<string, any>} properties
 * @param {(Node | string)[]} children
 * @returns {any}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @type {(number: number, decimals?: number) => string} */
export const numeral = (number, decimals = 0) =>
  number.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

/** @type {(number: number, noun: string) => string} */
export const counted = (number, noun) => `${numeral(number)} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return power === 0 ? counted(bytes, "byte") : `${numeral(bytes / 1024 ** power, 1)} ${" KMGT"[power]}iB`;
}

/** @type {(words: string) => string} */
export const sentence = (words) => `${words[0].toUpperCase()}${words.slice(1)}.`;

/** @type {(kind: "good" | "bad", words: string) => HTMLElement} */
export const note = (kind, words) =>
  make("p", { className: `note ${kind}`, role: kind === "bad" ? "alert" : null }, words);

/** @type {(label: string, value: string, detail?: string) => HTMLElement} */
export const figure = (label, value, detail = "") =>
  make("div", {}, make("dt", {}, label), make("dd", {}, value, make("small", {}, detail)));

/**
 * A bar that is filled between two shares of its length.
 * @param {number} start
 * @param {number} end
 * @returns {HTMLElement}
 */
export function bar(start, end) {
  const fill = make("i");
  Object.assign(fill.style, { marginLeft: `${100 * start}%`, width: `${100 * (Math.min(end, 1) - start)}%` });
  return make("div", { className: "bar" }, fill);
}

/** @type {(tag: "td" | "th", cells: (Node | string)[]) => HTMLElement} */
export const row = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));

/** @type {(table: HTMLElement, headings: string[], rows: HTMLElement[]) => void} */
export const fillTable = (table, headings, rows) =>
  table.replaceChildren(make("thead", {}, row("th", headings)), make("tbody", {}, ...rows));

/**
 * Makes `work` run one at a time. Calls that come meanwhile make it run once more.
 * @param {() => Promise<void>} work
 */
export function oneAtATime(work) {
  let wanted = 0;
  return async () => {
    if (wanted++ > 0) return;
    while (wanted > 0) {
      wanted = 1;
      await work().finally(() => wanted--);
    }
  };
}
