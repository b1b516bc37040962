// The forecast as usual and under a plan, on one chart.

import { settingsOf } from "../../core/machines.js";
import { band, extent, line, position, rules, timeAt, timeAxis } from "../marks.js";

const LAST_DATE = Date.UTC(9999, 0);

/** Far enough for a forecast to show the failure. Null leaves it to the service. */
export const horizonOf = ({ median, upper }) => (median ? 1.1 * Math.min(upper ?? Infinity, 3 * median) : null);

/** The plan is steady, so each path is today's at another pace: the one at which it ends when the plan's RUL says. */
function paths({ future, threshold, time, signal }, usual, planned) {
  const own = (prediction) => prediction.signals.find(({ name }) => name === signal)?.rul ?? prediction.rul;
  const ratio = (quantile) => (own(usual)[quantile] && own(planned)?.[quantile] ? own(planned)[quantile] / own(usual)[quantile] : null);
  const now = position(time);
  if (ratio("median") == null) return null;
  const path = (levels, quantile) => ({ x: future.time.map((each) => now + (position(each) - now) * (ratio(quantile) ?? ratio("median"))), y: levels });
  const [early, late] = threshold > future.median[0] ? [future.upper, future.lower] : [future.lower, future.upper];
  return { early: path(early, "lower"), median: path(future.median, "median"), late: path(late, "upper") };
}

export function comparedFigure(asset, forecast, usual, planned) {
  const { filtered, future, threshold, signal } = forecast;
  if (!future || future.time.includes(null)) return "There is no forecast to draw.";
  const dated = asset.time_kind === "timestamp";
  const moved = planned && paths(forecast, usual, planned);
  const now = position(forecast.time);
  const end = Math.max(position(future.time.at(-1)), moved ? moved.median.x.at(-1) : now);
  // The past is there for scale, and gets a third of the width at most.
  const start = Math.max(position(filtered.time[0]) ?? now, now - (end - now) / 2);
  const range = extent([...filtered.mean.filter((_, index) => position(filtered.time[index]) >= start), future.median[0], threshold], 0.12);
  // A date far enough ahead cannot be written.
  const times = (places) => places.map((place) => timeAt(dated ? Math.min(place, LAST_DATE) : place, dated));
  return (colours) => ({
    data: [
      { ...line("Level", filtered.time, filtered.mean, colours.accent), showlegend: false },
      { ...band("", future.time, future.lower, future.upper, colours.wash("accent", 0.14)), showlegend: false },
      line("As usual", future.time, future.median, colours.accent, { dash: "dash" }),
      moved && {
        ...band("", [], moved.early.y, moved.late.y, colours.wash("shock", 0.16)),
        x: times([...moved.early.x, ...moved.late.x.toReversed()]),
        showlegend: false,
      },
      moved && line("What if", times(moved.median.x), moved.median.y, colours.shock),
    ].filter(Boolean),
    layout: {
      showlegend: true,
      xaxis: { ...timeAxis(asset), range: times([start, end]) },
      yaxis: { range, title: signal == null ? "0 is new, 1 is failed" : settingsOf(asset, signal).unit },
      ...rules([{ y: threshold, color: colours.failed, dash: "dash" }]),
    },
  });
}
