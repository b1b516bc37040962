// The main chart: readings, the level under their noise, and where it is heading.

import { settingsOf, VALUE } from "../core/machines.js";
import { figure, moment } from "../core/words.js";
import { repairMarks, stopShades, swingLine } from "./habits.js";
import { band, dots, extent, line, position, rules, timeAt, timeAxis } from "./marks.js";

const MOST_LABELLED_LIVES = 6;

/** The chart of a learned health index. Its own history stands in for readings, to place the axes and marks. */
export function healthFigure(evidence) {
  const { asset, forecast } = evidence;
  const { time: times, mean } = forecast.filtered;
  const readings = times.map((time, index) => ({ time, value: mean[index] })).filter(({ value }) => value != null);
  if (forecast.signal == null && readings.length) return signalFigure({ ...evidence, readings, isIndex: true });
  if (!asset.names.length) return "No readings yet.";
  return forecast.signal == null || forecast.signal === VALUE
    ? "Nothing to forecast yet. Give a signal a threshold, or let its fleet learn from reported failures."
    : `No readings of ${forecast.signal} yet.`;
}

export function signalFigure({ asset, readings, lives, events, found, rul, forecast, shocks, zoom, asOf, isIndex }) {
  const { filtered, future, threshold } = forecast;
  const life = lives[rul.life - 1];
  const [born, now] = [position(life?.started_at) ?? Infinity, position(rul.time) ?? Infinity];
  const points = readings.map((reading) => ({ ...reading, at: position(reading.time) }));
  const good = points.filter(({ flag }) => !flag || flag === "repeat");
  const suspect = points.filter(({ flag }) => flag && flag !== "repeat" && flag !== "stopped");
  const stopped = points.filter(({ flag }) => flag === "stopped");
  const timed = points.filter(({ flag }) => flag !== "bad_time");
  const dated = asset.time_kind === "timestamp";

  const outermost = [timed[0]?.time, timed.at(-1)?.time, future?.time.at(-1), events.at(-1)?.time];
  // The margin leaves room for the label of a life that has no readings yet.
  const across = zoom ?? extent(outermost.map(position), lives.at(-1)?.readings ? 0.015 : 0.06);
  const within = (at) => at >= across[0] && at <= across[1];
  const levels = good.filter(({ at }) => within(at)).map(({ value }) => value);
  // Zoomed in on readings alone, the threshold may be far away, and the detail matters more.
  const showsThreshold = !zoom || across[1] >= now || !levels.length;
  const range = extent([...levels, ...(showsThreshold ? [threshold, isIndex ? 0 : null] : [])], 0.12);
  // A wild reading is drawn at the edge, or one 9999 would flatten all the rest.
  const inset = 0.02 * (range[1] - range[0]);
  const clamped = (value) => Math.min(Math.max(value, range[0] + inset), range[1] - inset);
  // So is one from a wrong clock, or a stamp of 1970 would squeeze the life into a line.
  const placed = ({ time, at }) => (at < timed[0]?.at ? timed[0].time : at > timed.at(-1)?.at ? timed.at(-1).time : time);
  const why = ({ time, flag }) => (flag === "bad_time" ? `wrong clock: ${moment(time)}` : flag);
  const repairs = events.filter(({ kind }) => kind === "repair" || kind === "sensor_change");
  const levelAt = (time) => (good.find(({ at }) => at >= position(time)) ?? good.at(-1))?.value;
  const earlierShocks = events.filter(({ kind, time }) => kind === "shock" && position(time) < born);
  const knocks = [...earlierShocks, ...shocks.filter(({ probability }) => probability >= 0.5)];
  const isLater = (at) => asOf != null && at > now;
  const times = (items) => items.map(({ time }) => time);
  const size = good.length > 400 ? 3 : 5;
  const group = (name, keep, marker) => {
    const kept = isIndex ? [] : good.filter(({ at }) => keep(at));
    return dots(name, times(kept), kept.map(({ value }) => value), { size, ...marker });
  };

  return (colours) => {
    const data = [
      stopShades(timed, range, dated, colours.wash("quiet", 0.14)),
      {
        ...dots("While stopped", times(stopped), stopped.map(({ value }) => clamped(value)), { color: colours.wash("quiet", 0.35), size: 3 }),
        text: stopped.map(({ value }) => figure(value, 4)),
        hovertemplate: "Stopped: %{text} at %{x}<extra></extra>",
        legendgroup: "stopped",
        showlegend: false,
      },
      future && band("Forecast, 90%", future.time, future.lower, future.upper, colours.wash("accent", 0.14)),
      future && band("50%", future.time, future.lower_quartile, future.upper_quartile, colours.wash("accent", 0.22)),
      group("Past lives", (at) => at < born, { color: colours.wash("quiet", 0.45) }),
      group("Readings", (at) => at >= born && !isLater(at), { color: colours.wash("quiet", 0.8) }),
      group("Later readings", (at) => at >= born && isLater(at), { color: colours.wash("quiet", 0.5), symbol: "circle-open" }),
      line(isIndex ? "Health index" : "Level", filtered.time, filtered.mean, colours.accent),
      future && { ...line("Likeliest path", future.time, future.median, colours.accent, { dash: "dash" }), showlegend: false },
      forecast.swing && swingLine(forecast, colours.accent),
      {
        ...dots("Left out", suspect.map(placed), suspect.map(({ value }) => clamped(value)), { color: colours.degrading, symbol: "x", size: 8 }),
        text: suspect.map((point) => `${figure(point.value, 4)} (${why(point)})`),
        hovertemplate: "Left out: %{text} at %{x}<extra></extra>",
      },
      dots("Shock", times(knocks), knocks.map(({ time }) => levelAt(time)), { color: colours.shock, symbol: "diamond", size: 10 }),
      repairMarks("Repair", repairs, levelAt, { color: colours.healthy }),
      repairMarks("Repair found", found, levelAt, { color: colours.healthy, symbol: "circle-open", line: { width: 2 } }),
    ];
    const labelled = lives.length <= MOST_LABELLED_LIVES;
    const ends = ({ life, failed_at: failed, replaced_at: replaced }) => [
      { x: replaced, color: colours.quiet, dash: "solid", text: labelled && `Life ${life + 1}` },
      { x: failed, color: colours.failed, text: labelled && "Failed", before: true },
    ];
    const layout = {
      showlegend: true,
      xaxis: { ...timeAxis(asset), range: across.map((place) => timeAt(place, dated)) },
      yaxis: { range, title: isIndex ? "0 is new, 1 is failed" : settingsOf(asset, forecast.signal).unit },
      ...rules([
        { y: threshold, color: colours.failed, dash: "dash", text: isIndex ? "Usual at failure" : `Threshold ${figure(threshold, 4)}` },
        { x: rul.onset, color: colours.degrading, text: "Wear began", low: true },
        asOf != null && { x: rul.time, color: colours.text, text: "As of", before: true },
        ...lives.flatMap(ends),
      ]),
    };
    return { data: data.filter((trace) => trace?.x?.length), layout };
  };
}
