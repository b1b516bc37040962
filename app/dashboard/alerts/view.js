// Alerts, the rules that raise them, and where they are sent.

import { Problem } from "../core/api.js";
import { el, patch } from "../core/dom.js";
import { button, card, heading } from "../core/parts.js";
import { action } from "../core/poll.js";
import { link, params } from "../core/route.js";
import { editRule, ruleTable } from "./rules.js";
import { alertTable } from "./table.js";
import { editWebhook, webhookTable } from "./webhooks.js";

const RESOLVED_PAGE_SIZE = 10;

export function view() {
  const [firing, rules, webhooks, resolved] = [el("div"), el("div"), el("div"), el("div")];
  const root = el(
    "div.stack",
    el("h1", "Alerts"),
    card("Firing", firing),
    el("section.card", heading("h2", "Rules", button("New alert rule", action(() => editRule()))), rules),
    el("section.card", heading("h2", "Webhooks", button("New webhook", action(() => editWebhook()))), webhooks),
    card("Resolved", resolved),
  );
  const refused = new Set();

  async function showAlerts(get, node, state, limit, whenEmpty) {
    const cursor = params()[state];
    const { items, next } = await get("v1/alerts", { state, cursor, limit });
    const turn = (label, to) => el("a.button", { href: link("alerts", null, { ...params(), [state]: to }) }, label);
    const pager = (cursor || next) && el("div.pager", cursor && turn("Newest", null), next && turn("Older", next));
    patch(node, alertTable(items, whenEmpty), pager);
  }

  // A key may be allowed the alerts but not their set-up. That is no reason to call the page stale.
  async function showList(get, node, path, draw) {
    if (refused.has(path)) return;
    try {
      patch(node, draw((await get(path)).items));
    } catch (error) {
      if (!(error instanceof Problem && error.status === 403)) throw error;
      refused.add(path);
      patch(node, el("p.quiet", error.message));
    }
  }

  const refresh = (get) =>
    Promise.all([
      showAlerts(get, firing, "firing", 50, "Nothing is firing."),
      showAlerts(get, resolved, "resolved", RESOLVED_PAGE_SIZE, "None yet."),
      showList(get, rules, "v1/alert-rules", ruleTable),
      showList(get, webhooks, "v1/webhooks", webhookTable),
    ]);
  return { root, refresh };
}
