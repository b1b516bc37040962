// A fleet's track record in plain words.

import { el } from "../core/dom.js";
import { VALUE } from "../core/machines.js";
import { card, facts, headline, meter, narrowTable } from "../core/parts.js";
import { counted, figure, percent } from "../core/words.js";

const FEW_LIVES = 10;
// In interval score: an interval that is a tenth wider or narrower.
const ALIKE = 0.1;

export function trackRecord({ verdict, with_fleet: scores, without_fleet: alone, lives_tested: tested, ...report }) {
  const compared = (name) => alone && `Without the fleet's experience: ${percent(alone[name])}.`;
  const doubtful = !verdict.beats_lifetimes || !verdict.intervals_held;
  const calibrationRow = ({ confidence, coverage }) => [confidence, percent(confidence), meter(coverage, confidence)];
  return [
    el(
      "div",
      el("h2.section", "Track record"),
      el(`p.record-verdict.${doubtful ? "warnings" : "notes"}`, verdict.text),
      el(
        "p.quiet",
        `${counted(tested, "failed life", "failed lives")} replayed, each predicted from the others alone.`,
        tested < FEW_LIVES && " That is few, so take these figures as rough.",
        ![null, VALUE].includes(report.signal_name) && ` Only ${report.signal_name} was tested.`,
        " The overall figures are of 10% to 90% of life.",
      ),
    ),
    el(
      "div.columns",
      headline("The 90% interval held the truth", percent(scores.coverage), "About 90% is honest.", compared("coverage")),
      headline("Within 20% of the truth", percent(scores.alpha_lambda), "Higher is better.", compared("alpha_lambda")),
      headline("Failed before the interval", percent(scores.failed_early), "About 5% is honest.", compared("failed_early")),
    ),
    el(
      "div.columns.wide",
      card("By stage of life", narrowTable(["Life used", "90% interval held", "Within 20%", "Against lifetimes alone"], verdict.stages.map(stageRow))),
      el(
        "div.stack",
        card("Are the intervals honest?", narrowTable(["Promised", "Held"], report.calibration.map(calibrationRow))),
        report.signal && card("Does the signal suit prediction?", suitability(report.signal), el("small", "Each from 0 to 1; higher is better.")),
      ),
    ),
  ];
}

function stageRow({ share_of_life: share, interval_score: own, lifetimes_interval_score: other, ...stage }) {
  const outcome = other == null ? "–" : Math.abs(own - other) <= ALIKE ? "alike" : own < other ? "better" : "worse";
  return [share, percent(share), meter(stage.coverage, 0.9), percent(stage.alpha_lambda), outcome];
}

const suitability = (signal) =>
  facts([
    ["It moves one way (monotonicity)", figure(signal.monotonicity, 2)],
    ["Lives have a like shape (trendability)", figure(signal.trendability, 2)],
    ["Lives end at a like level (prognosability)", figure(signal.prognosability, 2)],
  ]);
