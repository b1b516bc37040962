// The rankings, and one model's predictions for all lives or for one.
const entries = data.rankings.flatMap((ranking) => ranking.models.map((entry) => ({ ...entry, ranking })));
const entryName = ({ model, ranking }) =>
  `${model}, ${ranking.as_fleet ? "as a fleet" : "cold"}${ranking.sample ? ", on the sample" : ""}`;

function drawAllLives(trials) {
  const [, longest] = extent(trials.map((trial) => trial.truth)), top = 2 * longest;
  const marks = (name, color, chosen) => ({
    name,
    x: chosen.map((trial) => trial.truth),
    y: chosen.map((trial) => Math.min(trial.median ?? top, top)),
    text: chosen.map((trial) => `${inert(trial.asset)}: ${trial.median?.toPrecision(3) ?? "no failure in sight"}`),
    hoverinfo: "x+text",
    mode: "markers",
    marker: { color, size: 6, opacity: 0.7, symbol: chosen.map((t) => ((t.median ?? Infinity) > top ? "triangle-up" : "circle")) },
  });
  const held = ({ lower, upper, truth }) => lower !== null && lower <= truth && truth <= (upper ?? Infinity);
  const traces = [
    ...band("Within 20%", [0, longest], [0, 0.8 * longest], [0, 1.2 * longest], 0.12),
    line("Truth", [0, longest], [0, longest], INK),
    marks("90% interval held", BLUE, trials.filter(held)),
    marks("Missed", RED, trials.filter((trial) => !held(trial))),
  ];
  draw("truth", traces, {
    xaxis: axis(withUnit("True RUL"), { autorange: "reversed" }),
    yaxis: axis(withUnit("Predicted RUL, median"), { rangemode: "tozero" }),
  });
}

function drawOneLife(trials) {
  const column = (name, missing = null) => trials.map((trial) => trial[name] ?? missing);
  const ages = column("age"), end = trials[0].age + trials[0].truth;
  const top = Math.min(extent([end, ...column("upper", Infinity)])[1] * 1.05, 2.5 * end);
  const traces = [
    ...band("90% interval", ages, column("lower", 2 * top), column("upper", 2 * top), 0.2),
    line("Median", ages, column("median"), BLUE, { mode: "lines+markers" }),
    line("Truth", [0, end], [end, 0], INK),
  ];
  draw("truth", traces, { xaxis: axis(withUnit("Age")), yaxis: axis(withUnit("RUL"), { range: [0, top] }) });
}

function drawCalibration(entry) {
  const curve = ({ calibration }, name, color) =>
    line(name, calibration.map((p) => p.confidence), calibration.map((p) => p.coverage), color, { mode: "lines+markers" });
  const twin = entries.find(
    ({ model, ranking }) => model === entry.model && ranking.sample === entry.ranking.sample && ranking !== entry.ranking,
  );
  const traces = [line("Honest", [0, 1], [0, 1], GREY, { dash: "dash" })];
  for (const each of twin ? [twin, entry] : [entry]) {
    traces.push(curve(each, each.ranking.as_fleet ? "As a fleet" : "Cold", each === entry ? BLUE : GREY));
  }
  const shares = { range: [0, 1.03], tickformat: ".0%" };
  draw("calibration", traces, {
    xaxis: axis("The interval's stated chance", shares),
    yaxis: axis("Share that held the truth", shares),
  });
}

// A life's readings stop before the crossing, so its line is carried on to the threshold.
function toFailure(life) {
  if (life.threshold === null || life.failed_at <= life.time.at(-1)) return life;
  return { ...life, time: [...life.time, life.failed_at], value: [...life.value, life.threshold] };
}

function drawSignals(chosen) {
  const lives = data.signals.map(toFailure);
  // One trace with gaps draws hundreds of lives at once.
  const joined = (name) => lives.flatMap((life) => [...life[name], null]);
  const traces = [
    line("Lives", joined("time"), joined("value"), GREY, { line: { color: GREY, width: 1 }, hoverinfo: "skip" }),
    {
      name: "Failures", mode: "markers", marker: { color: RED, symbol: "x", size: 7 }, hoverinfo: "x+text",
      x: lives.map((life) => life.failed_at),
      y: lives.map((life) => life.value.at(-1)),
      text: lives.map((life) => inert(life.asset)),
    },
  ];
  const life = lives.find(({ asset }) => asset === chosen);
  if (life) traces.push(line(inert(life.asset), life.time, life.value, BLUE));
  const levels = new Set(lives.map(({ threshold }) => threshold)), [level] = levels;
  if (levels.size === 1 && level !== null) {
    const [, end] = extent(lives.map((each) => each.failed_at));
    traces.push(line("Threshold", [0, end], [level, level], RED, { dash: "dash" }));
  }
  draw("signals", traces, { xaxis: axis(withUnit("Age")), yaxis: axis(data.axes.value) });
}

function show() {
  const entry = entries[byId("entry").selectedIndex], chosen = byId("life").value;
  const assets = [...new Set(entry.trials.map((trial) => trial.asset))];
  byId("life").replaceChildren(
    new Option("All lives", ""),
    ...assets.map((asset) => new Option(asset, asset, false, asset === chosen)),
  );
  const own = entry.trials.filter((trial) => trial.asset === chosen);
  if (own.length) drawOneLife(own);
  else drawAllLives(entry.trials);
  drawCalibration(entry);
  drawSignals(byId("life").value);
}

setTitle("Backtest");
byId("verdict-title").textContent = data.verdict.title;
byId("verdict").textContent = data.verdict.text;
byId("lives").textContent = data.summary;
byId("grids").append(...data.grids.flatMap((grid) => [element("h3", grid.title), table(grid)]));
byId("entry").append(...entries.map((entry) => new Option(entryName(entry))));
byId("entry").onchange = byId("life").onchange = show;
show();
