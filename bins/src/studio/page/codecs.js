// A form for one codec and its parameters, made from the registry.

import { make, sentence } from "./dom.js";

/** @typedef {{key: string, default: string, allowed: string, choices: string[] | null}} Parameter */
/**
 * @typedef {object} Codec
 * @property {string} name
 * @property {"context" | "entropy" | "ecc"} stage
 * @property {string} summary
 * @property {Parameter[]} parameters
 * @property {boolean} traced
 * @property {boolean} takes_weights
 */
/** @typedef {{codecs: Codec[], levels: {level: number, codecs: string}[], max_size: number, max_message: number}} Registry */

export const STAGES = { context: "Runs, matches and transforms", entropy: "Entropy coding", ecc: "Error correction" };

/** @param {Parameter} parameter */
function field({ key, default: value, allowed, choices }) {
  const input = choices
    ? make("select", { name: key }, ...choices.map((choice) => new Option(choice)))
    : make("input", { name: key, value, autocomplete: "off", spellcheck: false });
  return make("label", { className: value.length > 12 ? "long" : "" }, choices ? key : `${key} (${allowed})`, input);
}

export class CodecPicker {
  #fields = make("div", { className: "fields" });

  /**
   * @param {Element} place
   * @param {{id: string, label: string, codecs: Codec[], first: string, optional: boolean}} what
   */
  constructor(place, { id, label, codecs, first, optional }) {
    const groups = Object.entries(STAGES).map(([stage, label]) =>
      make("optgroup", { label }, ...codecs.filter((it) => it.stage === stage).map((it) => new Option(it.name))),
    );
    const options = optional ? ["none", ...codecs.map((it) => it.name)].map((name) => new Option(name)) : groups;
    this.codecs = codecs;
    this.select = make("select", { id }, ...options);
    this.select.value = first;
    const [choice, summary] = [make("label", { className: "codec" }, label, this.select), make("p", { className: "hint" })];
    this.#fields.append(choice);
    this.select.oninput = this.select.onchange = () => {
      [...this.#fields.children].slice(1).forEach((old) => old.remove());
      this.#fields.append(...(this.codec?.parameters.map(field) ?? []));
      summary.textContent = this.codec ? sentence(this.codec.summary) : "";
    };
    this.select.onchange();
    place.append(make("div", {}, this.#fields, summary));
  }

  get codec() {
    return this.codecs.find((codec) => codec.name === this.select.value);
  }

  /** What is chosen, as it would be typed. */
  get spec() {
    const filled = [...this.#fields.querySelectorAll("[name]")].filter((input) => input.value.trim());
    const settings = filled.map((input) => `${input.name}=${input.value}`).join(",");
    return settings ? `${this.select.value}:${settings}` : this.select.value;
  }
}
