// How many failures to expect in the coming period.

import { el, patch } from "../core/dom.js";
import { assetLink, card } from "../core/parts.js";
import { refresh as refreshPage } from "../core/poll.js";
import { params, setParams } from "../core/route.js";
import { counted, figure, percent } from "../core/words.js";
import { countBars } from "./pictures.js";

// The forecast reads every asset's distribution, so it may take at most this share of the time.
const DUTY = 0.05;
// The address cannot hold an empty value, which is the API's name for no unit.
const NO_UNIT = "none";

export function expectedPanel() {
  const horizon = el("input", { type: "number", min: 0, step: "any", required: true, "aria-label": "Period" });
  const units = el("select", { "aria-label": "Unit of the period" });
  const result = el("div", el("p.quiet", "Counting…"));
  const suggested = new Map();
  let last = {};

  horizon.onchange = () => horizon.reportValidity() && change({ horizon: horizon.value, unit: units.value });
  units.onchange = () => change({ horizon: null, unit: units.value });

  function change(changes) {
    setParams(changes);
    refreshPage();
  }

  async function refresh(get, filter, overview, rows) {
    const counts = Object.entries(overview.time_units).sort((a, b) => b[1] - a[1]);
    const names = counts.map(([name]) => name || NO_UNIT);
    if (!names.length) return patch(result, el("p.quiet", "No asset to count."));
    const linked = names.includes(params().unit);
    const unit = linked ? params().unit : names[0];
    if (!suggested.get(unit)) suggested.set(unit, suggest(rows.filter((row) => (row.time_unit ?? NO_UNIT) === unit)));
    const period = (linked && params().horizon) || suggested.get(unit) || 100;

    patch(units, names.map((name) => el("option", { value: name }, name === NO_UNIT ? "units of time" : name)));
    units.value = unit;
    if (document.activeElement !== horizon) horizon.value = period;

    const query = { ...filter, horizon: period };
    const question = JSON.stringify([query, unit]);
    const began = performance.now();
    if (question === last.question && (overview === last.overview || began < last.restUntil)) return;
    const path = unit === NO_UNIT ? `v1/overview?time_unit=` : "v1/overview";
    const { forecast } = await get(path, unit === NO_UNIT ? query : { ...query, time_unit: unit });
    last = { question, overview, restUntil: began + (performance.now() - began) / DUTY };
    patch(result, inWords(forecast, names.length > 1));
  }

  const period = el("div.period", "In the next", horizon, units);
  return { root: card("Expected failures", period, result), refresh };
}

/** A round period in which something is likely to happen. */
function suggest(rows) {
  const medians = rows.map((row) => row.rul_median).filter((median) => median > 0).slice(0, 3);
  if (!medians.length) return null;
  const longest = Math.max(...medians);
  const power = 10 ** Math.floor(Math.log10(longest));
  return Number((power * [1, 2, 5, 10].find((step) => step * power >= longest)).toPrecision(1));
}

function inWords(forecast, otherUnits) {
  const { expected, lower, upper, members, likeliest, without_prediction: unknown } = forecast;
  if (!members) return el("p.quiet", "No running asset has a prediction yet.");
  const likely = likeliest.filter((member) => member.p_fail_within >= 0.05).slice(0, 3);
  const range = lower === upper ? figure(lower) : `${figure(lower)} to ${figure(upper)}`;
  return [
    el("div.expected", el("p", el("span.big", figure(Math.round(10 * expected) / 10)), el("small", `90% sure: ${range}`)), countBars(forecast)),
    likely.length > 0 &&
      el("p.footnote", likely.map(({ asset, p_fail_within: chance }) => el("span", assetLink(asset), ` ${percent(Math.min(chance, 0.999))}`))),
    el(
      "small",
      `Among ${counted(members, "running asset")}${otherUnits ? " in this unit" : ""}, from each one's latest reading.`,
      unknown > 0 && ` ${figure(unknown)} without a prediction.`,
    ),
  ];
}
