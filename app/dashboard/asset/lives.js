// An asset's lives, and the events that were recorded on it.

import { assetPath, send } from "../core/api.js";
import { el } from "../core/dom.js";
import { button, table } from "../core/parts.js";
import { action } from "../core/poll.js";
import { figure, moment, sentenceCase } from "../core/words.js";
import { confirmDeletion } from "../forms/dialog.js";
import { viewAsOf } from "./controls.js";

const OUTCOMES = { running: "In service", failed: "Failed", survived: "Replaced in time" };
const MOST_ROWS = 12;

export function livesAndEvents({ asset, time_unit: unit }, lives, events) {
  const show = (life) => () => {
    viewAsOf(life.replaced_at);
    scrollTo(0, 0);
  };
  const lifeRow = (life) => [
    life.life,
    figure(life.life),
    OUTCOMES[life.outcome],
    moment(life.started_at, unit),
    figure(life.readings),
    button("Show", show(life), { "aria-label": `Show life ${life.life}` }),
  ];
  const withdraw = ({ kind, time }) =>
    action(async () => {
      const remove = () => send("DELETE", assetPath(asset, "events"), null, { kind, time });
      await confirmDeletion(`Take back this ${kind}?`, "Predictions become what they would be without it.", remove);
    });
  const eventRow = (event) => [
    `${event.kind} ${event.time}`,
    sentenceCase(event.kind),
    moment(event.time, unit),
    button("Take back", withdraw(event), { "aria-label": `Take back the ${event.kind} at ${moment(event.time, unit)}` }),
  ];
  const latest = (items, row) => items.slice(-MOST_ROWS).reverse().map(row);
  return [
    table(["Life", "Outcome", "Began", "Readings", ""], latest(lives, lifeRow)),
    table(["Event", "When", ""], latest(events, eventRow)),
    Math.max(lives.length, events.length) > MOST_ROWS && el("small", `The latest ${MOST_ROWS} of each.`),
  ];
}
