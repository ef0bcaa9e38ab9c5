"use strict";
// Users' names reach the page only through textContent, and Plotly's labels only through `plain`.
const data = JSON.parse(document.getElementById("data").textContent);
const columns = new Map(data.columns);
const [slider, capName, capValue, details] = ["point-slider", "cap-name", "cap-value", "point-details"].map(byId);
const fronts = Object.keys(data.figures).filter((name) => name.startsWith("front"));
const PRINTED_COLUMNS = 9;
let chosen = null;

function byId(id) {
  return document.getElementById(id);
}

function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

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

function fill(table, headers, rows, formats) {
  table.replaceChildren();
  if (rows.length) addRow(table.createTHead(), headers, formats, "th");
  const body = table.createTBody();
  for (const row of rows) addRow(body, row, formats);
  if (!rows.length) addRow(body, ["None for this point."], [""]);
}

function valueOf(name) {
  return columns.get(name)[chosen];
}

function rowsOfPoint() {
  const rows = data.layout.rows.filter(([, names]) => valueOf(names[0]) !== null);
  return rows.map(([texts, names]) => [...texts, ...names.map(valueOf)]);
}

function showTables() {
  const title = chosen === data.compromise && data.rows.length > 1 ? "The compromise, row" : "Row";
  byId("point-title").textContent = `${title} ${data.rows[chosen]}`;
  const objectives = byId("point-objectives");
  objectives.replaceChildren();
  for (const [name, label] of data.objectives) addRow(objectives, [label, valueOf(name)], ["", "g"]);
  if (data.price) {
    const [name, label, measure] = data.price;
    const price = valueOf(name);
    addRow(objectives, [label, price === null ? "none: this is the least" : `${Number(price.toPrecision(4))}${measure}`], ["", "g"]);
  }
  for (const name of data.counts) addRow(objectives, [name, valueOf(name)], ["", "g"]);
  addRow(objectives, ["found by", valueOf("algorithm")], ["", "g"]);
  fill(details, data.layout.headers, rowsOfPoint(), data.layout.formats);
  if (data.layout.headers.length > PRINTED_COLUMNS + 1) layOutForPrint();
}

// Paper does not scroll, so a wide table is printed in parts, each with the first column.
function layOutForPrint() {
  const { headers, formats } = data.layout;
  details.className = "too-wide-to-print";
  document.querySelectorAll(".printed").forEach((table) => table.remove());
  for (let first = 1; first < headers.length; first += PRINTED_COLUMNS) {
    const part = (values) => [values[0], ...values.slice(first, first + PRINTED_COLUMNS)];
    const table = details.parentNode.appendChild(document.createElement("table"));
    table.className = "printed block";
    fill(table, part(headers), rowsOfPoint().map(part), part(formats));
  }
}

function showCharts() {
  for (const [name, figure] of Object.entries(data.figures)) {
    const grid = figure.data[0].meta?.rows;
    if (grid) Plotly.restyle(`chart-${name}`, { z: [grid.map(valueOf)] }, [0]);
    const following = [...figure.data.keys()].filter((at) => figure.data[at].meta?.sources);
    const y = following.map((at) => figure.data[at].meta.sources.flatMap(valueOf));
    if (following.length) Plotly.restyle(`chart-${name}`, { y }, following);
  }
  for (const name of fronts) {
    const traces = data.figures[name].data;
    const own = traces.find((trace) => trace.customdata?.includes(chosen));
    const at = own.customdata.indexOf(chosen);
    Plotly.restyle(`chart-${name}`, { x: [[own.x[at]]], y: [[own.y[at]]] }, [traces.length - 1]);
  }
  if (data.figures.network) showSites();
}

