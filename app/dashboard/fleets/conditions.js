// Life against each of a fleet's conditions: the lives, the fitted law with its band, and its coefficient.

import { band, dots, extent, line, rules } from "../asset/marks.js";
import { chart } from "../asset/plot.js";
import { fleetPath } from "../core/api.js";
import { el, patch, replace } from "../core/dom.js";
import { heading } from "../core/parts.js";
import { amount, interval, LAWS, withUnit } from "../core/words.js";
import { NOT_LEARNED } from "./lives.js";

const COEFFICIENTS = { arrhenius: "Activation energy", power: "Exponent", log_linear: "Slope of the log of the pace" };
const EXPLANATION =
  "The band is the 90% interval of the median life, with the other conditions as usual. " +
  "These are associations: something else that changed along with a condition may be the cause.";

export function conditionsPanel(name) {
  const [grid, note] = [el("div.sensors.laws"), el("p.quiet")];
  const root = el("section.card", { "aria-label": "Life against conditions", hidden: true }, el("h2", "Life against conditions"), el("small", EXPLANATION), note, grid);
  let [drawn, plots] = [null, []];
  const close = () => plots.splice(0).forEach((plot) => plot.close());

  async function update(get, fleet) {
    const wanted = JSON.stringify([fleet.version, fleet.fitting, fleet.conditions, fleet.laws]);
    if (wanted === drawn) return;
    root.hidden = !fleet.conditions?.length;
    // What is in view stays until the next version is ready.
    if (root.hidden || (fleet.fitting && plots.length)) return;
    const ask = () => get(fleetPath(name, "conditions")).catch((error) => (error.status === NOT_LEARNED ? null : Promise.reject(error)));
    const learned = fleet.version == null || fleet.fitting ? null : await ask();
    patch(note, !learned && (fleet.fitting ? "Learning…" : "Choose Learn now. Assets that have not failed teach too."));
    close();
    const conditions = learned?.conditions ?? [];
    plots = conditions.map((each) => chart(`Life against ${each.name}`));
    replace(grid, conditions.map((each, index) => el("div.sensor", caption(each), plots[index].root)));
    await Promise.all(conditions.map((each, index) => plots[index].draw(lawFigure(each, learned.time_unit))));
    drawn = wanted;
  }

  return { root, update, close };
}

function caption({ name, law, can_tell: canTell, coefficient, summary }) {
  const unit = coefficient?.unit === "exponent" ? null : coefficient?.unit;
  const figures = () => [
    el("strong", `${COEFFICIENTS[law]} ${amount(coefficient.value, unit)}`),
    ` (90% sure: ${interval(coefficient.lower, coefficient.upper, unit)})`,
  ];
  const verdict = canTell || law === "none" ? LAWS[law] : "The data cannot tell";
  return el("div", heading("h3", name, el("span.tag", verdict)), canTell && coefficient && el("p", figures()), el("small", summary));
}

function lawFigure({ name, unit, law, lives, curve }, timeUnit) {
  if (!lives.length) return "No life has a value of it yet.";
  const column = (rows, key) => rows.map((row) => row[key]);
  const marks = (label, rows, marker) => dots(label, column(rows, "value"), column(rows, "length"), marker);
  const known = curve.filter(({ median, lower, upper }) => median && lower && upper);
  const [values, median, lower, upper] = ["value", "median", "lower", "upper"].map((key) => column(known, key));
  const [shortest, longest] = extent([...lower, ...upper, ...column(lives, "length")]);
  // Over a power of ten or two, plotly would label every digit.
  const dtick = longest > 8 * shortest && longest < 1000 * shortest ? "D2" : undefined;
  const isCategory = law === "category";
  const bars = { type: "data", array: upper.map((end, index) => end - median[index]), arrayminus: lower.map((end, index) => median[index] - end) };
  return (colours) => ({
    data: [
      ...(isCategory
        ? [{ ...dots("Median life", values, median, { color: colours.accent, size: 9 }), error_y: { ...bars, color: colours.accent } }]
        : [{ ...band("90%", values, lower, upper, colours.wash("accent", 0.18)), showlegend: false }, line("Median life", values, median, colours.accent)]),
      marks("Failed", lives.filter(({ failed }) => failed), { color: colours.failed, symbol: "x", size: 7 }),
      marks("Not failed", lives.filter(({ failed }) => !failed), { color: colours.quiet, symbol: "triangle-up-open", size: 8 }),
    ].filter((trace) => trace.x.length),
    layout: {
      showlegend: true,
      xaxis: { title: withUnit(name, unit), ...(isCategory && { tickvals: [...new Set([...values, ...column(lives, "value")])] }) },
      yaxis: { title: withUnit("Life in running time", timeUnit), type: "log", dtick, minorloglabels: "complete" },
      ...rules([]),
    },
  });
}
