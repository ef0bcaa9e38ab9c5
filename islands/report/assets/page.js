// The choice of a point, and the charts that follow it. Plotly's labels get users' names only through `plain`.
const data = JSON.parse(byId("data").textContent);
const columns = new Map(data.columns);
const [slider, capName, capValue] = ["point-slider", "cap-name", "cap-value"].map(byId);
const fronts = Object.keys(data.figures).filter((name) => name.startsWith("front"));
const [PRINTED_WIDTH, MOST_PRINTED_HEIGHT] = [660, 900];
const heights = new Map(Object.entries(data.figures).map(([name, figure]) => [name, figure.layout.height]));
let chosen = null;

function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function valueOf(name) {
  return columns.get(name)[chosen];
}

function nameOf(place) {
  const named = data.named.find(([, own]) => own === place);
  return named ? `\u201c${named[0]}\u201d` : `row ${data.rows[place]}`;
}

function showTotals() {
  const [name] = data.named.find(([, place]) => place === chosen) ?? [];
  const title = name ? `${name[0].toUpperCase()}${name.slice(1)}, row ${data.rows[chosen]}` : `Row ${data.rows[chosen]}`;
  for (const heading of [byId("point-title"), byId("plan-title")]) if (heading) heading.textContent = title;
  for (const button of byId("point-names")?.children ?? []) button.setAttribute("aria-pressed", button.textContent === name);
  const objectives = byId("point-objectives");
  objectives.replaceChildren();
  for (const [name, label, decimals] of data.objectives) addRow(objectives, [label, toDecimals(valueOf(name), decimals)]);
  if (data.price) {
    const [name, label, measure] = data.price;
    addRow(objectives, [label, valueOf(name) === null ? "none: this is the least" : `${toDigits(valueOf(name), 3)}${measure}`]);
  }
  for (const name of data.counts) addRow(objectives, [name, toDecimals(valueOf(name), 0)]);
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
  showTotals();
  showPlan();
  if (slider) showChanges();
  showCharts();
}

function showUnderCap() {
  const [name, text] = [capName.value, capValue.value.trim()];
  const free = data.objectives.find(([other]) => other !== name)[0];
  const [sign, freeSign] = [name, free].map((each) => (data.maximised.includes(each) ? -1 : 1));
  const [values, scores] = [columns.get(name), columns.get(free)];
  const kept = [...values.keys()].filter((at) => sign * values[at] <= sign * Number(text));
  let answer = `This is the best ${free} among the points shown. To search for a better one, use islands run --limit '${name}${sign > 0 ? "<=" : ">="}${text}'.`;
  if (!text) answer = "";
  else if (Number.isNaN(Number(text))) answer = "Type a plain number, such as 1150.5.";
  else if (!kept.length) answer = `No point keeps that cap. The best is ${toDigits(sign * Math.min(...values.map((each) => sign * each)), 6)}.`;
  else show(kept.reduce((best, at) => (freeSign * scores[at] < freeSign * scores[best] ? at : best)));
  byId("cap-answer").textContent = answer;
}

function resize(width, mostHeight) {
  for (const [name, own] of heights) {
    const chart = byId(`chart-${name}`);
    const height = own ? Math.min(own, mostHeight) : null;
    if (own) chart.style.height = `${height}px`;
    Plotly.relayout(chart, { width, height, autosize: !width });
  }
}

function described(place) {
  const lines = data.objectives.map(([name, label, decimals]) => `${label}: ${toDecimals(columns.get(name)[place], decimals)}`);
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
Promise.all(drawings).then(() => {
  for (const name of fronts) {
    byId(`chart-${name}`).on("plotly_click", ({ points: [point] }) => point.customdata === undefined || show(point.customdata));
  }
  slider?.addEventListener("input", () => show(Number(slider.value)));
  for (const [name, label] of [...data.objectives.slice(1), data.objectives[0]]) capName?.add(new Option(label, name));
  for (const control of [capName, capValue]) control?.addEventListener("input", showUnderCap);
  for (const [name, place] of slider ? data.named : []) {
    const button = byId("point-names").appendChild(document.createElement("button"));
    button.textContent = name;
    button.addEventListener("click", () => show(place));
    byId("base").add(new Option(name, place));
  }
  byId("base")?.addEventListener("input", showChanges);
  byId("pin")?.addEventListener("click", pinChosen);
  byId("point-page").addEventListener("input", showPlan);
  byId("download").addEventListener("click", download);
  addEventListener("beforeprint", () => resize(PRINTED_WIDTH, MOST_PRINTED_HEIGHT));
  addEventListener("beforeprint", addPrintedPages);
  addEventListener("afterprint", () => resize(null, Infinity));
  addEventListener("afterprint", removePrintedPages);
  show(data.opening);
  document.body.dataset.drawn = "true";
});
