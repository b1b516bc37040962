// The costs that maintenance advice rests on, and that advice in words.

import { keep, recall } from "./storage.js";
import { amount } from "./words.js";

const DEFAULT_COSTS = { planned_cost: 1, failure_cost: 10, lead_time: 0 };

// Costs and lead times belong to a kind of asset, so a fleet's members share them.
const storageName = ({ asset, fleet }) => (fleet ? `costs.fleet.${fleet}` : `costs.asset.${asset}`);

/** Those in `overrides`, else those last entered in this browser. */
export function costsOf(asset, overrides = {}) {
  const kept = new URLSearchParams(recall(storageName(asset)) ?? "");
  const pick = ([name, usual]) => [name, overrides[name] ?? kept.get(name) ?? usual];
  return Object.fromEntries(Object.entries(DEFAULT_COSTS).map(pick));
}

export function keepCosts(asset, costs) {
  keep(storageName(asset), new URLSearchParams(costs).toString());
}

export function adviceInWords({ advice, replace_in: due, time_unit: unit }) {
  if (advice === "wait") return "No advice yet";
  if (advice === "run_to_failure") return "Let it run";
  return due > 0 ? `Replace in ${amount(due, unit)}` : "Replace now";
}

export function orderInWords({ order_in: order, replace_in: due, time_unit: unit }, costs) {
  if (due == null || !(costs.lead_time > 0)) return null;
  return order > 0 ? `Order the spare in ${amount(order, unit)}.` : "Order the spare now.";
}
