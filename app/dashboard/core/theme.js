// Light, dark, or whichever the system has.

import { keep, recall } from "./storage.js";

const THEMES = ["auto", "light", "dark"];

export function startTheme() {
  const button = document.getElementById("theme");
  const chosen = () => Math.max(THEMES.indexOf(recall("theme")), 0);
  const apply = () => {
    document.documentElement.dataset.theme = THEMES[chosen()];
    button.textContent = `Theme: ${THEMES[chosen()]}`;
    dispatchEvent(new Event("themechange"));
  };
  button.onclick = () => {
    keep("theme", THEMES[(chosen() + 1) % THEMES.length]);
    apply();
  };
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", apply);
  apply();
}
