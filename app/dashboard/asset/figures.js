// The three small charts: when it will fail, how that answer moved, and what each choice would cost.

import { withUnit } from "../core/words.js";
import { band, dots, line, rules, timeAxis } from "./marks.js";

const absent = ({ status }) => (status === "failed" ? "It has failed." : "There is no prediction yet.");

export function densityFigure(distribution, prediction) {
  const { rul: times, pdf, cdf } = distribution;
  if (times.length < 2 || !prediction.rul) return absent(prediction);
  const { lower, median, upper } = prediction.rul;
  if (lower == null) return "No failure is in sight.";
  const likely = (_, index) => times[index] >= lower && times[index] <= (upper ?? Infinity);
  // A long thin tail would squeeze the part that matters into the corner.
  const end = Math.min(times.at(-1), 1.3 * (upper ?? Infinity), 4 * (median ?? 4 * lower));
  return (colours) => ({
    data: [
      { x: times.filter(likely), y: pdf.filter(likely), mode: "none", fill: "tozeroy", fillcolor: colours.wash("accent", 0.2), hoverinfo: "skip" },
      { ...line("", times, pdf, colours.accent), customdata: cdf, hovertemplate: "%{customdata:.0%} chance of failure within %{x:.3~r}<extra></extra>" },
    ],
    layout: {
      hovermode: "x",
      margin: { l: 12, r: 12, t: 8, b: 40 },
      xaxis: { title: withUnit("Life left", prediction.time_unit), range: [0, end] },
      yaxis: { showticklabels: false, showgrid: false, rangemode: "tozero" },
      ...rules([{ x: median, color: colours.text, text: "Median" }]),
    },
  });
}

export function historyFigure(history, asset, asOf) {
  const rows = history.filter((row) => row.rul_lower != null);
  if (rows.length < 2) return "This needs a few more predictions.";
  const column = (name) => rows.map((row) => row[name]);
  // The first guesses are vast, so the scale follows the later ones.
  const later = rows.slice(rows.length >> 2).map((row) => row.rul_median ?? row.rul_lower).sort((a, b) => a - b);
  const top = 1.8 * later[Math.floor(0.8 * (later.length - 1))] || Math.max(...column("rul_lower"), 1e-9);
  const capped = (name) => column(name).map((time) => Math.min(time ?? Infinity, 2 * top));
  return (colours) => ({
    data: [
      band("90%", column("time"), capped("rul_lower"), capped("rul_upper"), colours.wash("accent", 0.18)),
      line("Life left", column("time"), column("rul_median"), colours.accent),
    ],
    layout: {
      hovermode: "x",
      xaxis: timeAxis(asset),
      yaxis: { title: withUnit("Life left", asset.time_unit), range: [0, top] },
      ...rules([{ x: asOf, color: colours.text, text: "As of", before: true }]),
    },
  });
}

export function costFigure(advice) {
  const { curve, replace_in: due, cost_rate: best, run_to_failure_cost_rate: unplanned } = advice;
  if (curve.replace_in.length < 2) return advice.advice === "run_to_failure" ? "No failure is in sight." : absent(advice);
  const top = 1.25 * Math.max(unplanned ?? 0, 1.6 * best) || undefined;
  // Past the point where it has all but reached the cost of failure, the curve says nothing more.
  const flat = curve.replace_in.find((time, index) => time > due && curve.cost_rate[index] >= 0.98 * unplanned);
  return (colours) => ({
    data: [
      line("Cost", curve.replace_in, curve.cost_rate, colours.accent),
      due != null && {
        ...dots("Cheapest", [due], [best], { color: colours.accent, size: 10 }),
        mode: "markers+text", text: ["Cheapest"], textposition: due > 0 ? "top center" : "top right", cliponaxis: false,
      },
    ].filter(Boolean),
    layout: {
      hovermode: "x",
      xaxis: { title: withUnit("Replace in", advice.time_unit), range: due != null && flat ? [0, 1.3 * flat] : undefined },
      yaxis: { title: `Cost per ${advice.time_unit ?? "unit of time"}`, range: top && [0, top], tickformat: "~g" },
      ...rules([
        { y: unplanned, color: colours.failed, dash: "dash", text: "Run to failure" },
      ]),
    },
  });
}
