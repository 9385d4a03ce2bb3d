// A grid of buttons that are damaged or restored by a click, a drag or the keyboard.

import { make } from "./dom.js";

/** A drag is followed in steps of this many pixels, which is less than any button's width. */
const DRAG_STEP = 4;

/**
 * Gives `grid` this many buttons. It keeps those that it has if their number is right, and with them the focus.
 * @type {(grid: HTMLElement, count: number) => void}
 */
export function resize(grid, count) {
  if (grid.children.length === count) return;
  grid.replaceChildren(...Array.from({ length: count }, (_, index) => make("button", { value: index, tabIndex: index ? -1 : 0 })));
}

/**
 * A stroke that starts on a damaged button restores all that it crosses, and any other stroke damages.
 * @param {HTMLElement} grid
 * @param {(index: number) => boolean} isDamaged
 * @param {(index: number, damages: boolean) => void} change
 */
export function listen(grid, isDamaged, change) {
  const isButton = (/** @type {any} */ target) => target?.parentElement === grid;
  const wouldDamage = (/** @type {any} */ target) => !isButton(target) || !isDamaged(Number(target.value));
  /** @type {(target: any, damages: boolean) => void} */
  const paint = (target, damages) => {
    if (isButton(target) && wouldDamage(target) === damages) change(Number(target.value), damages);
  };
  grid.onpointerdown = (start) => {
    if (start.button !== 0) return;
    const damages = wouldDamage(start.target);
    let last = start;
    paint(start.target, damages);
    grid.onpointermove = (event) => {
      // A quick drag leaps over buttons between one event and the next.
      const [x, y] = [event.clientX - last.clientX, event.clientY - last.clientY];
      const count = event.buttons ? Math.ceil(Math.hypot(x, y) / DRAG_STEP) : 0;
      for (let part = 1; part <= count; part++) {
        paint(document.elementFromPoint(last.clientX + (x * part) / count, last.clientY + (y * part) / count), damages);
      }
      last = event;
    };
  };
  addEventListener("pointerup", () => (grid.onpointermove = null));
  // A click that no pointer made is the keyboard's.
  grid.onclick = (event) => event.detail === 0 && paint(event.target, wouldDamage(event.target));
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
