// Alert rules: the list and the form.

import { everyItem, get, rulePath, send } from "../core/api.js";
import { el } from "../core/dom.js";
import { assetLink, button, fleetLink, table } from "../core/parts.js";
import { action } from "../core/poll.js";
import { duration, DURATIONS, figure } from "../core/words.js";
import { confirmDeletion, openForm } from "../forms/dialog.js";
import { checkbox, field, input, numberInput, reveal, row, select, suggesting } from "../forms/fields.js";

const KINDS = {
  risk: "Failure becomes likely",
  onset: "Wear begins",
  shock: "It takes a shock",
  failure: "It fails",
  silence: "Readings stop coming",
};

function condition({ kind, probability, horizon, seconds }) {
  if (kind === "risk") return `The chance of failure within ${figure(horizon)} time units reaches ${figure(100 * probability)}%`;
  return kind === "silence" ? `No reading for ${duration(seconds)}` : KINDS[kind];
}

export function ruleTable(rules) {
  const remove = ({ rule }) =>
    action(async () => {
      await confirmDeletion(`Delete ${rule}?`, "Its alerts stay, resolved.", () => send("DELETE", rulePath(rule)));
    });
  const ruleRow = (rule) => [
    rule.rule,
    rule.rule,
    rule.asset == null ? ["Fleet ", fleetLink(rule.fleet)] : assetLink(rule.asset),
    condition(rule),
    rule.webhooks == null ? "Every webhook" : rule.webhooks.join(", ") || "This page only",
    el(
      "span.actions",
      button("Edit", action(() => editRule(rule)), { "aria-label": `Edit ${rule.rule}` }),
      button("Delete", remove(rule), { "aria-label": `Delete ${rule.rule}` }),
    ),
  ];
  const none = "No rules yet. A rule watches an asset or a whole fleet, and raises an alert once.";
  return table(["Rule", "Watches", "Fires when", "Tells", ""], rules.map(ruleRow), none);
}

/** `rule` is a stored rule, or the beginnings of a new one. */
export async function editRule(rule = {}) {
  const [fleets, assets, webhooks, rules] = await Promise.all([
    everyItem("v1/fleets"),
    get("v1/assets", { limit: 200 }),
    // Only an admin's key may list them.
    get("v1/webhooks").catch((error) => (error.status === 403 ? { items: [] } : Promise.reject(error))),
    get("v1/alert-rules"),
  ]);
  const required = { required: true };
  const scope = select("scope", [["fleet", "A fleet"], ["asset", "One asset"]], rule.asset != null || !fleets.length ? "asset" : "fleet");
  const kind = select("kind", Object.entries(KINDS), rule.kind ?? "risk");
  const [, size] = DURATIONS.find(([, size]) => (rule.seconds ?? 3600) % size === 0) ?? DURATIONS.at(-1);
  const audience = select("audience", [["all", "Every webhook"], ["some", "Only those ticked"]], rule.webhooks ? "some" : "all");
  const parts = {
    fleet: field("Fleet", select("fleet", fleets.map(({ fleet }) => [fleet, fleet]), rule.fleet)),
    asset: suggesting(field("Asset", input("asset", rule.asset, required)), assets.items.map(({ asset }) => asset)),
    risk: row(
      field("Chance (%)", numberInput("probability", Number((100 * (rule.probability ?? 0.1)).toPrecision(12)), { ...required, min: 0.001, max: 99.999 })),
      field("Of failing within", numberInput("horizon", rule.horizon, { ...required, min: 0 }), "In the asset's time unit."),
    ),
    silence: row(
      field("Silent for", numberInput("seconds", (rule.seconds ?? 3600) / size, { ...required, min: 0 })),
      field("Unit", select("size", DURATIONS.map(([unit, size]) => [size, unit]), size)),
    ),
    some: el("div", webhooks.items.map(({ webhook }) => checkbox("webhooks", webhook, rule.webhooks?.includes(webhook), webhook))),
  };
  const showParts = () => {
    for (const [name, part] of Object.entries(parts)) reveal(part, [scope.value, kind.value, audience.value].includes(name));
  };
  scope.onchange = kind.onchange = audience.onchange = showParts;
  showParts();

  async function submit(values, form) {
    const name = rule.rule ?? values.id.trim();
    if (!rule.rule && rules.items.some((other) => other.rule === name)) {
      throw new Error(`There is a rule named ${name} already. Choose another name.`);
    }
    await send("PUT", rulePath(name), {
      kind: values.kind,
      [values.scope]: values[values.scope],
      ...(values.kind === "risk" && { horizon: Number(values.horizon), probability: values.probability / 100 }),
      ...(values.kind === "silence" && { seconds: values.seconds * values.size }),
      webhooks: { all: null, some: new FormData(form).getAll("webhooks"), unchanged: rule.webhooks }[values.audience ?? "unchanged"],
    });
  }

  const saved = await openForm({
    title: rule.rule ? `Rule ${rule.rule}` : "New alert rule",
    fields: [
      !rule.rule && field("Name", input("id", "", { ...required, maxlength: 200, pattern: ".*\\S.*" })),
      row(field("Watch", scope), parts.fleet, parts.asset),
      field("Fire when", kind),
      parts.risk,
      parts.silence,
      webhooks.items.length > 0 && [field("Tell", audience), parts.some],
    ],
    submit,
  });
  return saved && "The rule is saved.";
}
