"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const BLUE = "#1f66b3", RED = "#b3261e", AMBER = "#d97a00", INK = "#39434f", GREY = "#9aa3ae", GREEN = "#1b7140", PURPLE = "#7b3fb5";
const shade = (opacity) => `rgba(31, 102, 179, ${opacity})`;
const byId = (id) => document.getElementById(id);
const percent = (share) => `${+(100 * share).toFixed(2)}%`;
const withUnit = (name) => (data.axes.unit ? `${name} (${data.axes.unit})` : name);
// Plotly reads a few HTML tags in its labels.
const inert = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function list(id, lines) {
  byId(id).replaceChildren(...lines.map((line) => element("li", line)));
}

function table(grid) {
  const made = element("table"), head = made.createTHead().insertRow(), body = made.createTBody();
  const cells = (tag, texts) => texts.map((text, at) => element(tag, text, at < grid.labels ? "label" : ""));
  head.append(...cells("th", grid.headers));
  for (const row of grid.rows) body.insertRow().append(...cells("td", row));
  return made;
}

function line(name, x, y, color, more = {}) {
  return { name, x, y, mode: "lines", line: { color, width: 2, dash: more.dash }, ...more };
}

function band(name, x, lower, upper, opacity) {
  const edge = { x, mode: "lines", line: { width: 0, color: shade(opacity) }, legendgroup: name, name };
  return [
    { ...edge, y: lower, showlegend: false },
    { ...edge, y: upper, fill: "tonexty", fillcolor: shade(opacity) },
  ];
}

function axis(title, more = {}) {
  return { title: { text: inert(title) }, gridcolor: "#eceef1", zeroline: false, automargin: true, ...more };
}

function draw(id, traces, layout) {
  const common = {
    font: { family: "system-ui, sans-serif", color: INK },
    margin: { l: 56, r: 16, t: 8, b: 48 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    modebar: { orientation: "v" },
  };
  const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  Plotly.newPlot(id, traces, { ...common, ...layout }, { responsive: true, displaylogo: false, modeBarButtons });
}

function extent(numbers) {
  const known = numbers.filter((number) => number !== null);
  return known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
}

function setTitle(subject) {
  document.title = byId("title").textContent = `${subject}: ${data.source}`;
}

list("account", data.account);
list("remarks", data.remarks);
