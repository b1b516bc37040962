// What an empty service shows.

import { el } from "../core/dom.js";
import { button, card } from "../core/parts.js";
import { action } from "../core/poll.js";
import { link } from "../core/route.js";

export const newAsset = action(async () => (await import("../forms/asset.js")).editAsset());

export function welcome() {
  const asset = `${new URL("v1/assets/pump-7", location.href)}`;
  return el(
    "div.stack.welcome",
    { hidden: true },
    el("h1", "Know when it will fail"),
    el("p", "Give rulstream a signal that tracks wear, such as vibration or capacity, and the level that counts " +
      "as failed. It tells you how long is left, how sure that is, and when to replace."),
    el(
      "div.columns",
      card(
        "Start from a file",
        el("p", "Drop a CSV or Excel file anywhere on this page. You check its columns before anything is stored."),
        el("a.button.primary", { href: link("upload") }, "Upload a file"),
      ),
      card(
        "Start from one asset",
        el("p", "Name it and set its threshold. Then type readings in as you take them, or have a program send them."),
        button("New asset", newAsset),
      ),
      card(
        "Only looking?",
        el("p", "This command serves a simulated fleet from a temporary folder, and leaves your data alone."),
        el("pre", "rulstream demo --port 8001"),
      ),
    ),
    card(
      "Send readings from a program",
      el("pre", { tabindex: 0 }, `curl -X PUT ${asset} -d '{"threshold": 4.5}'\ncurl ${asset}/readings -d '{"value": 0.47}'`),
    ),
  );
}
