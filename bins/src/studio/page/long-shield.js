// The map of an archive that has the long shield. Its shards are too many to draw, so there is one button for each
// cell of the data and for each packet of the recovery record.

import { bar, byId, counted, figure, make, numeral, size } from "./dom.js";
import { listen, resize } from "./grid.js";
import { Harm } from "./harm.js";

/** @typedef {{start: number, size: number, wrong: number, state: "intact" | "healed" | "lost" | "damaged"}} Part */
/** @typedef {{data_shards: number, parity_shards: number, shard_size: number, cell_size: number, record_size: number}} Geometry */
/**
 * @typedef {object} LongShieldKeys
 * @property {Geometry} geometry
 * @property {Part[]} cells
 * @property {Part[]} packets
 * @property {number} worst_column
 * @property {{burst: number, cut: number, bytes: number, bits_per_flip: number}} survives
 */
/** @typedef {import("./heal.js").Reading & LongShieldKeys} Outcome */
/**
 * @typedef {object} Tool
 * @property {string} name
 * @property {string} hint
 * @property {number} count how many times "Add at random" uses it
 * @property {(harm: Harm, part: Part, archiveSize: number) => void} use
 */

const SECTOR_SIZE = 4 << 10;
const BURST_SIZE = 16 << 10;

/** A cell is drawn as slightly damaged if less than this share of it is wrong. */
const SLIGHT_SHARE = 1 / 8;

/** @type {Record<string, Tool>} */
const TOOLS = {
  hole: {
    name: "Hole",
    hint: "A click fills one cell or packet with zeros.",
    count: 10,
    use: (harm, part) => harm.add("hole", part.start, part.start + part.size),
  },
  sector: {
    name: "Dead sector",
    hint: `A click kills a disk sector, whose ${size(SECTOR_SIZE)} then read as zeros.`,
    count: 3,
    use(harm, part) {
      const start = part.start - (part.start % SECTOR_SIZE);
      harm.add("hole", start, start + SECTOR_SIZE);
    },
  },
  burst: {
    name: "Burst",
    hint: `A click turns the next ${size(BURST_SIZE)} into random bytes.`,
    count: 1,
    use: (harm, part) => harm.add("burst", part.start, part.start + BURST_SIZE),
  },
  flip: {
    name: "Flip",
    hint: "A click flips one bit. The noise slider flips many.",
    count: 10,
    use(harm, part) {
      const start = part.start + Math.floor(Math.random() * part.size);
      harm.add("flip", start, start + 1);
    },
  },
  drop: {
    name: "Drop",
    hint: "A click leaves one cell or packet out, so that all later bytes move forward.",
    count: 3,
    use: (harm, part) => harm.add("drop", part.start, part.start + part.size),
  },
  cut: {
    name: "Cut",
    hint: "A click cuts off the archive from there to its end. Try it in the record.",
    count: 1,
    use: (harm, part, archiveSize) => (harm.cut = Math.max(harm.cut, archiveSize - part.start)),
  },
};

/** @type {(part: Part) => string} */
function condition({ wrong, state }) {
  if (state === "lost" && !wrong) return "It was not hit, but the decoder could not find it or confirm it.";
  const damage = `It has ${counted(wrong, "wrong or missing byte")}`;
  return {
    intact: "It is intact.",
    healed: `${damage}, and was healed.`,
    lost: `${damage}, and the decoder could not recover it.`,
    damaged: `${damage}.`,
  }[state];
}

/** @type {(cell: Part, index: number, geometry: Geometry) => string} */
function describeCell(cell, index, { shard_size }) {
  const first = Math.floor(cell.start / shard_size) + 1;
  const last = Math.ceil((cell.start + cell.size) / shard_size);
  const shards = first === last ? `shard ${numeral(first)}` : `shards ${numeral(first)} to ${numeral(last)}`;
  return `Cell ${numeral(index + 1)} covers data ${shards}. ${condition(cell)}`;
}

/** @type {(packet: Part, index: number) => string} */
const describePacket = (packet, index) =>
  `Packet ${numeral(index + 1)} holds a label, a piece of the table of CRCs, and parity. ${condition(packet)}`;

/** @param {Outcome} outcome */
function showGeometry({ verdict, geometry, cells, packets, worst_column, archive_size }) {
  const { data_shards, parity_shards, shard_size, cell_size, record_size } = geometry;
  byId("cell-count").textContent = `${size(archive_size - record_size)} in ${counted(cells.length, "cell")} of ${size(cell_size)}, each with a CRC`;
  byId("packet-count").textContent = `${size(record_size)} in ${counted(packets.length, "packet")}`;
  byId("geometry").replaceChildren(
    figure("Data shards", numeral(data_shards), `of ${size(shard_size)} each`),
    figure("Parity shards", numeral(parity_shards), "in the recovery record"),
  );
  byId("worst-column").value = numeral(worst_column);
  byId("column-bar").replaceChildren(bar(0, worst_column / parity_shards));
  byId("column-bar").classList.toggle("lost", verdict === "lost");
  byId("column-hint").textContent =
    "A column is one two-byte symbol from every shard, so damage anywhere draws on the same parity. " +
    `Each column can rebuild up to ${numeral(parity_shards)} symbols that failed CRCs point to, or find ${numeral(Math.floor(parity_shards / 2))} unaided.`;
}

