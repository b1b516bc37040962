// What if the machine were used otherwise: the controls, and the forecast under them beside today's.

import { assetPath, get, send, Unreachable } from "../../core/api.js";
import { el, patch } from "../../core/dom.js";
import { button, heading } from "../../core/parts.js";
import { params, setParams } from "../../core/route.js";
import { amount, interval, moment } from "../../core/words.js";
import { chart } from "../plot.js";
import { comparedFigure, horizonOf } from "./figure.js";
import { limitControl } from "./limit.js";
import { linkedStep, useControls } from "./use.js";

const TYPING_PAUSE_MS = 120;

export function whatIfPanel(name) {
  const [answers, warnings] = [el("div.compared", { "aria-live": "polite" }), el("div")];
  const plot = chart("The forecast as usual, and under the plan");
  const [use, limit] = [useControls(soon), limitControl(name, soon)];
  const toggle = button("", () => (setParams({ what_if: body.hidden ? 1 : 0 }), show()));
  const outcome = el("div.stack", answers, plot.root, warnings);
  const body = el("div.stack", el("div.what-if", use.root, outcome), limit.root);
  const explanation = "How long it would last if it were used otherwise from now on. Nothing is stored.";
  const root = el("section.card", { "aria-label": "What if", hidden: true }, heading("h2", "What if", toggle), el("small", explanation), body);
  let [today, pause, turn] = [null, null, 0];

  function soon() {
    clearTimeout(pause);
    pause = setTimeout(show, TYPING_PAUSE_MS);
  }

  async function compare(isLatest) {
    const { asset, rul, asOf } = today;
    const at = { as_of: asOf, wait: 0 };
    const [known, forecast] = await Promise.all([
      get(assetPath(name, "conditions"), at),
      get(assetPath(name, "forecast"), { ...at, horizon: horizonOf(rul.rul) }),
    ]);
    if (!isLatest()) return;
    use.update(known);
    const step = linkedStep(known);
    const planned = step && (await send("POST", assetPath(name, "what-if"), { plan: [step] }, at));
    if (!isLatest()) return;
    patch(answers, answer("As usual", rul), planned ? answer("What if", planned) : el("div", el("h3", "What if"), el("p.quiet", "Move a control to compare.")));
    const further = planned?.warnings.filter((text) => !rul.warnings.includes(text)) ?? [];
    patch(warnings, further.length > 0 && el("ul.warnings", further.map((text) => el("li", text))));
    await Promise.all([plot.draw(comparedFigure(asset, forecast, rul, planned)), limit.update(today, known, step, isLatest)]);
  }

  /** Gives false if a request failed that may succeed later. No answer to an earlier plan is then left in view. */
  async function show() {
    const mine = ++turn;
    const isLatest = () => mine === turn;
    root.hidden = !today.rul.rul || today.rul.status === "failed";
    body.hidden = !Number(params().what_if ?? today.asset.conditions?.length);
    toggle.textContent = body.hidden ? "Show" : "Hide";
    toggle.ariaExpanded = String(!body.hidden);
    if (root.hidden || body.hidden) return true;
    try {
      await compare(isLatest);
    } catch (error) {
      if (!(error instanceof Unreachable || error.status)) throw error;
      if (!isLatest()) return true;
      patch(answers, answer("As usual", today.rul));
      patch(warnings, el("p.problem", { role: "alert" }, error.message.replaceAll("`", "")));
      plot.draw("No forecast for this plan.");
      limit.clear();
      return error.status === 422;
    }
    return true;
  }

  function close() {
    clearTimeout(pause);
    turn++;
    plot.close();
  }

  return { root, update: (latest) => ((today = latest), show()), close };
}

function answer(label, { rul, failure_at: end, time_unit: unit }) {
  return el(
    "div",
    el("h3", label),
    el("p.big", !rul ? "Not known" : rul.median == null ? "No end in sight" : amount(rul.median, unit)),
    rul?.lower != null && el("p", `90% sure: ${interval(rul.lower, rul.upper, unit)}.`),
    end?.median != null && el("p.quiet", "Failure near ", el("span", `${moment(end.median, unit)}.`)),
  );
}
