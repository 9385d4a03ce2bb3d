// The view that breaks an archive and heals it: the controls and the verdict. Each code draws its own map.

import { ask } from "./api.js";
import { byId, counted, make, numeral, oneAtATime, sentence, size } from "./dom.js";
import { chosen, listeners } from "./files.js";
import { setUpLongShield } from "./long-shield.js";
import { setUpShield } from "./shield.js";

/**
 * @typedef {object} Reading the keys that the answers for both codes have
 * @property {"intact" | "healed" | "lost"} verdict
 * @property {string | null} cause
 * @property {boolean[]} blocks whether each came back
 * @property {number} block_size
 * @property {number} data_size
 * @property {number} archive_size
 * @property {number} wrong
 */
/** @typedef {{intact: string, healed: string, lost: string, survives: string}} Words for each verdict, and for the promise */
/**
 * @typedef {object} ArchiveMap
 * @property {string} route
 * @property {() => object} damage the request's keys for the damage done so far
 * @property {() => void} clear
 * @property {() => void} addAtRandom
 * @property {(outcome: any) => Words} show
 */

/** One bit in so many is flipped. */
const NOISES = [Infinity, 1e6, 1e5, 30_000, 10_000, 3000, 2000, 1000, 500, 100];

/** @type {(kind: "" | "good" | "bad", title: string, words: string) => void} */
function say(kind, title, words) {
  byId("verdict").className = `note ${kind}`;
  byId("verdict").replaceChildren(make("strong", {}, title), words);
}

/** @type {(reading: Reading, words: Words) => void} */
function show({ verdict, cause, blocks, data_size, block_size }, words) {
  const back = blocks.filter(Boolean).length;
  byId("blocks").replaceChildren(...blocks.map((isBack) => make("i", { className: isBack ? "" : "gone" })));
  byId("blocks").ariaLabel = `${back} of ${counted(blocks.length, "block")} came back`;
  byId("data-size").textContent = `${size(data_size)} in blocks of ${size(block_size)}`;
  byId("survives").textContent = `This archive is made to survive ${words.survives}. It often survives more.`;
  if (verdict === "intact") {
    say("", "Intact", words.intact);
  } else if (verdict === "healed") {
    say("good", "Healed: the data is exact", words.healed);
  } else {
    const title = `Past repair: ${blocks.length - back} of ${counted(blocks.length, "block")} lost`;
    say("bad", title, words.lost + sentence(`${cause?.split(": ").at(-1)}`));
  }
}

/** Returns what to call when the view is opened. */
export function setUpHeal() {
  const update = oneAtATime(async () => {
    const [parity, bits] = [byId("parity").valueAsNumber, NOISES[byId("noise").value]];
    byId("parity-number").value = `${parity}%`;
    byId("noise").ariaValueText = byId("noise-number").value = bits === Infinity ? "none" : `1 bit in ${numeral(bits)}`;
    const file = byId("subject").value === "file" ? chosen?.file.id : null;
    const code = byId("code").value;
    for (const part of byId("heal").querySelectorAll("[data-code]")) part.hidden = part.dataset.code !== code;
    const map = maps[code];
    await ask("POST", map.route, { file, parity, ...map.damage(), noise: 1 / bits, seed: 1 }).then(
      (outcome) => show(outcome, map.show(outcome)),
      (error) => say("bad", "That did not work", error.message),
    );
  });
  /** @type {Record<string, ArchiveMap>} */
  const maps = { "long-shield": setUpLongShield(update), shield: setUpShield(update) };
  const restart = () => {
    Object.values(maps).forEach((map) => map.clear());
    update();
  };
  byId("noise").max = NOISES.length - 1;
  byId("noise").oninput = byId("parity").oninput = byId("code").onchange = update;
  byId("subject").onchange = restart;
  byId("undo").onclick = () => {
    byId("noise").value = 0;
    restart();
  };
  byId("at-random").onclick = () => maps[byId("code").value].addAtRandom();
  listeners.push(() => Object.assign(byId("subject").options[1], { hidden: false, text: chosen?.file.name }));
  return update;
}
