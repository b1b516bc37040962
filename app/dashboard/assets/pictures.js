// The small charts of the list, as plain SVG so that it needs no chart library.

import { svg } from "../core/dom.js";
import { figure } from "../core/words.js";

const [WIDTH, HEIGHT, MARGIN] = [104, 30, 3];
const MOST_DECADES = 4;
const compact = new Intl.NumberFormat("en", { notation: "compact" });

export function sparkline(values, threshold) {
  const levels = threshold == null ? values : [...values, threshold];
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const x = (index) => (MARGIN + ((WIDTH - 2 * MARGIN) * index) / (values.length - 1)).toFixed(1);
  const y = (value) => (HEIGHT - MARGIN - (HEIGHT - 2 * MARGIN) * (high > low ? (value - low) / (high - low) : 0.5)).toFixed(1);
  return svg(
    "svg.sparkline",
    { width: WIDTH, height: HEIGHT, "aria-hidden": "true" },
    values.length > 1 && [
      threshold != null && svg("line.threshold", { x1: 0, x2: WIDTH, y1: y(threshold), y2: y(threshold) }),
      svg("polyline", { points: values.map((value, index) => `${x(index)},${y(value)}`).join(" ") }),
      svg("circle", { cx: x(values.length - 1), cy: y(values.at(-1)), r: 2.5 }),
    ],
  );
}

/** Whole powers of ten. It is logarithmic because a healthy asset may have a thousand times longer to live. */
export function sharedAxis(rows) {
  const logs = (pick) => rows.flatMap(pick).filter((end) => end > 0).map(Math.log10);
  // A healthy asset's far end is mere guesswork, and would squeeze the bars that matter.
  const ends = logs((row) => (row.status === "healthy" ? row.rul_lower : [row.rul_lower, row.rul_median, row.rul_upper]));
  if (!ends.length) return { ticks: [] };
  // One asset about to fail must not push all the others off the far end.
  const typical = logs((row) => row.rul_lower).sort((a, b) => a - b);
  const first = Math.floor(Math.max(Math.min(...ends), (typical[typical.length >> 1] ?? -Infinity) - 2));
  const last = Math.min(Math.max(Math.ceil(Math.max(...ends)), first + 1), first + MOST_DECADES);
  const share = (time) => (time == null ? Infinity : (Math.log10(time) - first) / (last - first));
  return {
    ticks: Array.from({ length: last - first + 1 }, (_, step) => 10 ** (first + step)),
    share,
    place: (time) => 4 + 92 * Math.min(Math.max(share(time), 0), 1),
  };
}

export function axisLabels({ ticks, place }) {
  const text = (tick) => (tick >= 1e4 && tick < 1e15 ? compact.format(tick) : figure(tick, 1));
  const label = (tick) => svg("text", { x: `${place(tick)}%`, y: 12 }, text(tick));
  return svg("svg.axis", { width: "100%", height: 15, "aria-hidden": "true" }, ticks.map(label));
}

/** An arrowhead stands for an end beyond the axis. */
export function intervalBar(row, { ticks, place, share }) {
  const at = (time) => `${place(time)}%`;
  const arrow = (time, d) => svg("svg", { x: at(time), y: "50%" }, svg("path", { d }));
  const { rul_lower: lower, rul_median: median, rul_upper: upper } = row;
  return svg(
    "svg.interval",
    { width: "100%", height: "100%", "aria-hidden": "true" },
    ticks.map((tick) => svg("line.grid", { x1: at(tick), x2: at(tick), y1: 0, y2: "100%" })),
    ticks.length > 0 && lower != null && row.status !== "failed" && [
      svg("line.bar", { x1: at(lower), x2: at(upper), y1: "50%", y2: "50%" }),
      share(lower) < 0 && arrow(lower, "M-4-5v10l-7-5z"),
      share(upper) > 1 && arrow(upper, "M4-5v10l7-5z"),
      share(median) >= 0 && share(median) <= 1 && svg("circle", { cx: at(median), cy: "50%", r: 5 }),
    ],
  );
}

/** The chance of each number of failures, with the 90% interval in full colour. */
export function countBars({ probabilities, lower, upper }) {
  const margin = Math.max(2, Math.ceil((upper - lower) / 3));
  const [first, last] = [Math.max(lower - margin, 0), Math.min(upper + margin, probabilities.length - 1)];
  const shown = probabilities.slice(first, last + 1);
  const [tallest, step] = [Math.max(...shown), 100 / Math.max(shown.length, 5)];
  const bar = (chance, index) => {
    const [count, height] = [first + index, Math.max((44 * chance) / tallest, 1)];
    const box = { x: `${step * (index + 0.1)}%`, width: `${step * 0.8}%`, y: 45 - height, height };
    const labelled = shown.length <= 10 || count === lower || count === upper;
    return [
      svg(count >= lower && count <= upper ? "rect.likely" : "rect", box),
      labelled && svg("text", { x: `${step * (index + 0.5)}%`, y: 58 }, figure(count)),
    ];
  };
  return svg("svg.counts", { width: "100%", height: 60, "aria-hidden": "true" }, shown.map(bar));
}
