// The view that analyses a file.

import { Worksite, runJob } from "./api.js";
import { bar, byId, counted, figure, fillTable, make, numeral, row, size } from "./dom.js";
import { chosen, listeners } from "./files.js";

/** @typedef {{code: number, symbol: string, count: number, probability: number}} Tally */
/** @typedef {[first: number, next: number, count: number]} Pair */

const BYTES = 256;

/** @type {(byte: number) => string} */
const hex = (byte) => byte.toString(16).toUpperCase().padStart(2, "0");

/** @type {(byte: number) => string} */
const named = (byte) => (byte >= 0x20 && byte < 0x7f ? `${hex(byte)} “${String.fromCharCode(byte)}”` : hex(byte));

/**
 * Shows in `hint` what the pointer is on, and `resting` when it is on nothing.
 * @type {(picture: HTMLElement, hint: HTMLElement, resting: string, describe: (x: number, y: number) => string) => void}
 */
function explain(picture, hint, resting, describe) {
  const byte = (/** @type {number} */ share) => Math.max(0, Math.min(BYTES - 1, Math.floor(BYTES * share)));
  picture.onpointermove = ({ clientX, clientY }) => {
    const { left, top, width, height } = picture.getBoundingClientRect();
    hint.textContent = describe(byte((clientX - left) / width), byte((clientY - top) / height));
  };
  picture.onpointerleave = () => (hint.textContent = resting);
  hint.textContent = resting;
}

/** @param {Tally[]} symbols */
function showHistogram(symbols) {
  const tallies = new Map(symbols.map((it) => [it.code, it]));
  const top = symbols.reduce((a, b) => (b.count > a.count ? b : a));
  const percent = (/** @type {number} */ share) => `${numeral(100 * share, 1)}%`;
  const bars = Array.from({ length: BYTES }, (_, byte) => {
    const [column, count] = [make("i"), tallies.get(byte)?.count];
    column.style.height = count ? `max(1px, ${(100 * count) / top.count}%)` : "0";
    return column;
  });
  const labels = (/** @type {string} */ className, /** @type {string[]} */ texts) =>
    make("div", { className }, ...texts.map((text) => make("span", {}, text)));
  const plot = make("div", { className: "plot", role: "img", ariaLabel: "The share of each byte" }, ...bars);
  byId("histogram").replaceChildren(
    labels("scale", [1, 0.5, 0].map((part) => percent(part * top.probability))),
    plot,
    labels("ends", [0, 0x40, 0x80, 0xc0, 0xff].map(hex)),
  );
  const resting = `${symbols.length} of the 256 are in use. The commonest is ${named(top.code)}.`;
  explain(plot, byId("histogram-hint"), resting, (byte) => `${named(byte)}: ${counted(tallies.get(byte)?.count ?? 0, "time")}`);
}

/** @param {Pair[]} pairs */
function showPairs(pairs) {
  const [image, counts] = [new ImageData(BYTES, BYTES), new Float64Array(BYTES * BYTES)];
  const most = pairs.reduce((most, pair) => Math.max(most, pair[2]), 1);
  for (const [first, next, count] of pairs) {
    // From blue to orange, which shows on both light and dark.
    const heat = Math.log(1 + count) / Math.log(1 + most);
    image.data.set([40 + 210 * heat, 115 - 15 * heat, 235 - 225 * heat, 175 + 80 * heat], 4 * (first * BYTES + next));
    counts[first * BYTES + next] = count;
  }
  byId("pairs").getContext("2d").putImageData(image, 0, 0);
  const resting = `${counted(pairs.length, "pair")} in use, from blue for rare to orange for common.`;
  explain(byId("pairs"), byId("pairs-hint"), resting, (next, first) =>
    `${named(first)} then ${named(next)}: ${counted(counts[first * BYTES + next], "time")}`,
  );
}

/** @type {(codecs: Record<string, any>[], sample: number) => void} */
function showCodecs(codecs, sample) {
  const speed = (/** @type {number | null} */ ms) => (ms ? numeral(sample / 1000 / ms) : "");
  const rows = codecs.map((it) => {
    const cells = [
      it.codec, bar(0, it.bytes / sample), numeral(it.bytes), `${numeral(it.saving_percent, 1)}%`,
      numeral(it.bits_per_symbol, 3), speed(it.encode_ms), speed(it.decode_ms),
      it.of ? `${numeral(it.longest)} / ${numeral(it.mean, 1)} (${it.of})` : "",
    ];
    return Object.assign(row("td", cells), { className: it.encode_ms === null ? "bound" : "" });
  });
  const headings = ["Codec", "Size", "Bytes", "Saving", "Bits a byte", "Encode MB/s", "Decode MB/s", "Longest / mean"];
  fillTable(byId("codecs"), headings, rows);
}

/** @param {{analysis: Record<string, any>, codecs: Record<string, any>[], sample: number}} result */
function show({ analysis, codecs, sample }) {
  byId("bounds").replaceChildren(
    figure("Entropy", numeral(analysis.entropy, 3), "bits a byte"),
    figure("Given the byte before", numeral(analysis.conditional_entropy ?? 0, 3), "bits a byte"),
    figure("Bound of order 0", size(analysis.bound_code), "for bytes coded one by one"),
    figure("Bound of order 1", size(analysis.bound_markov_code), "given the byte before"),
    figure("Best codec", codecs.find((it) => it.encode_ms !== null)?.codec, "by size"),
  );
  showHistogram(analysis.symbols);
  showPairs(analysis.pairs);
  showCodecs(codecs, sample);
  const part = sample < analysis.bytes ? `the first ${size(sample)} of the file` : "the whole file";
  byId("sample").textContent = `On ${part}, smallest first. A codec that uses more context than a bound can beat it.`;
}

/** Returns what to call when the view is opened. */
export function setUpAnalyse() {
  const site = new Worksite(byId("analyse-button").previousElementSibling);
  let isDue = false;

  async function run() {
    const file = chosen?.file;
    [isDue, byId("analyse-button").hidden] = [false, true];
    const result = await site.run("Measuring", (watch) => runJob({ task: "analyse", file: file?.id }, watch));
    if (file !== chosen?.file) return;
    if (result) show(result);
    [byId("analysis").hidden, byId("analyse-button").hidden] = [!result, Boolean(result)];
  }

  const runIfDue = () => isDue && !byId("analyse").hidden && run();
  byId("analyse-button").onclick = run;
  listeners.push(() => {
    site.clear();
    isDue = byId("analysis").hidden = true;
    runIfDue();
  });
  return runIfDue;
}
