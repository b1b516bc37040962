// One row an asset.

import { el } from "../core/dom.js";
import { assetLink, since, statusLabel, tagLabels } from "../core/parts.js";
import { amount, figure, interval, moment, NOTHING } from "../core/words.js";
import { axisLabels, intervalBar, sharedAxis, sparkline } from "./pictures.js";

export function assetTable(rows) {
  const predicted = rows.filter((row) => row.rul_lower != null && row.status !== "failed");
  const axis = sharedAxis(predicted);
  const units = [...new Set(predicted.map((row) => row.time_unit ?? "no unit"))];
  const unit = units.length > 1 ? `each in its own unit (${units.join(", ")})` : (units[0] ?? "time");
  const header = (kind, ...content) => el(`th.${kind}`, { scope: "col" }, content);
  return el(
    "table.assets",
    el(
      "thead",
      el(
        "tr",
        header("who", "Asset"),
        header("state", "Status"),
        header("trend", "Trend and threshold"),
        header("left", "Life left"),
        header("span", `90% interval, log scale, ${unit}`, axisLabels(axis)),
        header("heard", "Last heard"),
      ),
    ),
    el("tbody", rows.map((row) => assetRow(row, axis))),
  );
}

function assetRow(row, axis) {
  const level = row.level != null && [figure(row.level), el("small", `fails at ${figure(row.threshold)}`)];
  return el(
    `tr.${row.status}`,
    { "data-key": row.asset },
    el("th.who", { scope: "row" }, assetLink(row.asset), el("small", row.fleet, tagLabels(row.tags, 2))),
    el("td.state", statusLabel(row.status), !row.settled && el("small", "updating")),
    el("td.trend", el("div", sparkline(row.trend ?? [], row.threshold), el("span", level))),
    el("td.left", lifeLeft(row)),
    el("td.span", intervalBar(row, axis)),
    el("td.heard", since(row.heard_at)),
  );
}

function lifeLeft({ status, rul_median: median, rul_lower: lower, rul_upper: upper, time_unit: unit, ...row }) {
  if (status === "failed") return [el("strong", "None"), el("small", `since ${moment(row.failure_at, unit)}`)];
  if (status === "warming_up") return NOTHING;
  return [
    el("strong", median == null ? "No end in sight" : amount(median, unit)),
    lower != null && el("small", interval(lower, upper, unit)),
  ];
}
