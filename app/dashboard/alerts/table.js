// Alerts as rows.

import { send } from "../core/api.js";
import { el } from "../core/dom.js";
import { assetLink, button, since, table } from "../core/parts.js";
import { action } from "../core/poll.js";

function stateLabel({ state, acknowledged_at: seen }) {
  const [colour, mark, name] =
    state === "resolved" ? ["healthy", "✓", "Resolved"] : seen ? ["degrading", "○", "Acknowledged"] : ["failed", "!", "New"];
  return el(`span.status.${colour}`, el("span.mark", { "aria-hidden": "true" }, mark), name);
}

function alertRow(alert) {
  const acknowledge = action(async () => (await send("POST", `v1/alerts/${alert.id}/acknowledge`), "Acknowledged."));
  const waiting = alert.state === "firing" && !alert.acknowledged_at;
  return [
    alert.id,
    stateLabel(alert),
    assetLink(alert.asset),
    alert.message,
    alert.rule,
    since(alert.fired_at),
    waiting ? button("Acknowledge", acknowledge) : alert.resolved_at && el("span.quiet", "ended ", since(alert.resolved_at)),
  ];
}

export const alertTable = (alerts, whenEmpty) =>
  table(["State", "Asset", "What happened", "Rule", "Fired", ""], alerts.map(alertRow), whenEmpty);
