// Enter what happened to an asset: an event, or one reading.

import { assetPath, send } from "../core/api.js";
import { el } from "../core/dom.js";
import { link } from "../core/route.js";
import { openForm } from "./dialog.js";
import { field, input, numberInput, select } from "./fields.js";

const EVENTS = {
  replacement: { kinds: ["replacement"], label: "It was replaced before it failed" },
  both: { kinds: ["failure", "replacement"], label: "It failed and was replaced" },
  failure: { kinds: ["failure"], label: "It failed" },
  shock: { kinds: ["shock"], label: "It took a shock" },
};

export function timeInput(name, kind) {
  if (kind === "timestamp") return input(name, "", { type: "datetime-local", step: "any" });
  return kind === "number" ? numberInput(name, "") : input(name, "");
}

export async function recordEvent({ asset, time_kind: kind, summary }, failureReported) {
  const choices = Object.entries(EVENTS).map(([value, { label }]) => [value, label]);
  const offered = failureReported ? [["replacement", "It was replaced"], choices.at(-1)] : choices;
  const usual = summary.status === "failed" && !failureReported ? "both" : "replacement";
  const hint = `Leave it empty for ${kind === "number" ? "the latest reading" : "now"}.`;
  const done = await openForm({
    title: `What happened to ${asset}?`,
    fields: [
      field("Event", select("kind", offered, usual), "The readings after a replacement begin a new life."),
      field(kind === "timestamp" ? "When (UTC)" : "When", timeInput("time", kind), hint),
    ],
    action: "Record",
    submit: async (values) => {
      let time = values.time || null;
      for (const kind of EVENTS[values.kind].kinds) {
        ({ time } = await send("POST", assetPath(asset, "events"), { kind, time }));
      }
    },
  });
  return done && "Recorded.";
}

export async function addReading({ asset, time_kind: kind }) {
  const time = timeInput("time", kind);
  time.required = kind === "number";
  const hint = { timestamp: "Leave it empty for now.", number: null }[kind ?? "timestamp"];
  const done = await openForm({
    title: `Add a reading to ${asset}`,
    fields: [
      field("Value", numberInput("value", "", { required: true })),
      field(kind === "timestamp" ? "When (UTC)" : "When", time, kind ? hint : `Hours run, cycles or a date. ${hint}`),
      el("p", "For many at once, ", el("a", { href: link("upload", asset) }, "upload a file"), "."),
    ],
    action: "Add",
    submit: ({ value, time }) => send("POST", assetPath(asset, "readings"), { value, time: time || undefined }),
  });
  return done && "Added.";
}
