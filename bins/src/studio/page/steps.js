// The view that steps through a trace.

import { ask } from "./api.js";
import { CodecPicker } from "./codecs.js";
import { bar, byId, counted, fillTable, make, oneAtATime, row, sentence } from "./dom.js";

/** @typedef {{start: number, end: number}} Span */
/**
 * @typedef {object} Step
 * @property {number} table
 * @property {string[]} cells
 * @property {Span} span
 * @property {Span | null} window
 * @property {Span | null} source
 * @property {Span | null} interval
 * @property {boolean} clears
 * @property {[number, string][]} entries
 * @property {string} bits
 * @property {string | null} picture
 */
/** @typedef {{encoding: string, symbols: string[], tables: {title: string, headings: string[]}[], steps: Step[], report: string}} Trace */

const PLAY_MS = 700;

/** @type {(span: Span | null | undefined, index: number) => boolean} */
const holds = (span, index) => span != null && span.start <= index && index < span.end;

/** @type {(trace: Trace, step: Step | undefined) => void} */
function showSymbols({ symbols, steps, encoding }, step) {
  const symbol = (/** @type {string} */ text, /** @type {number} */ index) => {
    const marks = {
      current: holds(step?.span, index),
      source: holds(step?.source, index),
      window: holds(step?.window, index),
      ahead: index >= (step?.span.end ?? 0),
    };
    return make("span", { className: Object.entries(marks).flatMap(([name, is]) => (is ? [name] : [])).join(" ") }, text);
  };
  byId("symbols").replaceChildren(...symbols.map(symbol));
  const keys = [["current", "being coded"], ...(steps.some((it) => it.window) ? [["window", "window"]] : []), ...(steps.some((it) => it.source) ? [["source", "match"]] : [])];
  byId("symbol-legend").replaceChildren(
    ...keys.map(([className, words]) => make("span", {}, make("i", { className }), words)),
    make("span", {}, encoding),
  );
}

/** @type {(trace: Trace, taken: Step[]) => void} */
function showRows({ tables, steps }, taken) {
  const number = (taken.at(-1) ?? steps[0])?.table;
  const { title, headings } = tables[number] ?? { title: "nothing to code", headings: [] };
  const cells = (/** @type {Step} */ step) => [...step.cells, step.bits];
  const isUsed = (/** @type {unknown} */ _, /** @type {number} */ column) => steps.some((it) => it.table === number && cells(it)[column]);
  const rows = taken.filter((step) => step.table === number).map((step) => row("td", cells(step).filter(isUsed)));
  byId("table-title").textContent = sentence(title).slice(0, -1);
  fillTable(byId("rows"), [...headings, "output"].filter(isUsed), rows);
  byId("rows-frame").scrollTop = byId("rows-frame").scrollHeight;
}

/** @param {Step[]} taken */
function dictionary(taken) {
  const entries = new Map();
  for (const step of taken) {
    if (step.clears) entries.clear();
    step.entries.forEach(([index, phrase]) => entries.set(index, phrase));
  }
  const isNew = (/** @type {number} */ index) => taken.at(-1)?.entries.some((entry) => entry[0] === index);
  const chips = [...entries].map(([index, phrase]) => make("span", { className: isNew(index) ? "current" : "" }, make("b", {}, String(index)), phrase));
  return [make("div", { className: "entries" }, ...chips)];
}

/** @param {Step[]} taken */
function tree(taken) {
  const picture = taken.findLast((step) => step.picture)?.picture;
  return picture ? [make("img", { alt: "The code tree", src: `data:image/svg+xml,${encodeURIComponent(picture)}` })] : [];
}

/** @type {(taken: Step[], trace: Trace) => HTMLElement[]} */
function intervals(taken, { symbols }) {
  let [start, width] = [0, 1];
  const rows = taken.flatMap(({ interval, span }) => {
    if (!interval) return [];
    [start, width] = [start + width * interval.start, width * (interval.end - interval.start)];
    return [make("div", { className: "interval" }, symbols[span.start], bar(interval.start, interval.end))];
  });
  const words = `Of 0 to 1, what is left starts at ${Number(start.toPrecision(8))} and is ${Number(width.toPrecision(3))} wide.`;
  return [...rows, make("div", { className: "interval" }, "all", bar(start, start + width)), make("p", { className: "hint" }, words)];
}