/** @type {(outcome: Outcome) => import("./heal.js").Words} */
function words({ cells, packets, wrong, survives }) {
  const countHit = (/** @type {Part[]} */ parts) => parts.filter((it) => it.wrong).length;
  const damage = `${counted(wrong, "wrong or missing byte")} in ${counted(countHit(cells), "cell")} and ${counted(countHit(packets), "packet")}.`;
  const recordOnly = `${damage} Sound data needs nothing from its record.`;
  const lost = cells.filter((it) => it.state === "lost");
  const notHit = lost.length - countHit(lost);
  return {
    intact: wrong ? recordOnly : "The CRCs in the record locate damage, and its parity rebuilds it. Try it.",
    healed: countHit(cells) ? damage : recordOnly,
    lost: `${counted(lost.length, "cell")} stayed wrong${notHit ? `, ${numeral(notHit)} of them without a hit` : ""}. `,
    survives:
      `a burst of ${size(survives.burst)}, a cut of ${size(survives.cut)}, any ${counted(survives.bytes, "wrong byte")}, ` +
      `or 1 bit in ${numeral(survives.bits_per_flip)} flipped at random`,
  };
}

/**
 * @param {() => void} update asks the server again
 * @returns {import("./heal.js").ArchiveMap}
 */
export function setUpLongShield(update) {
  let harm = new Harm();
  /** @type {Outcome} The last answer. Until the first one the grids are empty, so nothing in them can be clicked. */
  let shown;
  /** @type {HTMLElement | null} The button that the pointer or the focus was last on. */
  let inspected = null;
  const tool = () => TOOLS[byId("drilling").elements.tool.value];
  const isDamaged = (/** @type {Part} */ { start, size }) => harm.touches(start, start + size) || start + size > shown.archive_size - harm.cut;

  function inspect() {
    const hint = "Point at a cell or a packet to see what it holds. A click on a damaged one restores it.";
    byId("part").textContent = inspected?.isConnected ? inspected.ariaLabel : hint;
  }

  /** @param {Part} part */
  function restore({ start, size }) {
    harm.restore(start, start + size);
    harm.cut = Math.min(harm.cut, shown.archive_size - start - size);
  }

  /** @type {(grid: HTMLElement, parts: Part[], look: string, describe: typeof describeCell) => void} */
  function draw(grid, parts, look, describe) {
    resize(grid, parts.length);
    parts.forEach((part, index) => {
      const isSlight = part.state === "healed" && part.wrong < SLIGHT_SHARE * part.size;
      const isUnhit = part.state === "lost" && !part.wrong;
      const className = `part ${look} ${part.state} ${isSlight ? "slight" : ""} ${isUnhit ? "unhit" : ""}`;
      Object.assign(grid.children[index], { className, ariaLabel: describe(part, index, shown.geometry), ariaPressed: isDamaged(part) });
    });
  }

  /** @param {Outcome} outcome */
  function show(outcome) {
    shown = outcome;
    draw(byId("cells"), outcome.cells, "cell", describeCell);
    draw(byId("packets"), outcome.packets, "packet", describePacket);
    showGeometry(outcome);
    inspect();
    return words(outcome);
  }

  function addAtRandom() {
    if (!shown) return;
    // A cut in the data would take the whole record with it, and teach nothing.
    const parts = tool() === TOOLS.cut ? shown.packets : [...shown.cells, ...shown.packets];
    for (let done = 0; done < tool().count; done++) {
      tool().use(harm, parts[Math.floor(Math.random() * parts.length)], shown.archive_size);
    }
    update();
  }

  for (const key of /** @type {const} */ (["cells", "packets"])) {
    const grid = byId(key);
    listen(grid, (index) => isDamaged(shown[key][index]), (index, damages) => {
      if (damages) tool().use(harm, shown[key][index], shown.archive_size);
      else restore(shown[key][index]);
      grid.children[index].classList.add("pending");
      update();
    });
    for (const type of ["pointerover", "focusin"]) {
      grid.addEventListener(type, (/** @type {any} */ { target }) => {
        if (target !== grid) inspected = target;
        inspect();
      });
    }
  }
  const choice = (/** @type {string} */ value, /** @type {number} */ index) =>
    make("label", {}, make("input", { type: "radio", name: "tool", value, checked: index === 0 }), TOOLS[value].name);
  byId("tools").append(...Object.keys(TOOLS).map(choice));
  byId("tools").onchange = () => (byId("tool-hint").textContent = tool().hint);
  byId("tools").onchange();
  return { route: "heal", damage: () => ({ damage: harm.damage, cut: harm.cut }), clear: () => (harm = new Harm()), addAtRandom, show };
}
