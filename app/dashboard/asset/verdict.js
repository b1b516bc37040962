// The answer in words: how long is left, when to act, and why.

import { adviceInWords, orderInWords } from "../core/advice.js";
import { el } from "../core/dom.js";
import { isOfHealth, VALUE } from "../core/machines.js";
import { headline } from "../core/parts.js";
import { amount, counted, figure, interval, moment, percent, STATUSES } from "../core/words.js";

export function verdict(prediction, advice, costs, shocks) {
  const warnings = [...new Set([...prediction.warnings, ...advice.warnings])];
  return [
    el("div.columns", lifeLeft(prediction), whenToAct(advice, costs), why(prediction, shocks)),
    prediction.notes.length > 0 && el("ul.notes", { "aria-label": "What was allowed for" }, prediction.notes.map((text) => el("li", text))),
    warnings.length > 0 &&
      el("ul.warnings", warnings.map((text) => el("li", el("strong", "Warning: "), text.replaceAll("`", "")))),
  ];
}

/** Whether stops make the life left in running time read differently. */
export const standsAtTimes = ({ rul, running_rul: running }) => figure(running?.lower) !== figure(rul?.lower);

function lifeLeft({ status, rul, running_rul: running, failure_at: end, time, time_unit: unit, readings, warnings }) {
  const show = (...content) => headline("Life left", ...content);
  if (status === "failed") return show("None", `Failed as of ${moment(end?.median ?? time, unit)}.`);
  if (status === "warming_up") return show("Not known yet", readings >= 3 && warnings.length ? "The warning below says why." : "A prediction needs at least three readings.");
  if (rul?.lower == null) return show("No end in sight", "The signal is not heading for its threshold.");
  return show(
    rul.median == null ? "No end in sight" : amount(rul.median, unit),
    `90% sure: ${interval(rul.lower, rul.upper, unit)}.`,
    standsAtTimes({ rul, running_rul: running }) && running?.median != null &&
      `In running time: ${amount(running.median, unit)} (${interval(running.lower, running.upper, unit)}).`,
    end.median != null && `Expect failure near ${moment(end.median, unit)}.`,
    `Counted from the reading at ${moment(time, unit)}.`,
    rul.p_never >= 0.01 && `There is a ${percent(rul.p_never)} chance that it never reaches the threshold.`,
  );
}

function whenToAct(advice, costs) {
  const show = (...notes) => headline("When to act", adviceInWords(advice), ...notes);
  const basis = `if a failure costs ${figure(costs.failure_cost / costs.planned_cost)} times a planned replacement`;
  if (advice.advice === "wait") return show("Advice comes once there is a trend, or a past failure in its fleet.");
  if (advice.status === "failed") return show("Then record the replacement or repair, so that a new life begins.");
  if (advice.advice === "run_to_failure") return show(`Replacing it early would save nothing, ${basis}.`);
  return show(
    `That is at ${moment(advice.replace_at, advice.time_unit)}.`,
    `The risk of failure before then is ${percent(advice.p_fail_before)}.`,
    orderInWords(advice, costs),
    `It is cheapest in the long run ${basis}.`,
  );
}

function why(prediction, shocks) {
  const { status, level, threshold, onset, readings, signals, limited_by: limit, failure_modes: modes, time_unit: unit } = prediction;
  if (level?.mean == null) return headline("Why", counted(readings, "reading"), `${STATUSES[status].meaning}.`);
  const knocks = shocks.filter(({ probability }) => probability >= 0.5);
  const subject = isOfHealth(prediction) ? "Health index" : (limit ?? VALUE) === VALUE ? "Level" : limit;
  const end = isOfHealth(prediction) ? " about 1 at failure" : ` fails at ${figure(threshold)}`;
  return headline(
    "Why",
    [`${subject} ${amount(level.mean, signals.find(({ name }) => name === limit)?.unit)}`, threshold != null && el("span.quiet", end)],
    onset != null ? `Wear began around ${moment(onset, unit)}.` : `${STATUSES[status].meaning}.`,
    knocks.length > 0 && `${counted(knocks.length, "shock")}, the latest at ${moment(knocks.at(-1).time, unit)}.`,
    modes?.hard > 0 && `The chance that a shock breaks it before it wears out is ${percent(modes.hard)}.`,
    `From ${counted(readings, "reading")} in this life.`,
  );
}
