// A machine's signals and conditions side by side: a small chart for each, and its part in the answer.

import { el, patch } from "../core/dom.js";
import { inOrder, isMachine, isOfHealth } from "../core/machines.js";
import { button, heading, meter } from "../core/parts.js";
import { refresh } from "../core/poll.js";
import { params, setParams } from "../core/route.js";
import { amount, figure, interval } from "../core/words.js";
import { dots, extent, line, position, rules, timeAt, timeAxis } from "./marks.js";
import { chart } from "./plot.js";

const FIRST_SHOWN = 6;
const POINTS = 400;

/** `onZoom` is told of a drag across any chart, and `onChoice` of a signal whose forecast is wanted. */
export function machinePanel(onZoom, onChoice) {
  const explanation = "The most telling first. The bar is the signal's share in the answer.";
  const signals = tileGroup("Signals", explanation, "all_signals", onZoom);
  const conditions = tileGroup("Conditions", "How it is used. Their effect on the signals is allowed for.", "all_conditions", onZoom);
  const root = el("div.stack", { hidden: true }, signals.root, conditions.root);
  let [fetchedFor, fetched] = [null, new Map()];

  /** `main` is the signal in the main chart. `readingsOf` asks the service, and is spared while `latest` holds. */
  async function update({ asset, rul, latest, main, zoom, asOf }, readingsOf) {
    // A tile of the only signal would repeat the main chart.
    root.hidden = !(isMachine(asset) || isOfHealth(rul)) || asset.names.every((name) => name === main);
    if (root.hidden) return;
    const isCondition = (name) => asset.conditions?.includes(name);
    const partOf = (name) => rul.signals.find((part) => part.name === name) ?? { name, weight: 0 };
    const limited = (part) => Number(part.threshold != null);
    const names = asset.names.toSorted(inOrder);
    const parts = names.filter((name) => !isCondition(name)).map(partOf).sort((a, b) => b.weight - a.weight || limited(b) - limited(a));
    const tiles = [
      ...signals.show(parts, (part) => caption(part, rul, part.name !== main && onChoice)),
      ...conditions.show(names.filter(isCondition).map((name) => ({ name, held: true })), ({ name }) => el("h3", name)),
    ];

    if (fetchedFor?.latest !== latest || fetchedFor.zoom !== String(zoom)) [fetchedFor, fetched] = [{ latest, zoom: String(zoom) }, new Map()];
    const kept = fetched;
    const load = async (signal) => kept.set(signal, await readingsOf({ signal, points: POINTS, from: zoom?.[0], to: zoom?.[1] }));
    await Promise.all(tiles.filter(({ part }) => !kept.has(part.name)).map(({ part }) => load(part.name)));
    const timed = (name) => kept.get(name).filter(({ flag }) => flag !== "bad_time");
    const across = zoom?.map(position) ?? extent(tiles.flatMap(({ part }) => timed(part.name).map(({ time }) => position(time))), 0.015);
    for (const { part, plot } of tiles) {
      plot.startAt(zoom);
      await plot.draw(smallFigure(part, timed(part.name), asset, across, asOf));
    }
  }

  return { root, update, close: () => [signals, conditions].forEach((group) => group.close()) };
}

/** A card of tiles. The address's parameter `everyParam` shows those beyond the first few. */
function tileGroup(title, explanation, everyParam, onZoom) {
  const grid = el("div.sensors");
  const more = button("", () => (setParams({ [everyParam]: params()[everyParam] ? null : 1 }), refresh()));
  const root = el("section.card", { "aria-label": title }, heading("h2", title, more), el("small", explanation), grid);
  const made = new Map();

  function tileOf(name) {
    if (!made.has(name)) {
      const [words, plot] = [el("div"), chart(`Readings of ${name}`, onZoom)];
      made.set(name, { words, plot, node: el("div.sensor", words, plot.root) });
    }
    return made.get(name);
  }

  function show(parts, describe) {
    const every = Boolean(params()[everyParam]);
    const tiles = parts.slice(0, every ? Infinity : FIRST_SHOWN).map((part) => ({ part, ...tileOf(part.name) }));
    for (const { part, words } of tiles) patch(words, describe(part));
    // Moving a tile would take the focus from its button.
    const moved = tiles.length !== grid.children.length || tiles.some(({ node }, index) => node !== grid.children[index]);
    if (moved) grid.replaceChildren(...tiles.map(({ node }) => node));
    more.textContent = every ? `Show the first ${FIRST_SHOWN}` : `Show all ${figure(parts.length)}`;
    more.hidden = parts.length <= FIRST_SHOWN;
    root.hidden = !parts.length;
    return tiles;
  }

  return { root, show, close: () => made.forEach(({ plot }) => plot.close()) };
}

function caption({ name, unit, level, threshold, rul, weight }, { time_unit: timeUnit, status }, onChoice) {
  const own = () =>
    rul.median == null ? "No end in sight" : `${amount(rul.median, timeUnit)} left (${interval(rul.lower, rul.upper)})`;
  const forecast = onChoice && threshold != null && button("Forecast", () => onChoice(name), { "aria-label": `Forecast of ${name}` });
  return [
    heading("h3", name, meter(weight)),
    el(
      "p",
      level?.mean != null && el("strong", amount(level.mean, unit, 4)),
      threshold != null && el("span.quiet", ` fails at ${amount(threshold, unit, 4)}`),
    ),
    heading("p", rul && status !== "failed" && own(), forecast),
  ];
}

function smallFigure({ threshold, held }, readings, asset, across, asOf) {
  if (!readings.length) return "No readings here.";
  const good = readings.filter(({ flag }) => held || !flag || flag === "repeat");
  const [times, values] = [good.map(({ time }) => time), good.map(({ value }) => value)];
  const dated = asset.time_kind === "timestamp";
  return (colours) => ({
    data: [
      held && good.length > 1
        ? line("", times, values, colours.quiet, { shape: "hv", width: 1 })
        : dots("", times, values, { size: 3, color: colours.wash("accent", 0.7) }),
    ],
    layout: {
      margin: { l: 52, r: 8, t: 4, b: dated ? 36 : 22 },
      xaxis: { type: timeAxis(asset).type, range: across.map((place) => timeAt(place, dated)), nticks: 5, automargin: false },
      yaxis: { range: extent([...values, threshold], 0.1), nticks: 4, automargin: false },
      ...rules([{ y: threshold, color: colours.failed, dash: "dash" }, { x: asOf, color: colours.text }]),
    },
  });
}
