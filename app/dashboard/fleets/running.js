// A fleet's most urgent members among those that have not failed.

import { el, patch } from "../core/dom.js";
import { assetLink, card, statusLabel, table } from "../core/parts.js";
import { amount, counted, interval } from "../core/words.js";

const MOST_ROWS = 10;

export function runningPanel(name) {
  const list = el("div");
  const root = card("Next to fail", list);
  root.hidden = true;

  /** Gives whether members still wait for their first prediction. */
  async function update(get, { members }) {
    const first = async (status) => (members[status] ? (await get("v1/assets", { fleet: name, status, limit: MOST_ROWS })).items : []);
    const early = (row) => row.rul_lower ?? Number.MAX_VALUE;
    const rows = (await Promise.all(["degrading", "healthy"].map(first))).flat().sort((a, b) => early(a) - early(b));
    const waiting = (await first("warming_up")).some((row) => !row.settled);
    const why = waiting ? " The service is still working on it." : "";
    patch(
      list,
      table(["Asset", "Status", "Life left", "90% sure"], rows.slice(0, MOST_ROWS).map(memberRow)),
      members.warming_up > 0 && el("p.quiet", `No prediction yet for ${counted(members.warming_up, "asset")}.${why}`),
    );
    root.hidden = !rows.length && !members.warming_up;
    return waiting;
  }

  return { root, update };
}

const memberRow = (row) => [
  row.asset,
  assetLink(row.asset),
  [statusLabel(row.status), !row.settled && el("span.quiet", " updating")],
  row.rul_median == null ? "No end in sight" : amount(row.rul_median, row.time_unit),
  interval(row.rul_lower, row.rul_upper, row.time_unit),
];
