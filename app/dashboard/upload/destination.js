// Where a file's readings go: the fleet whose threshold its new assets get.

import { assetPath, everyItem, fleetPath, send } from "../core/api.js";
import { el, replace } from "../core/dom.js";
import { settingsOf } from "../core/machines.js";
import { thresholdOf } from "../core/words.js";
import { checkbox, field, input, reveal, suggesting } from "../forms/fields.js";
import { lifeOf, restartedMeter } from "../forms/records.js";
import { signalFields } from "../forms/signals.js";
import { thresholdFields, thresholdSettings, timeUnitField } from "../forms/threshold.js";
import { historyFields } from "./history.js";

const overwrite = () => checkbox("overwrite", "Overwrite stored readings that have the same time");
const intake = (values) => ({ on_conflict: values.overwrite && "replace", life: lifeOf(values) });
const meterField = () => el("div", restartedMeter(), el("small", "The times then count from the start of the current life. Record the replacement first."));

export function intoAsset(asset) {
  const meter = meterField();
  return {
    nodes: [el("p", "The readings go to ", el("strong", asset), ", which keeps its settings."), meter, overwrite()],
    follow: ({ columns }) => reveal(meter, columns.time_kind === "number"),
    store: (values, body, options) => send("POST", assetPath(asset, "readings"), body, { ...options, ...intake(values) }),
  };
}

/** A new fleet's settings for a table of machines. What was typed outlasts a change of the columns. */
function machineFields() {
  const holder = el("div");
  const hint = el("small", "No threshold is needed where some series ended in failure: the fleet learns from those.");
  let [signals, conditions] = [null, []];

  function follow(layout) {
    const typed = { signals: signals?.read().signals };
    const own = (name) => [name, { unit: Object.hasOwn(layout.units, name) ? layout.units[name] : null, ...settingsOf(typed, name) }];
    const wasOpen = holder.firstChild?.open ?? false;
    signals = signalFields({ signals: Object.fromEntries(layout.signals.map(own)) }, layout.signals, { fixed: true });
    conditions = layout.conditions;
    replace(holder, Object.assign(signals.nodes, { open: wasOpen }));
  }

  return { root: el("div.stack", timeUnitField(), holder, hint), follow, read: () => ({ ...signals.read(), conditions }) };
}

/** Sent as conditions, they would become each new asset's own, and a later change to the fleet's would pass them by. */
const withoutConditions = ({ signal, condition = [], ...options }) => ({ ...options, signal: signal && [...signal, ...condition] });

export async function intoFleet(fileName) {
  const fleets = await everyItem("v1/fleets");
  const name = input("fleet", fileName.replace(/\..*$/, "") || "assets", { required: true, maxlength: 200, pattern: ".*\\S.*" });
  const settings = el("div.stack", thresholdFields({}, "Learn it from reported failures", true));
  const [known, several, meter] = [el("p"), el("small"), meterField()];
  const [machine, history] = [machineFields(), historyFields(learnUnlessTyped)];
  let [made, layout] = [null, { signals: [], conditions: [] }];
  const existing = () => fleets.find(({ fleet }) => fleet === name.value.trim());

  name.oninput = () => {
    const [fleet, ofMachines] = [existing(), layout.signals.length > 0];
    reveal(settings, !fleet && !ofMachines);
    reveal(machine.root, !fleet && ofMachines);
    if (!settings.hidden) settings.querySelector("[name=threshold_kind]").onchange();
    const unknown = layout.conditions.filter((condition) => !fleet?.conditions?.includes(condition));
    const lacking = unknown.length ? ` Its settings lack the conditions ${unknown.join(", ")}: add them there first.` : "";
    known.textContent = fleet ? `This fleet exists. Its threshold is ${thresholdOf(fleet)}.${lacking}` : "";
    name.setCustomValidity(fleet ? lacking.trim() : "");
  };
  name.oninput();

  function learnUnlessTyped() {
    const kinds = settings.querySelector("[name=threshold_kind]");
    if (kinds.value && !settings.querySelector(`[name=${kinds.value}]`).value) kinds.value = "";
    name.oninput();
  }

  function follow(preview) {
    const { time_unit: given, time_kind: kind, time, values, signals } = (layout = preview.columns);
    machine.follow(layout);
    history.follow(preview);
    name.oninput();
    reveal(meter, kind === "number" && fleets.length > 0);
    for (const part of [settings, machine.root]) part.querySelector("[name=time_unit]").defaultValue = given ?? (kind === "timestamp" ? "h" : "");
    several.textContent = values.length > 1 && !signals.length && time !== "header" ? "Every signal gets this threshold. You can change each asset's afterwards." : "";
  }

  async function store(values, body, options, progress) {
    if (values.ended && values.restarted) throw new Error("With a restarted meter, record the failure on the asset's page instead.");
    const fleet = name.value.trim();
    // Asked again, so as not to replace the settings of a fleet that somebody made meanwhile.
    if (!existing()) {
      if ((await everyItem("v1/fleets")).some((other) => other.fleet === fleet) && fleet !== made) {
        throw new Error(`A fleet named ${fleet} has just been made. Choose the file again.`);
      }
      await send("PUT", fleetPath(fleet), { ...thresholdSettings(values), ...(options.signal && machine.read()) });
      made = fleet;
    }
    const upload = (more) => send("POST", "v1/readings", body, { ...withoutConditions(options), ...intake(values), fleet, ...more });
    return history.store(fleet, upload, progress);
  }

  const hint = "New assets join it and get its threshold. Assets that exist keep their own settings.";
  const choice = suggesting(field("Fleet", name, hint), fleets.map(({ fleet }) => fleet));
  return { nodes: [choice, known, settings, several, machine.root, history.nodes, meter, overwrite()], follow, store };
}
