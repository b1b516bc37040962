// The hardest use at which the asset lasts until a date, at a risk that the user accepts.

import { assetPath, send } from "../../core/api.js";
import { el, patch } from "../../core/dom.js";
import { button } from "../../core/parts.js";
import { params, setParams } from "../../core/route.js";
import { amount, moment, percent, withUnit } from "../../core/words.js";
import { field, input, numberInput, row, select } from "../../forms/fields.js";
import { placesPerUnit, position } from "../marks.js";
import { setUse } from "./use.js";

const DEFAULT_RISK = 10;
const SHOWN_DIGITS = 3;

export function limitControl(name, onChange) {
  const controls = { until: input("until", ""), risk: numberInput("risk", "", { min: 0.01, max: 99, required: true }), vary: select("vary", []) };
  const { until, risk, vary } = controls;
  const [when, result] = [field("Last until", until), el("div.stack", { "aria-live": "polite" })];
  const root = el("form.limit.stack", el("h3", "How hard can it run?"), row(when, field("Risk of failing before (%)", risk), field("By changing", vary)), result);
  root.onsubmit = (event) => event.preventDefault();
  root.oninput = ({ target }) => (setParams({ [target.name]: target.value }), onChange());
  const say = (text) => patch(result, el("p.quiet", text));

  function fill({ time_kind: kind, time_unit: unit }, conditions) {
    const dated = kind === "timestamp";
    Object.assign(until, dated ? { type: "datetime-local" } : { type: "number", step: "any" });
    when.firstChild.textContent = withUnit("Last until", dated ? "UTC" : unit);
    // The prefix keeps a condition that is named "duty" apart from the duty.
    const ordered = conditions.filter(({ law }) => law !== "category").toSorted((a, b) => b.can_tell - a.can_tell);
    const choices = [...ordered.map((each) => [`=${each.name}`, each.name]), ["duty", "The duty"]];
    patch(vary, choices.map(([value, label]) => el("option", { value }, label)));
    const usual = { until: "", risk: DEFAULT_RISK, vary: ordered[0]?.can_tell ? choices[0][0] : "duty" };
    for (const [key, control] of Object.entries(controls)) if (control !== document.activeElement) control.value = params()[key] ?? usual[key];
    if (!vary.value) vary.value = usual.vary;
  }

  async function update({ asset, rul, asOf }, { conditions }, step, isLatest) {
    fill(asset, conditions);
    const dated = asset.time_kind === "timestamp";
    if (!until.value) return say(`Give the ${dated ? "date" : "time"} that it must reach, such as that of the next shutdown.`);
    if (!risk.validity.valid) return say("Give a risk from 0.01% to 99%.");
    const horizon = ((dated ? position(until.value) : until.valueAsNumber) - position(rul.time)) / placesPerUnit(rul);
    if (!(horizon > 0)) return say(`Give a time after the latest reading, which is at ${moment(rul.time, rul.time_unit)}.`);
    const varied = conditions.find((each) => `=${each.name}` === vary.value);
    const query = { horizon, risk: risk.valueAsNumber / 100, condition: varied?.name, as_of: asOf };
    const found = await send("POST", assetPath(name, "what-if/limit"), { plan: step ? [step] : [] }, query);
    if (isLatest()) patch(result, inWords(found, varied, (value) => (setUse(found.condition, value), onChange())));
  }

  return { root, update, clear: () => patch(result) };
}

/** Toward the gentle side, so that the figure shown is itself within the risk. */
function safelyRounded(value, side) {
  const step = 10 ** (Math.floor(Math.log10(Math.abs(value) || 1)) - SHOWN_DIGITS + 1);
  return Number(((side === "at_most" ? Math.floor : Math.ceil)(Number((value / step).toPrecision(12))) * step).toPrecision(12));
}

function inWords({ outcome, value, side, p_fail_within: chance, warnings }, varied, onTry) {
  if (outcome === "no_prediction") return el("p", "There is no prediction to go by.");
  if (outcome === "cannot_tell") return el("p", `${varied.summary} So there is no limit to give.`);
  const limit = outcome === "found" ? safelyRounded(value, side) : value;
  const [subject, shown] = varied ? [varied.name, amount(limit, varied.unit)] : ["Duty", `${amount(100 * limit)}%`];
  const [headline, note] = {
    found: [`${subject} at ${side === "at_most" ? "most" : "least"} ${shown}`, `Held there from now on, its risk of failing before then is ${percent(chance)}.`],
    any: ["No need to ease off", `Even at ${shown}, ${varied ? `the hardest ${subject} seen` : "running all the time"}, the risk is ${percent(chance)}.`],
    none: ["Easing this is not enough", `${subject} at ${shown} comes nearest, with a risk of ${percent(chance)}.`],
  }[outcome];
  return [
    el("div", el("p.big", headline), el("p", note, " ", button("Show this forecast", () => onTry(limit)))),
    warnings.length > 0 && el("ul.warnings", warnings.map((text) => el("li", text.replaceAll("`", "")))),
  ];
}
