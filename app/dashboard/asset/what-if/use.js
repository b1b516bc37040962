// A control for each condition and for the duty. The address holds those that were moved, as one step of a plan.

import { el, replace } from "../../core/dom.js";
import { button } from "../../core/parts.js";
import { params, setParams } from "../../core/route.js";
import { figure, withUnit } from "../../core/words.js";
import { numberInput, select } from "../../forms/fields.js";

const SLIDER_STEPS = 100;
// A slider reaches this share of the range seen beyond each end of it. The box beside it takes any number.
const REACH = 0.5;

function linked() {
  try {
    const { conditions, duty } = JSON.parse(params().plan ?? "{}");
    return { conditions: new Map(Object.entries(conditions ?? {})), duty };
  } catch {
    return { conditions: new Map() };
  }
}

function asStep({ conditions, duty }) {
  return conditions.size || duty != null ? { conditions: Object.fromEntries(conditions), duty: duty ?? undefined } : null;
}

/** Null if nothing was moved. A link may name a condition that the asset no longer has. */
export function linkedStep(known) {
  const { conditions, duty } = linked();
  return asStep({ conditions: new Map([...conditions].filter(([name]) => known.conditions.some((each) => each.name === name))), duty });
}

/** A null `name` is the duty, and a null `value` is the usual one. */
export function setUse(name, value) {
  const use = linked();
  if (name == null) use.duty = value;
  else if (value == null) use.conditions.delete(name);
  else use.conditions.set(name, value);
  setParams({ plan: asStep(use) && JSON.stringify(asStep(use)) });
}

export function useControls(onChange) {
  const list = el("div.stack");
  const reset = button("Back to usual", () => (setParams({ plan: null }), onChange()));
  const root = el("div.stack", list, el("div", reset));
  const mover = (name, scale) => (value) => (setUse(name, value == null ? null : value / scale), onChange());
  let [made, controls] = [null, []];

  function update({ conditions, duty }) {
    const kinds = JSON.stringify(conditions.map(({ name, unit, law, categories }) => [name, unit, law === "category" && categories]));
    // They are made once, since a new slider would break off a drag.
    if (kinds !== made) {
      const controlOf = (each) => (each.law === "category" ? choice : slider)(withUnit(each.name, each.unit), mover(each.name, 1), each.categories);
      controls = [...conditions.map(controlOf), slider("Duty (% of the time running)", mover(null, 100))];
      replace(list, controls.map(({ node }) => node));
      made = kinds;
    }
    const use = linked();
    conditions.forEach((each, index) => controls[index].show(use.conditions.get(each.name), each.usual, spanOf(each), each.summary));
    controls.at(-1).show(use.duty == null ? null : 100 * use.duty, 100 * duty, [0, 100]);
  }

  return { root, update };
}

function spanOf({ lowest, highest }) {
  if (lowest == null) return null;
  const reach = REACH * (highest - lowest || Math.abs(highest) || 1);
  // No load or speed lies below zero, and a power law cannot take zero.
  return [lowest >= 0 ? Math.max(lowest - reach, REACH * lowest) : lowest - reach, highest + reach];
}

const rounded = (number, digits) => Number(Number(number).toPrecision(digits));

function slider(label, move) {
  const range = el("input", { type: "range", "aria-label": `${label}, slider` });
  const box = numberInput(null, "", { "aria-label": label });
  const note = el("small");
  range.oninput = () => move(Number((box.value = range.value)));
  box.oninput = () => box.validity.badInput || move(box.value === "" ? null : box.valueAsNumber);

  function show(value, usual, span, summary) {
    range.disabled = !span;
    if (span && !range.matches(":active")) {
      const step = 10 ** Math.floor(Math.log10((span[1] - span[0]) / SLIDER_STEPS));
      const [min, max] = span.map((end) => rounded(Math.round(end / step) * step, 12));
      Object.assign(range, { min, max, step: rounded(step, 1) });
      range.value = value ?? usual;
    }
    if (box !== document.activeElement) box.value = value == null ? "" : rounded(value, 12);
    box.placeholder = usual == null ? "" : rounded(usual, 4);
    note.textContent = [usual != null && `Usually ${figure(usual, 4)}.`, summary].filter(Boolean).join(" ");
  }

  return { node: el("div.use", el("strong", label), range, box, note), show };
}

function choice(label, move, categories) {
  const control = select(null, [["", "As usual"], ...categories.map((code) => [code, String(code)])]);
  const note = el("small");
  control.ariaLabel = label;
  control.onchange = () => move(control.value === "" ? null : Number(control.value));

  function show(value, usual, _, summary) {
    control.value = value ?? "";
    note.textContent = [usual != null && `Usually ${usual}.`, summary].filter(Boolean).join(" ");
  }

  return { node: el("div.use", el("strong", label), control, note), show };
}
