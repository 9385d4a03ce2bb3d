// The file that the views share, and the places where it is dropped or chosen.

import { Worksite, discard, upload } from "./api.js";
import { make, size } from "./dom.js";

/**
 * @typedef {object} Chosen
 * @property {import("./api.js").Ticket} file
 * @property {{codecs?: string, trouble?: string, encrypted: boolean} | null} archive
 * @property {number} modified in seconds since 1970
 */

/** @type {Chosen | null} */
export let chosen = null;

/** @type {(() => void)[]} */
export const listeners = [];

/** @param {number} maxSize */
export function setUpFiles(maxSize) {
  const zones = [...document.querySelectorAll(".drop")].map((zone) => {
    const [title, hint, work] = [make("strong"), make("span", { className: "hint" }), make("div", { className: "work" })];
    const input = make("input", { type: "file", ariaLabel: "Choose a file", title: "" });
    zone.append(input, title, hint, work);
    return { zone, input, title, hint, site: new Worksite(work) };
  });

  function show() {
    for (const { title, hint } of zones) {
      title.textContent = chosen?.file.name ?? "Drop a file here, or choose one";
      hint.textContent = chosen ? `${size(chosen.file.size)}. Drop or choose another` : `Up to ${size(maxSize)}`;
    }
  }

  /** @type {(file: File | undefined, site: Worksite) => Promise<void>} */
  async function take(file, site) {
    if (!file) return;
    zones.forEach((zone) => zone.site.clear());
    const sent = await site.run("Reading", async (watch) => {
      if (file.size > maxSize) throw new Error(`This file is larger than ${size(maxSize)}. --max-size raises that limit.`);
      await file.slice(0, 1).arrayBuffer().catch(() => {
        throw new Error("This cannot be read as a file. To pack a folder, run otik on it.");
      });
      return upload(file, watch);
    });
    if (!sent) return;
    discard(chosen?.file);
    chosen = { ...sent, modified: Math.floor(file.lastModified / 1000) };
    show();
    listeners.forEach((listener) => listener());
  }

  for (const { input, site } of zones) {
    input.onchange = () => take(input.files[0], site).then(() => (input.value = ""));
  }
  // A file that misses its mark must not make the browser leave the page.
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    take(event.dataTransfer?.files[0], (zones.find(({ zone }) => zone.checkVisibility()) ?? zones[0]).site);
  });
  addEventListener("pagehide", () => discard(chosen?.file));
  show();
}
