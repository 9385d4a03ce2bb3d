// The view that packs and unpacks.

import { Worksite, discard, runJob } from "./api.js";
import { CodecPicker, STAGES } from "./codecs.js";
import { bar, byId, counted, figure, make, note, numeral, sentence, size } from "./dom.js";
import { chosen, listeners } from "./files.js";

/**
 * @typedef {object} Result
 * @property {import("./api.js").Ticket} file
 * @property {number} seconds
 * @property {string} codecs
 * @property {{longest: number, mean: number, of: string, sample: number} | null} [lengths]
 * @property {{pieces: number, bytes: number}} [repairs]
 * @property {string | null} [damage]
 */

/** @type {(codecs: string) => string} */
const arrows = (codecs) => codecs.replaceAll("->", "→");

/** @type {(result: Result, dataSize: number) => HTMLElement[]} */
function lengthFigures({ lengths }, dataSize) {
  if (!lengths) return [];
  const unit = lengths.of === "word" ? "bits" : "symbols";
  const detail = lengths.sample < dataSize ? `${unit}, in the first ${size(lengths.sample)}` : unit;
  return [
    figure(`Longest ${lengths.of}`, numeral(lengths.longest), detail),
    figure(`Mean ${lengths.of}`, numeral(lengths.mean, 2), detail),
  ];
}

/** @param {Result} result */
function health({ repairs, damage }) {
  if (!repairs) return [];
  if (damage) return [note("bad", `${sentence(damage)} The rest is kept, with zeros in any gaps.`)];
  const healed = `Healed ${counted(repairs.pieces, "damaged piece")} (${size(repairs.bytes)}). The data is exact.`;
  return [note("good", repairs.pieces ? healed : "The archive is intact.")];
}

/** @type {(result: Result, dataSize: number, archiveSize: number) => HTMLElement[]} */
function describe(result, dataSize, archiveSize) {
  const { file, seconds } = result;
  const [share, exactly] = [archiveSize / dataSize, (/** @type {number} */ bytes) => (bytes < 1024 ? "" : counted(bytes, "byte"))];
  const figures = [
    figure("Data", size(dataSize), exactly(dataSize)),
    figure("Archive", size(archiveSize), exactly(archiveSize)),
    figure("Saving", dataSize ? `${numeral(100 * (1 - share), 1)}%` : "none", dataSize ? `${numeral(8 * share, 2)} bits a byte` : ""),
    figure("Time", seconds < 1 ? `${numeral(1000 * seconds, 1)} ms` : `${numeral(seconds, 2)} s`, `${size(Math.round(dataSize / seconds))} a second`),
    ...lengthFigures(result, dataSize),
  ];
  return [
    ...health(result),
    make("dl", { className: "figures" }, ...figures),
    bar(0, dataSize ? share : 1),
    make("code", { className: "hint" }, arrows(result.codecs)),
    make("a", { id: "save", className: "button primary", href: `api/files/${file.id}`, download: file.name }, `Save ${file.name}`),
  ];
}

/** @param {import("./codecs.js").Registry} registry */
export function setUpPack({ codecs, levels }) {
  const picker = (/** @type {keyof typeof STAGES} */ stage, /** @type {string} */ first) =>
    new CodecPicker(byId(stage === "ecc" ? "ecc-fields" : "stage-fields"), {
      id: stage, label: STAGES[stage], codecs: codecs.filter((it) => it.stage === stage), first, optional: true,
    });
  const [context, entropy, ecc] = [picker("context", "lzss"), picker("entropy", "huffman"), picker("ecc", "long-shield")];
  const site = new Worksite(byId("packed").previousElementSibling);
  /** @type {Result | null} */
  let result = null;

  function showSettings() {
    const { level, codecs } = levels[byId("level").value - 1];
    byId("level-number").value = level;
    byId("level-codecs").textContent = arrows(codecs.split(" -> ").slice(0, -1).join(" -> "));
    byId("level-fields").hidden = byId("by-stages").checked;
    byId("stage-fields").hidden = !byId("by-stages").checked;
    byId("repeat-field").hidden = !byId("new-password").value;
    const differs = byId("new-password").value && byId("repeat").value !== byId("new-password").value;
    byId("repeat").setCustomValidity(differs ? "The two passwords differ." : "");
  }

  /** @param {string} hint */
  function forget(hint) {
    site.clear();
    discard(result?.file);
    result = null;
    byId("packed").replaceChildren(...(hint ? [make("p", { className: "hint" }, hint)] : []));
  }

  function showFile() {
    const archive = chosen?.archive;
    forget(chosen ? `Press ${archive ? "Unpack" : "Pack"} to start.` : "Choose a file, and its sizes and times show here.");
    [byId("packing").hidden, byId("unpacking").hidden] = [Boolean(archive), !archive];
    byId("pack-button").disabled = !chosen;
    byId("password-field").hidden = !archive?.encrypted;
    byId("archive-facts").textContent = archive?.trouble ? sentence(archive.trouble) : arrows(archive?.codecs ?? "It is encrypted.");
  }

  /** @type {(event: Event, task: "pack" | "unpack", settings: object) => Promise<void>} */
  async function run(event, task, settings) {
    event.preventDefault();
    if (!chosen) return;
    const { file } = chosen;
    forget("");
    site.place.parentElement?.scrollIntoView({ block: "nearest" });
    const made = await site.run(task === "pack" ? "Packing" : "Unpacking", (watch) => runJob({ task, file: file.id, ...settings }, watch));
    if (!made) return;
    result = made;
    const [dataSize, archiveSize] = task === "pack" ? [file.size, made.file.size] : [made.file.size, file.size];
    byId("packed").replaceChildren(...describe(made, dataSize, archiveSize));
    byId("save").focus();
  }

  byId("level").max = levels.length;
  byId("packing").oninput = showSettings;
  byId("packing").onsubmit = (/** @type {Event} */ event) => {
    const stages = byId("by-stages").checked ? { context: context.spec, entropy: entropy.spec } : { level: Number(byId("level").value) };
    run(event, "pack", { ...stages, ecc: ecc.spec, password: byId("new-password").value || null, modified: chosen?.modified });
  };
  byId("unpacking").onsubmit = (/** @type {Event} */ event) =>
    run(event, "unpack", { password: byId("password").value || null, salvage: byId("salvage").checked });
  addEventListener("pagehide", () => discard(result?.file));
  listeners.push(showFile);
  showSettings();
  showFile();
}
