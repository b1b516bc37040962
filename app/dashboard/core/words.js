// Figures and times in words.

import { hasLimit } from "./machines.js";

export const NOTHING = "–";

export const STATUSES = {
  failed: { mark: "✕", name: "Failed", meaning: "At its threshold, or reported" },
  degrading: { mark: "▲", name: "Degrading", meaning: "Heading for its threshold" },
  healthy: { mark: "●", name: "Healthy", meaning: "No trend seen" },
  warming_up: { mark: "○", name: "Warming up", meaning: "Too few readings yet" },
};

export const STAGES = { stops: "Stops", cycles: "Cycles", levels: "Operating levels", repairs: "Repairs" };

export const LAWS = { arrhenius: "Arrhenius", power: "Power law", log_linear: "Log-linear", category: "Categories", none: "Ignored" };

export const EVENT_NAMES = {
  failure: "Failure",
  replacement: "Replacement",
  shock: "Shock",
  repair: "Repair",
  sensor_change: "Change of sensor",
  dismissal: "Dismissal",
};

// Making a formatter is slow, and a list has hundreds of figures.
const formats = [];

export function figure(number, digits = 3) {
  if (number == null) return NOTHING;
  const size = Math.abs(number);
  if (size && (size < 1e-4 || size >= 1e10)) return number.toExponential(digits - 1).replace("e+", "e");
  const decimals = size ? Math.max(digits - 1 - Math.floor(Math.log10(size)), 0) : 0;
  return (formats[decimals] ??= new Intl.NumberFormat("en", { maximumFractionDigits: decimals })).format(number);
}

export const amount = (number, unit, digits) => figure(number, digits) + (unit ? `\u00a0${unit}` : "");

export const counted = (count, one, many = `${one}s`) => `${figure(count)} ${count === 1 ? one : many}`;

export const withUnit = (label, unit) => (unit ? `${label} (${unit})` : label);

/** Rounding never turns a chance into a certainty. */
export function percent(share) {
  if (share == null) return NOTHING;
  if (share > 0 && share < 0.01) return "<1%";
  return share > 0.99 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

/** A timestamp, or a time that is a number. */
export function moment(time, unit) {
  if (typeof time === "string") return `${time.slice(0, 16).replace("T", " ")} UTC`;
  return time == null ? NOTHING : `${figure(time, 4)}${unit ? `\u00a0${unit}` : ""}`;
}

/** A null end is infinite. */
export function interval(lower, upper, unit) {
  if (lower == null) return "no failure in sight";
  return upper == null ? `${amount(lower, unit)} or more` : `${figure(lower)} to ${amount(upper, unit)}`;
}

export const DURATIONS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];

export function duration(seconds) {
  const [unit, size] = DURATIONS.find(([, size]) => seconds >= size) ?? DURATIONS.at(-1);
  return amount(seconds / size, unit);
}

export function ago(timestamp) {
  if (!timestamp) return "never";
  const seconds = (Date.now() - Date.parse(timestamp)) / 1000;
  const [unit, size] = DURATIONS.find(([, size]) => seconds >= size) ?? [];
  return seconds < 60 ? "just now" : `${Math.floor(seconds / size)} ${unit} ago`;
}

export const sentenceCase = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export function thresholdOf(settings) {
  const limit = ({ threshold, relative_threshold: relative, unit }) =>
    relative == null ? amount(threshold, unit, 6) : `${figure(relative, 6)} × the first reading`;
  const named = Object.entries(settings.signals ?? {}).filter(([, own]) => hasLimit(own));
  const limits = [...(hasLimit(settings) ? [limit(settings)] : []), ...named.map(([name, own]) => `${name} ${limit(own)}`)];
  return limits.join(", ") || "learned from reported failures";
}

export function stopRuleOf({ stopped_below: below, stopped_above: above }) {
  return below != null ? `below ${figure(below, 6)}` : above != null && `above ${figure(above, 6)}`;
}

/** A message for a program, with its parameters put as the boxes of a form. */
export const forAForm = (message) =>
  message
    .replaceAll("`", "")
    .replace("report the replacement and add ?life=current", "record the replacement and tick “The meter restarted”")
    .replace("add ?on_conflict=replace", "upload it with “Overwrite” ticked");

export function tagTexts(tags) {
  return Array.isArray(tags) ? tags : Object.entries(tags).map(([key, tag]) => (tag ? `${key}=${tag}` : key));
}
