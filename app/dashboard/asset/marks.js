// The pieces that charts are made of, and the two kinds of time on an axis.

import { DURATIONS, withUnit } from "../core/words.js";
import { plain } from "./plot.js";

/** Any time as a number, to compare and to interpolate. Plotly writes dates with a space and no zone. */
export function position(time) {
  if (typeof time !== "string") return time;
  const text = time.replace(" ", "T");
  return Date.parse(/T.*\d$/.test(text) && !/[+-]\d\d:\d\d$/.test(text) ? `${text}Z` : text);
}

/** How far `position` moves in one unit of a prediction's RUL. */
export const placesPerUnit = ({ time, time_unit: unit }) => (typeof time === "string" ? 1000 * DURATIONS.find(([name]) => name === unit)[1] : 1);

export const timeAt = (place, dated) => (dated ? new Date(place).toISOString() : place);

export const timeAxis = ({ time_kind: kind, time_unit: unit }) =>
  kind === "timestamp" ? { type: "date", title: "Time (UTC)" } : { type: "linear", title: withUnit("Time", unit) };

export const line = (name, x, y, color, style = {}) => ({
  name, x, y, mode: "lines", line: { color, width: 2, ...style }, hovertemplate: `${plain(name)} %{y:.4~g} at %{x}<extra></extra>`,
});

export const dots = (name, x, y, marker) => ({ ...line(name, x, y), mode: "markers", marker });

export const band = (name, x, lower, upper, fillcolor) => ({
  name, x: [...x, ...x.toReversed()], y: [...lower, ...upper.toReversed()],
  mode: "none", fill: "toself", fillcolor, hoverinfo: "skip",
});

/** Lines across the plot with their labels, for the layout. Each is `{x or y, color, text, dash, low}`. */
export function rules(list) {
  const given = list.filter((rule) => rule && (rule.x ?? rule.y) != null);
  const span = ({ x, y }) =>
    x == null ? { xref: "paper", x0: 0, x1: 1, y0: y, y1: y } : { yref: "paper", y0: 0, y1: 1, x0: x, x1: x };
  const place = ({ x, y, low }) =>
    x == null
      ? { xref: "paper", x: 0, y, yanchor: "bottom" }
      : { yref: "paper", y: low ? 0 : 1, x, yanchor: low ? "bottom" : "top" };
  return {
    shapes: given.map((rule) => ({ type: "line", line: { color: rule.color, width: 1.25, dash: rule.dash ?? "dot" }, ...span(rule) })),
    annotations: given.filter((rule) => rule.text).map((rule) => ({
      text: plain(rule.text), showarrow: false, xanchor: rule.before ? "right" : "left", font: { color: rule.color, size: 11 }, ...place(rule),
    })),
  };
}

export function extent(values, margin = 0) {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b), Infinity);
  const high = finite.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!finite.length) return [0, 1];
  const padding = high > low ? margin * (high - low) : Math.abs(low) * 1e-6 + 1;
  return [low - padding, high + padding];
}
