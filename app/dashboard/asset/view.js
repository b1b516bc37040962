// One asset: the answer, the evidence, and how the answer came about.

import { editRule } from "../alerts/rules.js";
import { alertTable } from "../alerts/table.js";
import { costsOf } from "../core/advice.js";
import { assetPath } from "../core/api.js";
import { el, patch } from "../core/dom.js";
import { isMachine, isOfHealth, VALUE } from "../core/machines.js";
import { button, card, fleetLink, heading, statusLabel, tagLabels } from "../core/parts.js";
import { action, refresh } from "../core/poll.js";
import { params, setParams } from "../core/route.js";
import { moment } from "../core/words.js";
import { deleteAsset, editAsset } from "../forms/asset.js";
import { addReading, recordEvent } from "../forms/records.js";
import { costControl, linkedTime, momentControl, zoomButtons } from "./controls.js";
import { foundEvents, recordedEvents } from "./events.js";
import { costFigure, densityFigure, historyFigure } from "./figures.js";
import { lifeTable } from "./lives.js";
import { machinePanel } from "./machine.js";
import { position, timeAt } from "./marks.js";
import { parameterList } from "./parameters.js";
import { chart, loadPlotly } from "./plot.js";
import { healthFigure, signalFigure } from "./signal.js";
import { standsAtTimes, verdict } from "./verdict.js";
import { whatIfPanel } from "./what-if/panel.js";

const POINTS = 1200;
// Stopped readings get only a quarter of the points, and the shading needs the ends of each stop.
const POINTS_WITH_STOPS = 4000;

/** The signal of a machine's forecast, if it has readings. Otherwise null. */
const mainSignal = ({ signal }, { names }) => (names.includes(signal) ? signal : null);

