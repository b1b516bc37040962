// What needs attention, why, and when to act.

import { adviceInWords, costsOf, orderInWords } from "../core/advice.js";
import { assetPath } from "../core/api.js";
import { el, patch } from "../core/dom.js";
import { assetLink, card, simulatedLabel, statusLabel } from "../core/parts.js";
import { link } from "../core/route.js";
import { counted, figure, interval, moment } from "../core/words.js";

const [MOST_FAILED, MOST_LINES] = [2, 5];

export function attentionPanel() {
  const content = el("div", el("p.quiet", "Looking…"));
  let entries = [];

  async function find(get, filter, { failed, degrading }) {
    const first = async (status, limit) => (limit ? (await get("v1/assets", { ...filter, status, limit })).items : []);
    const failures = Math.min(failed ?? 0, degrading ? MOST_FAILED : MOST_LINES);
    const rows = await Promise.all([first("failed", failures), first("degrading", degrading && MOST_LINES - failures)]);
    const advise = (row) => row.status !== "failed" && get(assetPath(row.asset, "maintenance"), costsOf(row));
    return Promise.all(rows.flat().map(async (row) => ({ row, advice: await advise(row) })));
  }

  /** Returns the rows that it shows. */
  async function refresh(get, filter, changed, { statuses }, alerts) {
    if (changed) entries = await find(get, filter, statuses);
    const others = (statuses.failed ?? 0) + (statuses.degrading ?? 0) - entries.length;
    const unseen = alerts.filter((alert) => !alert.acknowledged_at && (!filter.fleet || alert.fleet === filter.fleet));
    patch(
      content,
      entries.length ? el("ul.attention", entries.map(line)) : el("p.calm", "Nothing has failed, and nothing shows wear."),
      el(
        "p.footnote",
        unseen.length > 0 && el("span", el("a", { href: link("alerts") }, counted(unseen.length, "new alert")), `: ${unseen[0].message}`),
        others > 0 && el("span.quiet", `${figure(others)} more failed or degrading in the list`),
      ),
    );
    return entries.map(({ row }) => row);
  }

  return { root: card("Needs attention", content), refresh };
}

function line({ row, advice }) {
  const level = `Level ${figure(row.level)}, fails at ${figure(row.threshold)}`;
  const why = advice
    ? `${level}. Life left: ${interval(row.rul_lower, row.rul_upper, row.time_unit)}.`
    : `${row.level == null ? "" : `${level}. `}Failed as of ${moment(row.failure_at, row.time_unit)}.`;
  return el(
    "li",
    { "data-key": row.asset },
    statusLabel(row.status),
    el("span", assetLink(row.asset), " ", simulatedLabel(row.tags)),
    el("span.why", why),
    el("strong.when", advice ? [adviceInWords(advice), el("small", orderInWords(advice, costsOf(row)))] : "Replace now"),
  );
}
