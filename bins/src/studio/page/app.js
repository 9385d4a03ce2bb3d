// The page as a whole: its theme and its tabs.

import { setUpAnalyse } from "./analyse.js";
import { ask } from "./api.js";
import { byId } from "./dom.js";
import { setUpFiles } from "./files.js";
import { setUpHeal } from "./heal.js";
import { setUpPack } from "./pack.js";
import { setUpSteps } from "./steps.js";

function setUpTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const set = (/** @type {boolean} */ isDark) => {
    document.documentElement.dataset.theme = isDark ? "dark" : "light";
    byId("theme").textContent = isDark ? "Light theme" : "Dark theme";
  };
  byId("theme").onclick = () => set(document.documentElement.dataset.theme !== "dark");
  system.onchange = () => set(system.matches);
  set(system.matches);
}

/** @param {Record<string, () => unknown>} views what each does when it is opened */
function setUpTabs(views) {
  const names = Object.keys(views);
  const open = (/** @type {string} */ name) => {
    for (const other of names) {
      Object.assign(byId(`tab-${other}`), { ariaSelected: other === name, tabIndex: other === name ? 0 : -1 });
      byId(other).hidden = other !== name;
    }
    history.replaceState(null, "", `#/${name}`);
    views[name]();
  };
  names.forEach((name, index) => {
    byId(`tab-${name}`).onclick = () => open(name);
    byId(`tab-${name}`).onkeydown = (/** @type {KeyboardEvent} */ { key }) => {
      const next = { ArrowLeft: index - 1, ArrowRight: (index + 1) % names.length, Home: 0, End: -1 }[key];
      if (next === undefined) return;
      byId(`tab-${names.at(next)}`).focus();
      byId(`tab-${names.at(next)}`).click();
    };
  });
  open(names.find((name) => location.hash === `#/${name}`) ?? names[0]);
}

setUpTheme();
try {
  const registry = await ask("GET", "registry");
  setUpFiles(registry.max_size);
  setUpPack(registry);
  setUpTabs({ pack: () => {}, analyse: setUpAnalyse(), steps: setUpSteps(registry), heal: setUpHeal() });
} catch (/** @type {any} */ error) {
  byId("trouble").textContent = error.message;
}