/** @type {{title: string, suits: (step: Step) => unknown, draw: (taken: Step[], trace: Trace) => HTMLElement[]}[]} */
const STATES = [
  { title: "The tree", suits: (step) => step.picture, draw: tree },
  { title: "The dictionary", suits: (step) => step.entries.length, draw: dictionary },
  { title: "Each interval, within the one before", suits: (step) => step.interval, draw: intervals },
];

/** @type {(trace: Trace, position: number) => void} */
function show(trace, position) {
  const taken = trace.steps.slice(0, position);
  const state = STATES.find(({ suits }) => trace.steps.some(suits));
  showSymbols(trace, taken.at(-1));
  byId("state-card").hidden = !state;
  byId("state-title").textContent = state?.title ?? "";
  byId("state").replaceChildren(...(state?.draw(taken, trace) ?? []));
  byId("state").scrollTop = byId("state").scrollHeight;
  showRows(trace, taken);
  const written = taken.filter((step) => step.bits);
  byId("bits").replaceChildren(...written.map((step) => make("span", { className: step === taken.at(-1) ? "current" : "" }, step.bits)));
  byId("bit-count").textContent = counted(written.reduce((sum, step) => sum + step.bits.length, 0), "bit");
  byId("step-number").value = `Step ${position} of ${trace.steps.length}`;
  [byId("back").ariaDisabled, byId("forward").ariaDisabled] = [position === 0, position === trace.steps.length];
}

/** @param {import("./codecs.js").Registry} registry */
export function setUpSteps({ codecs, max_message }) {
  const picker = new CodecPicker(byId("traced-fields"), { id: "traced", label: "Codec", codecs: codecs.filter((it) => it.traced), first: "lzss", optional: false });
  const position = byId("position");
  /** @type {Trace | null} */
  let trace = null;
  let player = 0;

  /** @param {number} step */
  function go(step) {
    position.value = step;
    if (trace) show(trace, position.valueAsNumber);
  }

  /** @param {boolean} plays */
  function play(plays) {
    clearInterval(player);
    const advance = () => (position.value === position.max ? play(false) : go(position.valueAsNumber + 1));
    player = plays ? setInterval(advance, PLAY_MS) : 0;
    byId("play").textContent = plays ? "Pause" : "Play";
    if (plays && position.value === position.max) go(0);
  }

  function request() {
    const [takesWeights, isEcc] = [picker.codec?.takes_weights, picker.codec?.stage === "ecc"];
    [byId("weights-field").hidden, byId("flips-field").hidden] = [!takesWeights, !isEcc];
    const flips = isEcc ? byId("flips").value.split(/[\s,;]+/).filter(Boolean) : [];
    if (!flips.every((/** @type {string} */ it) => /^\d{1,9}$/.test(it))) throw new Error("Name the bits by number, as in 2, 17.");
    const weights = (takesWeights && byId("weights").value.trim()) || null;
    return { codec: picker.spec, text: byId("message").value, weights, flips: flips.map(Number) };
  }

  const load = oneAtATime(async () => {
    play(false);
    byId("trace").ariaBusy = true;
    try {
      trace = await ask("POST", "trace", request());
      byId("trace-trouble").textContent = "";
    } catch (/** @type {any} */ error) {
      [trace, byId("trace-trouble").textContent] = [null, error.message];
    }
    Object.assign(byId("trace"), { hidden: !trace, ariaBusy: false });
    [position.max, byId("report").textContent] = [trace?.steps.length ?? 0, trace?.report];
    go(1);
  });

  const move = (/** @type {number} */ steps) => {
    play(false);
    go(position.valueAsNumber + steps);
  };
  // A window that is small enough to be seen to slide.
  byId("tracing").elements.dict.value = 16;
  byId("message").maxLength = max_message;
  byId("tracing").oninput = byId("traced").parentElement.onchange = load;
  byId("tracing").onsubmit = (/** @type {Event} */ event) => event.preventDefault();
  [byId("back").onclick, byId("forward").onclick, position.oninput] = [() => move(-1), () => move(1), () => move(0)];
  byId("play").onclick = () => play(!player);
  addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const hasOwnUse = event.target instanceof Element && event.target.closest("input, select, nav, .scroll");
    if (steps && !hasOwnUse && !event.altKey && !byId("steps").hidden) move(steps);
  });
  return () => trace ?? load();
}
