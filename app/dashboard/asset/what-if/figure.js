// The forecast as usual and under a plan, on one chart.

import { settingsOf } from "../../core/machines.js";
import { band, extent, line, placesPerUnit, position, rules, timeAt, timeAxis } from "../marks.js";

const LAST_DATE = Date.UTC(9999, 0);

/** Far enough for a forecast to show the failure. Null leaves it to the service. */
export const horizonOf = ({ median, upper }) => (median ? 1.2 * Math.min(upper ?? Infinity, 3 * median) : null);

/** How long after `now` the levels reach the threshold. Null if they do not. */
function arrival(places, levels, threshold, now) {
  const index = levels.findIndex((level) => level != null && (level - threshold) * (levels[0] - threshold) <= 0);
  if (index < 1) return null;
  const share = (threshold - levels[index - 1]) / (levels[index] - levels[index - 1]);
  return places[index - 1] + share * (places[index] - places[index - 1]) - now;
}

/** A steady plan changes only the pace. So each path is today's, stretched to end when `shown` says that the life does. */
function paths({ future, threshold, time, signal }, usual, shown) {
  const own = (prediction) => prediction.signals.find(({ name }) => name === signal)?.rul ?? prediction.rul;
  const [now, places, before, after] = [position(time), future.time.map(position), own(usual), own(shown)];
  if (shown !== usual && !(before.median && after?.median)) return null;
  const perUnit = placesPerUnit(usual);
  const path = (levels, quantile) => {
    const [from, to] = [arrival(places, levels, threshold, now) ?? before[quantile] * perUnit, after[quantile] * perUnit];
    const stretch = from && to ? to / from : after.median / before.median || 1;
    return { x: places.map((place) => now + (place - now) * stretch), y: levels };
  };
  const [early, late] = threshold > future.median[0] ? [future.upper, future.lower] : [future.lower, future.upper];
  return { early: path(early, "lower"), median: path(future.median, "median"), late: path(late, "upper") };
}

export function comparedFigure(asset, forecast, usual, planned) {
  const { filtered, future, threshold, signal } = forecast;
  if (!future || future.time.includes(null)) return "There is no forecast to draw.";
  const dated = asset.time_kind === "timestamp";
  const [today, moved] = [paths(forecast, usual, usual), planned && paths(forecast, usual, planned)];
  const now = position(forecast.time);
  const end = Math.max(today.median.x.at(-1), moved?.median.x.at(-1) ?? now);
  // The past is there for scale, and gets a third of the width at most.
  const start = Math.max(position(filtered.time[0]) ?? now, now - (end - now) / 2);
  const range = extent([...filtered.mean.filter((_, index) => position(filtered.time[index]) >= start), future.median[0], threshold], 0.12);
  // A date far enough ahead cannot be written.
  const times = (places) => places.map((place) => timeAt(dated ? Math.min(place, LAST_DATE) : place, dated));
  const drawn = (label, { early, median, late }, colours, colour, style) => [
    { ...band("", [], early.y, late.y, colours.wash(colour, 0.15)), x: times([...early.x, ...late.x.toReversed()]), showlegend: false },
    line(label, times(median.x), median.y, colours[colour], style),
  ];
  return (colours) => ({
    data: [
      { ...line("Level", filtered.time, filtered.mean, colours.accent), showlegend: false },
      ...drawn("As usual", today, colours, "accent", { dash: "dash" }),
      ...(moved ? drawn("What if", moved, colours, "shock") : []),
    ],
    layout: {
      showlegend: true,
      xaxis: { ...timeAxis(asset), range: times([start, end]) },
      yaxis: { range, title: signal == null ? "0 is new, 1 is failed" : settingsOf(asset, signal).unit },
      ...rules([{ y: threshold, color: colours.failed, dash: "dash" }]),
    },
  });
}
