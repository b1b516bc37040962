// The table of assets, and the charts of the one that is chosen.
function levelRange({ signal, future, prediction }) {
  const [low, high] = extent([...signal.value, prediction.threshold]);
  const span = high - low || Math.abs(high) || 1;
  // A wide band may run off the chart, rather than flatten the readings.
  const [least, most] = extent([low, high, ...(future ? [...future.lower, ...future.upper] : [])]);
  return [Math.max(least, low - 0.3 * span) - 0.06 * span, Math.min(most, high + 0.3 * span) + 0.06 * span];
}

function suspectMarks(suspect, [low, high]) {
  // A code such as -9999 is pinned to the edge of the chart.
  const inset = 0.02 * (high - low);
  return {
    name: "Suspect",
    x: suspect.time,
    y: suspect.value.map((value) => (value < low ? low + inset : value > high ? high - inset : value)),
    text: suspect.value.map((value, at) => `${suspect.flag[at]}: ${value}`),
    hoverinfo: "x+text",
    mode: "markers",
    marker: {
      color: AMBER,
      size: suspect.time.length > 100 ? 4 : 9,
      symbol: suspect.value.map((value) => (value < low ? "triangle-down" : value > high ? "triangle-up" : "x")),
    },
  };
}

function stopShades({ start, end, count }, [low, high]) {
  return {
    name: start.length < count ? `Stopped (longest ${start.length} of ${count})` : "Stopped",
    x: start.flatMap((time, at) => [time, time, end[at], end[at], null]),
    y: start.flatMap(() => [low, high, high, low, null]),
    mode: "none",
    fill: "toself",
    fillcolor: "rgba(154, 163, 174, 0.25)",
    hoverinfo: "skip",
  };
}

function repairMarks(repairs) {
  const level = (value) => +value.toPrecision(4);
  return {
    name: "Repair found",
    x: repairs.map(({ time }) => time),
    y: repairs.map(({ before }) => before),
    text: repairs.map(({ kind, before, after }) => `${kind.replace("_", " ")}: from ${level(before)} to ${level(after)}`),
    hoverinfo: "x+text",
    mode: "markers",
    marker: { color: GREEN, size: 12, symbol: "circle-open", line: { width: 2 } },
  };
}

// The forecast is of the peaks. This line drops from the level to the troughs, and follows them.
function swingLine({ swing, future, prediction: { time, level } }) {
  const [times, peaks] = future ? [future.time, future.median] : [[time], [level.mean]];
  const troughs = peaks.map((peak) => (peak === null ? null : peak + swing));
  return line("Swing", [times[0], ...times], [peaks[0], ...troughs], BLUE, { dash: "dot" });
}

function thresholdLine(level, name) {
  return {
    type: "line", xref: "paper", x0: 0, x1: 1, y0: level, y1: level,
    line: { color: RED, width: 1.5, dash: "dash" },
    label: { text: name, textposition: "middle", font: { color: RED } },
  };
}

const signalName = ({ name, unit }) => (unit ? `${name} (${unit})` : name);

function drawSignals({ signals, prediction }) {
  const parts = new Map(prediction.signals.map((part) => [part.name, part])), holder = byId("signals");
  byId("machine").hidden = !signals.length;
  byId("signals-title").textContent =
    signals.length < parts.size ? `The ${signals.length} most telling of ${parts.size} signals` : "Signals";
  holder.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  holder.replaceChildren(...signals.map(() => element("div")));
  signals.forEach(({ name, time, value }, at) => {
    const part = parts.get(name), chart = element("div", "", "chart"), level = part.threshold;
    holder.children[at].append(element("p", `${signalName(part)}: ${Math.round(100 * part.weight)}% of the answer`), chart);
    draw(chart, [line(inert(name), time, value, INK, { line: { color: INK, width: 1 } })], {
      showlegend: false,
      margin: { l: 48, r: 8, t: 4, b: 24 },
      xaxis: axis(""),
      yaxis: axis(""),
      shapes: level === null ? [] : [thresholdLine(level, "")],
    });
  });
}

function drawSignal(picture) {
  const { signal, suspect, stops, repairs, future, prediction } = picture, range = levelRange(picture);
  const mode = signal.time.length <= 150 ? "lines+markers" : "lines";
  const traces = [line("Readings", signal.time, signal.value, INK, { mode, line: { color: INK, width: 1 } })];
  if (stops.count) traces.unshift(stopShades(stops, range));
  if (repairs.length) traces.push(repairMarks(repairs));
  if (picture.swing) traces.push(swingLine(picture));
  if (suspect.time.length) traces.push(suspectMarks(suspect, range));
  if (future) {
    traces.push(
      line("Forecast", future.time, future.median, BLUE),
      ...band("50%", future.time, future.lower_quartile, future.upper_quartile, 0.25),
      ...band(percent(prediction.rul.confidence), future.time, future.lower, future.upper, 0.15),
    );
  }
  const level = prediction.threshold;
  const byHealth = prediction.limited_by === null && level !== null;
  const leading = prediction.signals.find(({ name }) => name === prediction.limited_by && name !== "value");
  const threshold = thresholdLine(level, byHealth ? "Usual failure" : `Threshold ${+level?.toPrecision(6)}`);
  byId("charted").textContent = `${byHealth ? "Health index" : (leading?.name ?? "Signal")} and forecast`;
  draw("signal", traces, {
    xaxis: axis(data.axes.time),
    yaxis: axis(byHealth ? "Health index" : leading ? signalName(leading) : data.axes.value, { range }),
    shapes: level === null ? [] : [threshold],
  });
}