export function view(name) {
  // It loads beside the data. If that fails, the first chart asks again and reports it.
  loadPlotly().catch(() => {});
  const [labels, answer, parameters, lives, alerts] = ["div.labels", "div.stack", "div", "div.stack", "div"].map((spec) => el(spec));
  const signal = chart("Readings, level, forecast and threshold", onZoom);
  const [density, history, cost] = ["Chance of each life left", "Predictions over time", "Cost of each replacement time"].map((label) => chart(label));
  const [slider, costs] = [momentControl(), costControl()];
  const machine = machinePanel(signal.zoomTo, (chosen) => (setParams({ signal: chosen }), refresh(), signal.root.scrollIntoView({ block: "center" })));
  const whatIf = whatIfPanel(name);
  const subject = el("span", "Signal and forecast");
  let stored, drawn, born;

  function onZoom(range) {
    const [from, to] = range?.map((end) => timeAt(position(end), typeof end === "string")) ?? [];
    setParams({ from, to });
    refresh();
  }

  const linkedZoom = () => {
    const ends = [linkedTime("from"), linkedTime("to")];
    return ends.includes(null) ? null : ends;
  };
  signal.startAt(linkedZoom());

  const failureReported = () => stored.lives.at(-1)?.outcome === "failed";
  const actions = [
    button("Record an event", action(() => recordEvent(stored.asset, failureReported())), { class: "primary" }),
    button("Add readings", action(() => addReading(stored.asset))),
    button("Settings", action(() => editAsset(name))),
    button("Delete", action(() => deleteAsset(name))),
  ];
  const explained = (title, explanation, ...content) => card(title, el("small", explanation), content);
  const found = el("div");
  const findings = explained("Found in the signal", "Nobody recorded these. The prediction allows for each unless you dismiss it.", found);
  // A note changes no prediction, so no ETag tells of it.
  const onNote = () => void (drawn = stored.latest = null);
  const body = el(
    "div.stack",
    { hidden: true },
    answer,
    el("section.card.signal", heading("h2", subject, zoomButtons(signal, () => born)), signal.root, slider.root),
    whatIf.root,
    machine.root,
    findings,
    el(
      "div.columns",
      explained("When it will fail", "Higher is likelier. The shaded part holds 90%.", density.root),
      explained("How the prediction moved", "Each point knew only the readings up to its time.", history.root),
      explained("Cost of waiting", "Too early wastes life; too late risks a failure.", cost.root, costs.root),
    ),
    el("div.columns.wide", card("What the model sees", parameters), card("Lives and events", lives)),
    el("section.card", heading("h2", "Alerts", button("New alert rule", action(() => editRule({ asset: name })))), alerts),
  );
  const top = heading("div.title", [el("h1", name), labels], actions);
  top.lastChild.hidden = true;

  async function showAnswer(get, latest) {
    const ask = (route, query) => get(assetPath(name, route), query);
    const items = async (route, query) => (await ask(route, query)).items;
    const [asOf, zoom] = [linkedTime("as_of"), linkedZoom()];
    const at = { as_of: asOf, wait: 0 };
    const points = standsAtTimes(latest) ? POINTS_WITH_STOPS : POINTS;
    // The latest prediction's ETag covers the readings and events too, which have none of their own.
    const current = stored?.latest === latest ? stored : { latest };
    // A lone signal's readings need not wait for the answer that says which signal to draw.
    if (current !== stored && latest.limited_by === VALUE) Object.assign(current, { main: VALUE, readings: items("readings", { points }) });
    // A failure shows where it is awaited. Until then it must not count as unhandled.
    Promise.resolve(current.readings).catch(() => {});
    if (current !== stored) {
      const asked = [ask(""), items("lives"), items("events"), items("events", { detected: true })];
      [current.asset, current.lives, current.events, current.found] = await Promise.all(asked);
    }
    const { asset } = current;
    const prices = costsOf(asset, params());
    // A reading may arrive between two requests, and every figure must be of the same moment.
    const alike = async (route, query) => {
      const reply = await ask(route, query);
      const moved = asOf == null && latest.time != null && reply.time !== latest.time;
      return moved ? ask(route, { ...query, as_of: latest.time }) : reply;
    };
    const chosen = latest.signals.find((part) => part.name === params().signal && part.threshold != null)?.name;
    const [rul, advice, shocks, forecast, distribution] = await Promise.all([
      asOf == null ? latest : ask("rul", at),
      alike("maintenance", { ...at, ...prices }),
      items("shocks", at),
      alike("forecast", { ...at, signal: chosen }),
      alike("rul/distribution", at),
    ]);

    patch(
      labels,
      statusLabel(rul.status),
      !rul.running && el("span.tag.stopped", "Stopped"),
      asset.fleet && el("span", "in ", fleetLink(asset.fleet)),
      tagLabels(asset.tags),
      asOf != null && el("span.tag.past", `As of ${moment(asOf, asset.time_unit)}, not now`),
      !rul.settled && el("span.quiet", "Updating: the figures may still move"),
    );
    patch(answer, verdict(rul, advice, prices, shocks));
    patch(parameters, parameterList(rul));
    patch(lives, lifeTable(asset, current.lives), recordedEvents(asset, current.events, onNote));
    patch(found, foundEvents(asset, current.found));
    findings.hidden = !current.found.length;
    costs.update(asset, prices);
    stored = { ...current, latest: null };
    body.hidden = top.lastChild.hidden = false;

    // Null is the health index, which has no readings of its own.
    const main = isMachine(asset) || isOfHealth(rul) ? mainSignal(forecast, asset) : VALUE;
    const readingsOf = async (query) => (main == null ? [] : items("readings", { ...query, points, signal: main === VALUE ? null : main }));
    subject.textContent = `${main == null ? "Health index" : isMachine(asset) ? main : "Signal"} and forecast`;
    const [everything, detail, rows] = await Promise.all([
      current.main === main ? current.readings : readingsOf(),
      zoom && asset.time_kind ? readingsOf({ from: zoom[0], to: zoom[1] }) : [],
      items("rul/history", { life: rul.life, wait: 0 }),
    ]);
    stored = { ...current, main, readings: everything };
    const firstTrusted = everything.find(({ flag }) => flag !== "bad_time");
    born = Math.max(position(current.lives[rul.life - 1]?.started_at) ?? Infinity, position(firstTrusted?.time) ?? -Infinity);
    slider.update(rows, asset, rul.life, asOf);
    const span = zoom?.map(position);
    const beyond = everything.filter(({ time }) => !span || position(time) < span[0] || position(time) > span[1]);
    const readings = [...beyond, ...detail].sort((a, b) => position(a.time) - position(b.time));
    const evidence = { ...current, readings, rul, forecast, shocks, zoom: span, asOf };
    await signal.draw(main == null ? healthFigure(evidence) : readings.length ? signalFigure(evidence) : "No readings yet.");
    const [compared] = await Promise.all([
      whatIf.update({ asset, rul, asOf }),
      machine.update({ asset, rul, latest, main, zoom, asOf }, (query) => items("readings", query)),
      density.draw(densityFigure(distribution, rul)),
      history.draw(historyFigure(rows.filter(({ time }) => position(time) >= born), asset, asOf)),
      cost.draw(costFigure(advice)),
    ]);
    return forecast.settled && rul.settled && compared;
  }

  async function refreshView(get) {
    const [latest, raised] = await Promise.all([get(assetPath(name, "rul")), get("v1/alerts", { asset: name, limit: 10 })]);
    patch(alerts, alertTable(raised.items, "No alert has fired for this asset."));
    const address = location.hash;
    if (drawn?.latest !== latest || drawn.address !== address) {
      drawn = null;
      if (await showAnswer(get, latest)) drawn = { latest, address };
    }
  }

  const close = () => [signal, whatIf, machine, density, history, cost, slider].forEach((part) => part.close());
  return { root: el("div.stack", top, body), refresh: refreshView, close };
}
