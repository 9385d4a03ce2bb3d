// The map of an archive that has the shield: one button for each shard.

import { byId, counted, numeral, size } from "./dom.js";
import { listen, resize } from "./grid.js";

/**
 * @typedef {object} ShieldKeys
 * @property {{size: number, parity: boolean, wrong: number}[]} shards
 * @property {{burst: number, bits_per_flip: number}} survives
 */
/** @typedef {import("./heal.js").Reading & ShieldKeys} Outcome */

const BURST_SHARDS = 5;

/**
 * @param {() => void} update asks the server again
 * @returns {import("./heal.js").ArchiveMap}
 */
export function setUpShield(update) {
  const grid = byId("shards");
  /** @type {Set<number>} */
  const wiped = new Set();

  /** @type {(index: number, isWiped: boolean) => void} */
  function change(index, isWiped) {
    wiped[isWiped ? "add" : "delete"](index);
    grid.children[index].classList.toggle("wiped", isWiped);
    update();
  }

  /** @param {Outcome} outcome */
  function show({ verdict, shards, survives, wrong, archive_size }) {
    resize(grid, shards.length);
    shards.forEach(({ parity, wrong }, index) => {
      const damage = wiped.has(index) ? "wiped" : wrong ? "noisy" : "";
      const name = `${parity ? "Parity" : "Data"} shard ${index + 1}, ${wrong ? counted(wrong, "wrong byte") : "intact"}`;
      const className = `shard ${parity ? "parity" : ""} ${damage} ${wrong ? verdict : ""}`;
      Object.assign(grid.children[index], { className, title: name, ariaPressed: wiped.has(index) });
    });
    byId("archive-size").textContent = `${size(archive_size)} in ${shards.length} shards of ${size(shards[0].size)}`;
    const hit = shards.filter((it) => it.wrong).length;
    const parity = shards.filter((it) => it.parity).length;
    const how = hit > parity ? "corrected column by column" : `rebuilt from the others; ${parity - hit} more could go`;
    return {
      intact: `Any ${parity} shards can be rebuilt from the others. Try it.`,
      healed: `${counted(wrong, "wrong byte")} in ${counted(hit, "shard")}, ${how}.`,
      lost: "",
      survives: `a burst of ${size(survives.burst)}, or 1 bit in ${numeral(survives.bits_per_flip)} flipped at random`,
    };
  }

  function addAtRandom() {
    const count = grid.children.length;
    const start = Math.floor(Math.random() * Math.max(1, count - BURST_SHARDS));
    for (let index = start; index < Math.min(count, start + BURST_SHARDS); index++) change(index, true);
  }

  listen(grid, (index) => wiped.has(index), change);
  return { route: "drill", damage: () => ({ wiped: [...wiped] }), clear: () => wiped.clear(), addAtRandom, show };
}