const chances = (cdf) => ({ text: cdf.map((share) => `${percent(share)} chance by then`), hoverinfo: "x+text" });
const farEnd = (times, { lower, median, upper }) => Math.min(times.at(-1), 1.4 * (upper ?? Infinity), 6 * (median ?? 5 * lower));

function drawDensity({ distribution: { rul, pdf, cdf }, prediction, what_if: whatIf }) {
  if (rul.length < 2 || prediction.rul.lower === null) {
    const text = { failed: "No life is left.", warming_up: "Too few readings." }[prediction.status];
    const note = { text: text ?? "No failure is in sight.", showarrow: false, xref: "paper", yref: "paper" };
    return draw("density", [], { xaxis: { visible: false }, yaxis: { visible: false }, annotations: [note] });
  }
  const { lower, median, upper, confidence } = prediction.rul;
  const end = farEnd(rul, prediction.rul);
  const planned = whatIf?.prediction.rul?.lower != null && whatIf.distribution;
  const density = (time) => {
    const after = Math.max(rul.findIndex((each) => each >= time), 1);
    return pdf[after - 1] + ((pdf[after] - pdf[after - 1]) * (time - rul[after - 1])) / (rul[after] - rul[after - 1]);
  };
  const last = Math.min(upper ?? end, end), inside = [lower, ...rul.filter((t) => lower < t && t < last), last];
  const traces = [
    line(whatIf ? "As usual" : "Density", rul, pdf, BLUE, chances(cdf)),
    line(`${percent(confidence)} interval`, inside, inside.map(density), shade(0), {
      fill: "tozeroy", fillcolor: shade(0.2), hoverinfo: "skip",
    }),
  ];
  if (median !== null) traces.push(line("Median", [median, median], [0, density(median)], INK, { dash: "dot", hoverinfo: "x" }));
  if (planned) traces.push(line("What if", planned.rul, planned.pdf, PURPLE, chances(planned.cdf)));
  draw("density", traces, {
    xaxis: axis(withUnit("Time after the latest reading"), { range: [0, Math.max(end, planned ? farEnd(planned.rul, whatIf.prediction.rul) : 0)] }),
    yaxis: axis("Probability density", { rangemode: "tozero", showticklabels: false }),
  });
}

function choose(position) {
  const picture = data.pictures[position];
  rows.forEach((row, at) => row.setAttribute("aria-current", at === position));
  byId("name").textContent = picture.prediction.asset;
  byId("verdict").textContent = data.verdicts[position];
  const { warnings } = picture.prediction;
  const ofThePlan = picture.what_if?.prediction.warnings.filter((text) => !warnings.includes(text)) ?? [];
  list("warnings", [...warnings, ...ofThePlan.map((text) => `What if: ${text}`)]);
  list("notes", picture.prediction.notes);
  drawSignal(picture);
  drawDensity(picture);
  drawSignals(picture);
}

function filter() {
  const wanted = byId("filter").value.trim().toLowerCase();
  rows.forEach((row, at) => (row.hidden = !data.grid.rows[at].slice(0, data.grid.labels).join(" ").toLowerCase().includes(wanted)));
  const shown = rows.filter((row) => !row.hidden).length;
  byId("count").textContent = `${shown} of ${rows.length} assets. Choose a row to see its charts.`;
}

setTitle("Remaining useful life");
list("learned", data.learned);
byId("caption").textContent = data.grid.title;
const assets = byId("assets").appendChild(table(data.grid)), rows = [...assets.tBodies[0].rows];
rows.forEach((row, at) => {
  row.tabIndex = 0;
  row.cells[1].classList.add(data.pictures[at].prediction.status);
  row.onclick = () => choose(at);
  row.onkeydown = (event) => event.key === "Enter" && choose(at);
});
byId("filter").oninput = filter;
byId("filter").hidden = byId("count").hidden = rows.length === 1;
filter();
// A failed asset has no forecast to show, so start on the most urgent one that still runs.
choose(Math.max(data.pictures.findIndex(({ prediction }) => prediction.status !== "failed"), 0));
