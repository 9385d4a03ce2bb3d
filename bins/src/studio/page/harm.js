// The damage that the user has done to the long shield's archive, as ranges of its bytes.

/** @typedef {"hole" | "burst" | "flip" | "drop"} Kind */
/** @typedef {{kind: Kind, start: number, length: number}} Stretch */

export class Harm {
  /** @type {Stretch[]} No two of them overlap. */
  damage = [];
  /** How many bytes are cut off the end. */
  cut = 0;

  /** @type {(start: number, end: number) => boolean} */
  touches(start, end) {
    return this.damage.some((it) => it.start < end && start < it.start + it.length);
  }

  /** @type {(start: number, end: number) => void} */
  restore(start, end) {
    const around = (/** @type {Stretch} */ { kind, start: from, length }) => [
      { kind, start: from, length: Math.min(length, start - from) },
      { kind, start: Math.max(from, end), length: from + length - Math.max(from, end) },
    ];
    this.damage = this.damage.flatMap(around).filter((it) => it.length > 0);
  }

  /**
   * Neighbours of one kind are joined, which keeps the request short.
   * @type {(kind: Kind, start: number, end: number) => void}
   */
  add(kind, start, end) {
    for (const other of this.damage.filter((it) => it.kind === kind && it.start <= end && start <= it.start + it.length)) {
      start = Math.min(start, other.start);
      end = Math.max(end, other.start + other.length);
    }
    this.restore(start, end);
    this.damage.push({ kind, start, length: end - start });
  }
}
