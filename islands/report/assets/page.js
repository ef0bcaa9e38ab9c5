"use strict";
// Users' names reach the page only through textContent.
const data = JSON.parse(document.getElementById("data").textContent);
const columns = new Map(data.columns);
const slider = document.getElementById("point-slider");
const front = document.getElementById("chart-front");
let chosen = null;

function formatted(value, format) {
  const decimals = /(\d)f$/.exec(format);
  if (!decimals) return String(Number(value.toPrecision(9)));
  const text = value.toFixed(Number(decimals[1]));
  return Number(text) === 0 ? text.replace("-", "") : text;
}

function addRow(section, values, formats, tag = "td") {
  const row = section.insertRow();
  values.forEach((value, at) => {
    const cell = row.appendChild(document.createElement(tag));
    cell.textContent = typeof value === "number" ? formatted(value, formats[at]) : value;
    if (formats[at]) cell.className = "number";
  });
}

function show(place) {
  if (place === chosen) return;
  chosen = place;
  const value = (name) => columns.get(name)[place];
  const title = place === data.compromise && data.rows.length > 1 ? "The compromise, row" : "Row";
  document.getElementById("point-title").textContent = `${title} ${data.rows[place]}`;
  if (slider) slider.value = place;

  const objectives = document.getElementById("point-objectives");
  objectives.replaceChildren();
  for (const [name, label] of data.objectives) addRow(objectives, [label, value(name)], ["", "g"]);
  addRow(objectives, ["found by", value("algorithm")], ["", "g"]);

  const details = document.getElementById("point-details");
  const { headers, formats } = data.layout;
  const rows = data.layout.rows.filter(([, names]) => value(names[0]) !== null);
  details.replaceChildren();
  if (rows.length) addRow(details.createTHead(), headers, formats, "th");
  const body = details.createTBody();
  for (const [texts, names] of rows) addRow(body, [...texts, ...names.map(value)], formats);
  if (!rows.length) addRow(body, ["None for this point."], [""]);

  for (const [name, figure] of Object.entries(data.figures)) {
    const following = [...figure.data.keys()].filter((at) => figure.data[at].meta);
    const y = following.map((at) => figure.data[at].meta.sources.map(value));
    if (following.length) Plotly.restyle(`chart-${name}`, { y }, following);
  }
  if (front) {
    const position = Object.fromEntries(data.objectives.slice(0, 3).map(([name], at) => ["xyz"[at], [[value(name)]]]));
    // Redrawing a 3D scene from within its click handler would fire the click again.
    setTimeout(() => Plotly.restyle(front, position, [front.data.length - 1]));
  }
}

if (front) {
  const traces = data.figures.front.data;
  const { type } = traces.at(-1);
  const marker = { symbol: "circle-open", color: "#000", size: type === "scatter" ? 22 : 13, line: { width: 2 } };
  traces.push({ type, name: "shown", mode: "markers", x: [], y: [], z: [], marker, hoverinfo: "skip" });
}
const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetViews"]] };
const drawings = Object.entries(data.figures).map(([name, figure]) => {
  const element = document.getElementById(`chart-${name}`);
  if (figure.layout.height) element.style.height = `${figure.layout.height}px`;
  return Plotly.newPlot(element, figure.data, figure.layout, { ...options, displayModeBar: element === front && "hover" });
});
Promise.all(drawings).then(() => {
  front?.on("plotly_click", ({ points: [point] }) => point.customdata === undefined || show(point.customdata));
  slider?.addEventListener("input", () => show(Number(slider.value)));
  show(data.compromise);
  document.body.dataset.drawn = "true";
});
