// A machine's names: which are conditions and by what law, and each signal's threshold and unit.

import { el } from "../core/dom.js";
import { hasLimit, inOrder, lawOf, settingsOf, VALUE } from "../core/machines.js";
import { button } from "../core/parts.js";
import { LAWS } from "../core/words.js";
import { input, numberInput, select } from "./fields.js";

const SIGNAL_ROLES = [["threshold", "Signal"], ["relative_threshold", "Signal, × first"]];
const DIRECTIONS = [["", "Either way"], ["up", "Rises"], ["down", "Falls"]];
const HINT =
  "A machine fails when its first signal reaches a threshold. With none, its fleet learns from reported failures. " +
  "“× first” takes the threshold as a multiple of the first reading. " +
  "A condition's law says how it changes the pace of wear: Arrhenius suits a temperature, and Categories a code, as for a material.";

/** `own` are the settings to edit, and `names` those of the readings. What `own` leaves out comes from `inherited`.
 * With `fixed`, the names are a file's signals, so none can be added or made a condition. */
export function signalFields(own, names, { inherited = {}, fixed = false } = {}) {
  const conditions = own.conditions ?? inherited.conditions ?? [];
  const stated = Object.keys({ ...inherited.signals, ...own.signals });
  const known = [...new Set([...names.filter((name) => name !== VALUE), ...stated, ...conditions])].sort(inOrder);
  const rows = known.map((name) => signalRow(name, own, inherited, conditions.includes(name), fixed));
  const headers = el("div.signal-row.quiet", { "aria-hidden": "true" }, ["Name", "Role", "Threshold or law", "Direction", "Unit"].map((text) => el("span", text)));
  const list = el("div.signal-rows", headers, rows.map(({ node }) => node));

  function add() {
    rows.push(signalRow("", {}, {}, false, false));
    list.append(rows.at(-1).node);
    list.lastChild.firstChild.focus();
  }

  function read() {
    const entries = rows.map((row) => row.read()).filter(({ name }) => name);
    const twice = entries.find(({ name }, index) => entries.findIndex((other) => other.name === name) < index);
    if (twice) throw new Error(`${twice.name} is listed twice. Clear one of the names.`);
    const marked = entries.filter(({ isCondition }) => isCondition).map(({ name }) => name);
    const unchanged = marked.length === conditions.length && marked.every((name) => conditions.includes(name));
    const signals = entries.filter(({ settings }) => Object.keys(settings).length).map(({ name, settings }) => [name, settings]);
    const laws = entries.filter(({ law }) => law).map(({ name, law }) => [name, law]);
    return {
      laws: laws.length ? Object.fromEntries(laws) : undefined,
      signals: signals.length ? Object.fromEntries(signals) : undefined,
      conditions: unchanged ? (own.conditions ?? undefined) : marked,
    };
  }

  const nodes = el(
    "details",
    { open: !fixed && known.length > 0 },
    el("summary", fixed ? "Thresholds and units, if you know any" : "Signals and conditions of a machine"),
    el("div.stack", el("small", HINT), list, !fixed && el("div", button("Add a signal or condition", add))),
  );
  return { nodes, read };
}

/** A machine with no signal named `value` has no use for the threshold and the stop rule that are that signal's. */
export const lacksValue = (own, names) =>
  names.length > 0 && !names.includes(VALUE) && !hasLimit(own) && (own.direction ?? own.stopped_below ?? own.stopped_above) == null;

function signalRow(name, machine, fleet, isCondition, fixed) {
  const [own, inherited] = [settingsOf(machine, name), settingsOf(fleet, name)];
  const unstated = lawOf(fleet, name) ? `Fleet: ${LAWS[lawOf(fleet, name)]}` : "Any law";
  const relative = (hasLimit(own) ? own : inherited).relative_threshold != null;
  const roles = fixed ? SIGNAL_ROLES : [...SIGNAL_ROLES, ["condition", "Condition"]];
  const fleets = inherited.threshold ?? inherited.relative_threshold;
  const named = input(null, name, { maxlength: 200, placeholder: "Name", "aria-label": "New signal or condition" });
  const controls = {
    Role: select(null, roles, isCondition ? "condition" : relative ? "relative_threshold" : "threshold"),
    Threshold: numberInput(null, own.threshold ?? own.relative_threshold, { placeholder: fleets == null ? "Threshold" : `Fleet: ${fleets}` }),
    Law: select(null, [["", unstated], ...Object.entries(LAWS)], lawOf(machine, name) ?? ""),
    Direction: select(null, DIRECTIONS, own.direction ?? ""),
    Unit: input(null, own.unit, { maxlength: 200, placeholder: inherited.unit ?? "Unit" }),
  };
  const { Role: role, Threshold: threshold, Law: law, Direction: direction, Unit: unit } = controls;
  named.oninput = () => Object.entries(controls).forEach(([label, control]) => control.setAttribute("aria-label", `${label} of ${named.value}`));
  role.onchange = () => {
    threshold.hidden = threshold.disabled = direction.disabled = role.value === "condition";
    law.hidden = !threshold.hidden;
  };
  named.oninput();
  role.onchange();

  function read() {
    const limit = !threshold.disabled && threshold.value !== "" && { [role.value]: Number(threshold.value) };
    // What has no control here, such as the signal's stop rule, stays as it was.
    const all = { ...own, threshold: null, relative_threshold: null, ...limit, direction: direction.value || null, unit: unit.value.trim() || null };
    const settings = Object.fromEntries(Object.entries(all).filter(([, value]) => value != null));
    return { name: name || named.value.trim(), isCondition: role.value === "condition", law: !law.hidden && law.value, settings };
  }

  return { node: el("div.signal-row", name ? el("strong", name) : named, Object.values(controls)), read };
}
