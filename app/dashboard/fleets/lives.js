// What a fleet has learned from: its signals ranked, and its lives drawn together.

import { dots, line, rules } from "../asset/marks.js";
import { chart } from "../asset/plot.js";
import { fleetPath } from "../core/api.js";
import { el, patch } from "../core/dom.js";
import { settingsOf, VALUE } from "../core/machines.js";
import { button, heading, meter, narrowTable } from "../core/parts.js";
import { refresh } from "../core/poll.js";
import { params, setParams } from "../core/route.js";
import { counted, figure, withUnit } from "../core/words.js";

export const NOT_LEARNED = 409;

export function livesPanel(name) {
  const [plot, top, ranks] = [chart("The fleet's lives, from their first readings"), el("div"), el("div.ranks")];
  const meaning = el("small");
  const ranking = el("section.card", el("h2", "Which signals tell of failure"), meaning, ranks);
  const root = el("div.columns.wide.lives", { hidden: true }, el("section.card", top, plot.root), ranking);
  const choose = (signal) => () => (setParams({ signal }), refresh());
  let drawn;

  async function update(get, fleet) {
    const { signal } = params();
    const wanted = JSON.stringify([fleet.version, signal]);
    if (fleet.version == null || wanted === drawn || (fleet.fitting && !drawn)) return;
    const seen = await get(fleetPath(name, "lives"), { signal }).catch((error) => {
      // A link may name a signal that a newer version no longer has.
      if (error.document?.errors?.[0]?.field === "signal") setParams({ signal: null });
      else if (error.status !== NOT_LEARNED) throw error;
    });
    if (!seen) return;
    const limits = seen.signals.some((each) => thresholdIn(fleet, each.name) != null || settingsOf(fleet, each.name).relative_threshold != null);
    const lone = seen.signals.length <= 1 && (seen.signal === VALUE || (seen.signal != null && fleet.learned.failure_level != null));
    const rank = (each) => [
      each.name,
      button(withUnit(each.name, each.unit), choose(each.name), { "aria-pressed": String(each.name === seen.signal) }),
      meter(each.importance),
    ];
    meaning.textContent = `Each one's share ${limits ? "of the failures" : "in the health index"}. Choose one to draw it.`;
    patch(ranks, narrowTable(["Signal", "Share"], seen.signals.map(rank)));
    patch(
      top,
      heading("h2", lone ? "Lives" : `Lives: ${seen.signal ?? "health index"}`, signal && !limits && !lone && button("Health index", choose(null))),
      el("small", `${counted(seen.lives.length, "life", "lives")} of ${figure(fleet.learned.lives)}, each from its first reading.`),
    );
    ranking.hidden = lone || !seen.signals.length;
    root.hidden = false;
    await plot.draw(livesFigure(seen, fleet));
    drawn = wanted;
  }

  return { root, update, close: plot.close };
}

const thresholdIn = (fleet, signal) => settingsOf(fleet, signal).threshold ?? (signal === VALUE ? fleet.threshold : null);

function livesFigure({ lives, signal, signals }, fleet) {
  if (!lives.length) return "No life has enough readings yet.";
  const [failed, others] = [lives.filter((life) => life.failed_at != null), lives.filter((life) => life.failed_at == null)];
  const joined = (group, column) => group.flatMap((life) => [...life[column], null]);
  const paths = (label, group, colour) => line(label, joined(group, "time"), joined(group, "value"), colour, { width: 1 });
  const threshold = signal == null ? 1 : (thresholdIn(fleet, signal) ?? fleet.learned.failure_level?.median);
  const unit = signals.find(({ name }) => name === signal)?.unit;
  return (colours) => ({
    data: [
      paths("Failed", failed, colours.wash("quiet", 0.45)),
      paths("Not failed", others, colours.accent),
      dots("Failure", failed.map((life) => life.failed_at), failed.map((life) => life.value.at(-1)), { color: colours.failed, symbol: "x", size: 7 }),
    ].filter((trace) => trace.x.length),
    layout: {
      showlegend: true,
      xaxis: { title: withUnit("Age in running time", fleet.time_unit) },
      yaxis: { title: signal == null ? "0 is new, 1 is failed" : signal === VALUE ? unit : withUnit(signal, unit) },
      ...rules([{ y: threshold, color: colours.failed, dash: "dash" }]),
    },
  });
}
