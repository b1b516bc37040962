// The asset view's inputs: the moment, the zoom and the costs.

import { keepCosts } from "../core/advice.js";
import { el } from "../core/dom.js";
import { button } from "../core/parts.js";
import { refresh } from "../core/poll.js";
import { params, setParams } from "../core/route.js";
import { moment } from "../core/words.js";
import { openForm } from "../forms/dialog.js";
import { field, numberInput, row, valuesOf } from "../forms/fields.js";
import { timeInput } from "../forms/records.js";
import { position, timeAt } from "./marks.js";

const SLIDING_PAUSE_MS = 120;

export function viewAsOf(time) {
  setParams({ as_of: time });
  refresh();
}

/** A slider over the moments of a life at which there was a prediction. */
export function momentControl() {
  const slider = el("input", { type: "range", id: "moment", min: 0, max: 0 });
  const shown = el("output", { for: "moment" });
  const now = button("Back to now", () => (viewAsOf(null), slider.focus()));
  let [rows, asset, isLatestLife, sliding] = [[], null, true, null];

  function say(time) {
    shown.textContent = slider.ariaValueText = time == null ? "now" : moment(time, asset.time_unit);
  }

  slider.oninput = () => {
    const time = isLatestLife && slider.value === slider.max ? null : rows[slider.value].time;
    say(time);
    clearTimeout(sliding);
    sliding = setTimeout(() => ((sliding = null), viewAsOf(time)), SLIDING_PAUSE_MS);
  };

  function choose() {
    const time = Object.assign(timeInput("as_of", asset.time_kind), { required: true });
    const dated = asset.time_kind === "timestamp";
    const submit = (values) => viewAsOf(dated ? timeAt(position(values.as_of), true) : Number(values.as_of));
    openForm({ title: "What was known then?", fields: field(dated ? "Time (UTC)" : "Time", time), action: "Show", submit });
  }

  function update(history, latest, life, asOf) {
    if (sliding) return;
    [rows, asset, isLatestLife] = [history, latest, life === latest.summary.life];
    slider.max = Math.max(rows.length - 1, 0);
    slider.value = asOf == null ? slider.max : rows.findLastIndex(({ time }) => position(time) <= position(asOf));
    slider.disabled = rows.length < 2;
    now.disabled = asOf == null;
    root.hidden = !asset.time_kind;
    say(asOf);
  }

  const label = el("label", { for: "moment" }, "See it as of");
  const root = el("div.moment", { hidden: true }, label, slider, shown, button("Pick a time", choose), now);
  return { root, update, close: () => clearTimeout(sliding) };
}

/** What a drag does, for the keyboard and for touch. */
export function zoomButtons(signal, startOfLife) {
  const move = (change) => () => {
    const range = signal.range();
    if (!range) return;
    const [first, last] = range.map(position);
    signal.zoomTo(change(first, last, last - first).map((place) => timeAt(place, typeof range[0] === "string")));
  };
  const thisLife = (first, last) => (startOfLife() < last ? [startOfLife(), last] : [first, last]);
  return [
    button("‹", move((first, last, span) => [first - span / 3, last - span / 3]), { "aria-label": "Earlier" }),
    button("›", move((first, last, span) => [first + span / 3, last + span / 3]), { "aria-label": "Later" }),
    button("+", move((first, last, span) => [first + span / 4, last - span / 4]), { "aria-label": "Zoom in" }),
    button("−", move((first, last, span) => [first - span / 2, last + span / 2]), { "aria-label": "Zoom out" }),
    button("This life", move(thisLife)),
    button("Show all", () => signal.zoomTo(null)),
  ];
}

export function costControl() {
  const positive = { min: 1e-9, max: 1e15, required: true };
  const form = el(
    "form.costs",
    row(
      field("Planned cost", numberInput("planned_cost", "", positive)),
      field("Failure cost", numberInput("failure_cost", "", positive)),
      field("Spare's lead time", numberInput("lead_time", "", { min: 0, max: 1e15, required: true })),
    ),
  );
  let asset;
  form.onchange = () => {
    if (!asset || !form.reportValidity()) return;
    keepCosts(asset, valuesOf(form));
    setParams(valuesOf(form));
    refresh();
  };

  function update(latest, costs) {
    asset = latest;
    for (const control of form.elements) if (control !== document.activeElement) control.value = costs[control.name];
  }

  return { root: form, update };
}

/** A time in the address, as the API would give it. */
export function linkedTime(name) {
  const text = params()[name];
  return text ? (Number.isNaN(Number(text)) ? text : Number(text)) : null;
}
