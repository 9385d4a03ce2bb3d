// The view that breaks an archive and heals it.

import { ask } from "./api.js";
import { byId, counted, make, numeral, oneAtATime, sentence, size } from "./dom.js";
import { chosen, listeners } from "./files.js";

/**
 * @typedef {object} Outcome
 * @property {"intact" | "healed" | "lost"} verdict
 * @property {string | null} cause
 * @property {{size: number, parity: boolean, wrong: number}[]} shards
 * @property {boolean[]} blocks whether each came back
 * @property {number} block_size
 * @property {number} data_size
 * @property {number} archive_size
 * @property {number} wrong
 * @property {{burst: number, bits_per_flip: number}} survives
 */

/** One bit in so many is flipped. */
const NOISES = [Infinity, 1e6, 1e5, 30_000, 10_000, 3000, 2000, 1000, 500, 100];
const BURST_SHARDS = 5;

/** @type {Set<number>} */
const wiped = new Set();

/** @type {(kind: "" | "good" | "bad", title: string, words: string) => void} */
function say(kind, title, words) {
  byId("verdict").className = `note ${kind}`;
  byId("verdict").replaceChildren(make("strong", {}, title), words);
}

/** @param {Outcome} outcome */
function showVerdict({ verdict, cause, shards, blocks, wrong }) {
  const [hit, parity] = [shards.filter((it) => it.wrong).length, shards.filter((it) => it.parity).length];
  const [damage, gone] = [`${counted(wrong, "wrong byte")} in ${counted(hit, "shard")}`, blocks.filter((it) => !it).length];
  if (verdict === "intact") {
    say("", "Intact", `Any ${parity} shards can be rebuilt from the others. Try it.`);
  } else if (verdict === "healed") {
    const how = hit > parity ? "corrected column by column" : `rebuilt from the others; ${parity - hit} more could go`;
    say("good", "Healed: the data is exact", `${damage}, ${how}.`);
  } else {
    say("bad", `Past repair: ${gone} of ${counted(blocks.length, "block")} lost`, sentence(`${cause?.split(": ").at(-1)}`));
  }
}

/** @param {Outcome} outcome */
function show(outcome) {
  const { verdict, shards, blocks, survives } = outcome;
  if (byId("shards").children.length !== shards.length) {
    byId("shards").replaceChildren(...shards.map((_, index) => make("button", { value: index, tabIndex: index ? -1 : 0 })));
  }
  shards.forEach(({ parity, wrong }, index) => {
    const damage = wiped.has(index) ? "wiped" : wrong ? "noisy" : "";
    const name = `${parity ? "Parity" : "Data"} shard ${index + 1}, ${wrong ? counted(wrong, "wrong byte") : "intact"}`;
    const className = `shard ${parity ? "parity" : ""} ${damage} ${wrong ? verdict : ""}`;
    Object.assign(byId("shards").children[index], { className, title: name, ariaPressed: wiped.has(index) });
  });
  byId("blocks").replaceChildren(...blocks.map((isBack) => make("i", { className: isBack ? "" : "gone" })));
  byId("blocks").ariaLabel = `${blocks.filter(Boolean).length} of ${counted(blocks.length, "block")} came back`;
  byId("archive-size").textContent = `${size(outcome.archive_size)} in ${shards.length} shards of ${size(shards[0].size)}`;
  byId("data-size").textContent = `${size(outcome.data_size)} in blocks of ${size(outcome.block_size)}`;
  byId("survives").textContent =
    `This archive is made to survive a burst of ${size(survives.burst)}, or 1 bit in ${numeral(survives.bits_per_flip)} flipped at random. It often survives more.`;
  showVerdict(outcome);
}

const update = oneAtATime(async () => {
  const [parity, bits] = [byId("parity").valueAsNumber, NOISES[byId("noise").value]];
  byId("parity-number").value = `${parity}%`;
  byId("noise").ariaValueText = byId("noise-number").value = bits === Infinity ? "none" : `1 bit in ${numeral(bits)}`;
  const file = byId("subject").value === "file" ? chosen?.file.id : null;
  await ask("POST", "drill", { file, parity, wiped: [...wiped], noise: 1 / bits, seed: 1 }).then(show, (error) => say("bad", "That did not work", error.message));
});

/** @type {(shard: any, isWiped: boolean) => void} */
function paint(shard, isWiped) {
  if (shard?.parentElement !== byId("shards") || wiped.has(Number(shard.value)) === isWiped) return;
  wiped[isWiped ? "add" : "delete"](Number(shard.value));
  shard.classList.toggle("wiped", isWiped);
  update();
}

/** @param {HTMLElement} grid */
function listen(grid) {
  const isWiped = (/** @type {any} */ shard) => wiped.has(Number(shard.value));
  grid.onpointerdown = (start) => {
    if (start.button !== 0) return;
    const wipes = !isWiped(start.target);
    let last = start;
    paint(start.target, wipes);
    grid.onpointermove = (event) => {
      // A quick drag leaps over shards between one event and the next.
      const [x, y] = [event.clientX - last.clientX, event.clientY - last.clientY];
      const count = event.buttons ? Math.ceil(Math.hypot(x, y) / 8) : 0;
      for (let part = 1; part <= count; part++) {
        paint(document.elementFromPoint(last.clientX + (x * part) / count, last.clientY + (y * part) / count), wipes);
      }
      last = event;
    };
  };
  addEventListener("pointerup", () => (grid.onpointermove = null));
  // A click that no pointer made is the keyboard's.
  grid.onclick = (event) => event.detail === 0 && paint(event.target, !isWiped(event.target));
  grid.onkeydown = (/** @type {any} */ event) => {
    const columns = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
    const step = new Map([["ArrowLeft", -1], ["ArrowRight", 1], ["ArrowUp", -columns], ["ArrowDown", columns]]).get(event.key);
    const next = /** @type {HTMLElement} */ (step && grid.children[Number(event.target.value) + step]);
    if (!next) return;
    event.preventDefault();
    [event.target.tabIndex, next.tabIndex] = [-1, 0];
    next.focus();
  };
}

/** Returns what to call when the view is opened. */
export function setUpHeal() {
  const restart = () => {
    wiped.clear();
    update();
  };
  listen(byId("shards"));
  byId("noise").max = NOISES.length - 1;
  byId("noise").oninput = byId("parity").oninput = update;
  byId("subject").onchange = restart;
  byId("undo").onclick = () => {
    byId("noise").value = 0;
    restart();
  };
  byId("burst").onclick = () => {
    const shards = [...byId("shards").children];
    const start = Math.floor(Math.random() * Math.max(1, shards.length - BURST_SHARDS));
    shards.slice(start, start + BURST_SHARDS).forEach((shard) => paint(shard, true));
  };
  listeners.push(() => Object.assign(byId("subject").options[1], { hidden: false, text: chosen?.file.name }));
  return update;
}
