// One fleet: its settings, what it has learned, and how well it would have predicted its own failures.

import { editRule } from "../alerts/rules.js";
import { fleetPath, send } from "../core/api.js";
import { el, patch } from "../core/dom.js";
import { hasLimit, isMachine, lawOf } from "../core/machines.js";
import { button, card, facts, heading, since } from "../core/parts.js";
import { action } from "../core/poll.js";
import { link } from "../core/route.js";
import { figure, interval, LAWS, STAGES, stopRuleOf, thresholdOf, withUnit } from "../core/words.js";
import { deleteFleet, editFleet } from "../forms/fleet.js";
import { conditionsPanel } from "./conditions.js";
import { learnedInWords, memberCounts } from "./list.js";
import { livesPanel } from "./lives.js";
import { trackRecord } from "./record.js";
import { runningPanel } from "./running.js";

export function view(name) {
  const [summary, record] = [el("div.columns.wide"), el("div.stack")];
  const [running, lives, conditions] = [runningPanel(name), livesPanel(name), conditionsPanel(name)];
  const learn = async () => (await send("POST", fleetPath(name, "fit")), "Learning from the fleet's lives…");
  const top = heading(
    "h1",
    name,
    el("a.button.primary", { href: link("", null, { fleet: name }) }, "See its assets"),
    button("Learn now", action(learn)),
    button("New alert rule", action(() => editRule({ fleet: name }))),
    button("Settings", action(() => editFleet(name))),
    button("Delete", action(() => deleteFleet(name))),
  );
  const note = (text) => patch(record, card("Track record", el("p.quiet", text)));
  let recordedVersion;

  async function refresh(get) {
    const fleet = await get(fleetPath(name));
    patch(summary, card("Settings", settings(fleet)), card("Experience", experience(fleet)));
    const [waiting] = await Promise.all([running.update(get, fleet), lives.update(get, fleet), conditions.update(get, fleet)]);
    if (fleet.version == null) return note("There is none yet. Record the failures so far, then choose Learn now.");
    if (fleet.version === recordedVersion) return;
    // Asking for it would put the replay ahead of them.
    if (waiting && recordedVersion == null) return note("It is worked out once the assets have their predictions.");
    if (recordedVersion == null) note("Replaying the fleet's failed lives…");
    const report = await get(fleetPath(name, "report"), { wait: 1 });
    if (report.version == null) return;
    recordedVersion = report.version;
    if (report.with_fleet) patch(record, trackRecord(report));
    else note(report.verdict.text);
  }

  const close = () => [lives, conditions].forEach((part) => part.close());
  return { root: el("div.stack", top, summary, running.root, conditions.root, lives.root, record), refresh, close };
}

// A fleet with one signal has a failure level, and is cleaned as a signal with a threshold is.
const learnsHealth = (fleet) =>
  isMachine(fleet) && !fleet.learned?.failure_level && ![fleet, ...Object.values(fleet.signals ?? {})].some(hasLimit);

const settings = (fleet) =>
  facts([
    ["Threshold", thresholdOf(fleet)],
    fleet.conditions?.length > 0 && ["Conditions", fleet.conditions.map((name) => withUnit(name, LAWS[lawOf(fleet, name)])).join(", ")],
    fleet.fields_as_signals && ["A line's fields", "are one machine's signals"],
    (fleet.direction || !isMachine(fleet)) && ["The signal", { up: "rises", down: "falls" }[fleet.direction] ?? "rises or falls, as its readings show"],
    fleet.time_unit && ["Time unit", fleet.time_unit],
    stopRuleOf(fleet) && ["Stopped", stopRuleOf(fleet)],
    !learnsHealth(fleet) && ["Looks for", Object.keys(STAGES).filter((stage) => fleet.detect?.[stage] !== false).join(", ") || "no patterns"],
    ["Model", fleet.model.kind],
  ]);

function experience(fleet) {
  const level = fleet.learned?.failure_level;
  return facts([
    ["Assets", memberCounts(fleet)],
    ["Learned from", learnedInWords(fleet)],
    fleet.learned && ["Last learned", [since(fleet.learned.fitted_at), ` (version ${fleet.version})`]],
    level && ["Level at failure", `${figure(level.median)}; nine in ten from ${interval(level.lower, level.upper)}`],
    ["Learns again", fleet.auto_fit ? "whenever a life ends" : "only when asked"],
  ]);
}
