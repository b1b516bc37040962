// Every fleet.

import { everyItem } from "../core/api.js";
import { el, patch } from "../core/dom.js";
import { button, fleetLink, heading, statusLabel, table } from "../core/parts.js";
import { action } from "../core/poll.js";
import { link } from "../core/route.js";
import { counted, figure, STATUSES, thresholdOf } from "../core/words.js";
import { editFleet } from "../forms/fleet.js";

export function memberCounts({ fleet, members }) {
  const count = (status) =>
    el("a.members", { href: link("", null, { fleet, status }) }, statusLabel(status), ` ${figure(members[status])}`);
  const present = Object.keys(STATUSES).filter((status) => members[status]);
  return present.length ? present.map(count) : "None yet";
}

export function learnedInWords({ learned, fitting }) {
  if (fitting) return "Learning now…";
  return learned ? `${counted(learned.lives, "life", "lives")}, ${figure(learned.failures)} failed` : "Nothing yet";
}

export function view() {
  const list = el("section.card");
  const fleetRow = (fleet) => [fleet.fleet, fleetLink(fleet.fleet), memberCounts(fleet), thresholdOf(fleet), fleet.model.kind, learnedInWords(fleet)];
  return {
    root: el(
      "div.stack",
      heading("h1", "Fleets", button("New fleet", action(() => editFleet()), { class: "primary" })),
      el("p.quiet", "A fleet is assets of one kind. They share its settings, and each finished life sharpens the others' predictions."),
      list,
    ),
    async refresh(get) {
      const fleets = await everyItem("v1/fleets", {}, get);
      patch(list, table(["Fleet", "Assets", "Threshold", "Model", "Learned from"], fleets.map(fleetRow), "No fleets yet."));
    },
  };
}