function showSites() {
  const { buses, places, sites } = data.network;
  const units = new Map();
  for (const [unit, own] of Object.entries(sites)) {
    const bus = own ?? valueOf(`bus_${unit}`);
    if (bus !== null) units.set(bus, [...(units.get(bus) ?? []), unit]);
  }
  const [x, y] = [0, 1].map((axis) => [...units.keys()].map((bus) => places[buses.indexOf(bus)][axis]));
  const text = [...units].map(([bus, names]) => plain(`${names.join(", ")} (bus ${bus})`));
  Plotly.restyle("chart-network", { x: [x], y: [y], text: [text] }, [data.figures.network.data.length - 1]);
}

function show(place) {
  if (place === chosen) return;
  chosen = place;
  if (slider) slider.value = place;
  showTables();
  showCharts();
}

function showUnderCap() {
  const [name, text] = [capName.value, capValue.value.trim()];
  const free = data.objectives.find(([other]) => other !== name)[0];
  const [sign, freeSign] = [name, free].map((each) => (data.maximised.includes(each) ? -1 : 1));
  const [values, scores] = [columns.get(name), columns.get(free)];
  const kept = [...values.keys()].filter((at) => sign * values[at] <= sign * Number(text));
  let answer = `The best ${free} among the points shown. islands run --limit '${name}${sign > 0 ? "<=" : ">="}${text}' optimises under it.`;
  if (!text) answer = "";
  else if (Number.isNaN(Number(text))) answer = "Type a plain number, such as 1150.5.";
  else if (!kept.length) answer = `No point keeps that. The best is ${formatted(sign * Math.min(...values.map((each) => sign * each)), "g")}.`;
  else show(kept.reduce((best, at) => (freeSign * scores[at] < freeSign * scores[best] ? at : best)));
  byId("cap-answer").textContent = answer;
}

function download() {
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"` : value);
  const totals = data.objectives.map(([name, label]) => [label, valueOf(name)]);
  const rows = [data.layout.headers, ...rowsOfPoint(), [], ...totals, ...(data.standIn ? [["stand-in data", data.standIn]] : [])];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", rows.map((row) => row.map(cell).join(",")).join("\n"), "\n"], { type: "text/csv" }));
  link.download = `row-${data.rows[chosen]}.csv`;
  link.click();
}

function described(place) {
  const lines = data.objectives.map(([name, label]) => `${label}: ${formatted(columns.get(name)[place], "g")}`);
  return [...lines, `found by ${columns.get("algorithm")[place]}`].map(plain).join("<br>");
}

for (const name of fronts) {
  const traces = data.figures[name].data;
  for (const trace of traces) trace.text = trace.customdata?.map(described);
  const marker = { symbol: "circle-open", color: "#000", size: 22, line: { width: 2 } };
  traces.push({ type: "scatter", name: "chosen", mode: "markers", x: [], y: [], marker, hoverinfo: "skip" });
}
const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetViews"]] };
const drawings = Object.entries(data.figures).map(([name, figure]) => {
  const element = byId(`chart-${name}`);
  if (figure.layout.height) element.style.height = `${figure.layout.height}px`;
  return Plotly.newPlot(element, figure.data, figure.layout, { ...options, displayModeBar: fronts.includes(name) && "hover" });
});
Promise.all(drawings).then((charts) => {
  for (const name of fronts) {
    byId(`chart-${name}`).on("plotly_click", ({ points: [point] }) => point.customdata === undefined || show(point.customdata));
  }
  slider?.addEventListener("input", () => show(Number(slider.value)));
  for (const [name, label] of [...data.objectives.slice(1), data.objectives[0]]) capName?.add(new Option(label, name));
  for (const control of [capName, capValue]) control?.addEventListener("input", showUnderCap);
  byId("download").addEventListener("click", download);
  const widths = (width) => charts.forEach((chart) => Plotly.relayout(chart, { width, autosize: !width }));
  addEventListener("beforeprint", () => widths(660));
  addEventListener("afterprint", () => widths(null));
  show(data.compromise);
  document.body.dataset.drawn = "true";
});
