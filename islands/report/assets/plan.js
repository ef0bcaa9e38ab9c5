// The chosen point's own table. A schedule of many units is turned, so that the units run down and the periods across.
const MOST_COLUMNS = 14;
const PERIODS_ACROSS = 24;
const ROWS_ON_A_PAGE = 200;
const MOST_PRINTED_PAGES = 7;

function isTurned() {
  const { headers } = data.layout;
  return headers.length > MOST_COLUMNS && data.outputs.some(([unit]) => unit === headers.at(-1));
}

function rowsOfPoint() {
  const rows = data.layout.rows.filter(([, names]) => valueOf(names[0]) !== null);
  return rows.map(([texts, names]) => [...texts, ...names.map(valueOf)]);
}

// A layout's fixed texts may be numbers too, as the demand is.
function pagesOfPoint() {
  const { formats } = data.layout;
  const isNumber = (value, at) => formats[at] && /f$/.test(formats.at(-1)) && typeof value === "string" && value && !Number.isNaN(Number(value));
  const rows = rowsOfPoint().map((row) => row.map((value, at) => (isNumber(value, at) ? Number(value) : value)));
  const size = isTurned() ? PERIODS_ACROSS : ROWS_ON_A_PAGE;
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, page) => rows.slice(page * size, (page + 1) * size));
}

function fillPlain(table, rows) {
  const { headers, formats } = data.layout;
  const sizes = new Map();
  for (const at of formats.keys()) sizes.set(at, largest(rows.map((row) => row[at])));
  // Columns of outputs share their decimals. Any other variable has its own.
  const isOutput = (at) => data.outputs.some(([unit]) => unit === headers[at]);
  const ofOutputs = largest([...sizes].filter(([at]) => isOutput(at)).map(([, size]) => size));
  const shown = (value, at) => {
    const most = /(\d)f$/.exec(formats[at])?.[1] ?? (ofOutputs ? 3 : undefined);
    if (most === undefined) return toDigits(value, 6);
    return toDecimals(value, Math.min(Math.max(decimalsFor(ofOutputs || sizes.get(at), 4), 0), Number(most)));
  };
  fill(table, headers, rows.map((row) => row.map(shown)), Math.max(formats.findIndex(Boolean), 1));
  return "";
}

function fillTurned(table, periods) {
  const lines = data.layout.headers.map((name, at) => ({ name, values: periods.map((row) => row[at]) })).slice(1);
  const groupOf = new Map(data.groups.flatMap(([group, , units]) => units.map((unit) => [unit, group])));
  const fixed = data.layout.rows[0][0].length - 1;
  const units = lines.slice(fixed);
  const decimals = Math.min(Math.max(decimalsFor(largest(units.flatMap((line) => line.values)), 3), 0), 3);
  const running = units.filter((line) => largest(line.values) > 1e-6);
  const shown = [...lines.slice(0, fixed).map((line) => ({ ...line, isSum: true })), ...running.filter((line) => !groupOf.has(line.name))];
  for (const [group, colour] of data.groups) {
    const own = running.filter((line) => groupOf.get(line.name) === group);
    const values = periods.map((_, at) => own.reduce((sum, line) => sum + line.values[at], 0));
    if (own.length) shown.push({ name: group, values, colour, isSum: true }, ...own.map((line) => ({ ...line, colour })));
  }
  const titles = periods.map((row) => String(row[0]));
  const texts = shown.map(({ name, values }) => [name, ...values.map((value) => (value && Math.abs(value) > 1e-6 ? toDecimals(value, decimals) : ""))]);
  const [word] = titles[0].split(" ");
  const rows = fill(table, [word, ...titles.map((title) => title.split(" ")[1] ?? title)], texts);
  table.classList.add("turned");
  shown.forEach(({ values, colour, isSum }, line) => {
    const [name, ...cells] = rows[line].cells;
    if (isSum) rows[line].className = "sum";
    if (isSum) addSwatch(name, colour);
    else cells.forEach((cell, at) => shade(cell, colour || "#0072B2", Math.abs(values[at]) / largest(values)));
  });
  const idle = units.length - running.length;
  return `From ${titles[0]} to ${titles.at(-1)}. An empty cell means no output.${idle ? ` Units that supply nothing in these periods are left out: ${idle} of them.` : ""}`;
}

function shade(cell, colour, share) {
  if (share > 1e-6) cell.style.background = `${colour}${Math.round(25 + 75 * share).toString(16)}`;
}

function showPlan() {
  const [table, selector] = [byId("point-details"), byId("point-page")];
  const pages = pagesOfPoint();
  if (pages.length > 1 && !selector.length) {
    pages.forEach((rows, page) => selector.add(new Option(`${rows[0][0]} to ${rows.at(-1)[0]}`, page)));
    byId("point-pages").hidden = false;
  }
  if (!pages.length) table.replaceChildren();
  const rows = pages[Math.max(selector.selectedIndex, 0)];
  byId("point-note").textContent = rows ? (isTurned() ? fillTurned : fillPlain)(table, rows) : "None for this point.";
  byId("point-scroll").hidden = table.parentNode.scrollWidth <= table.parentNode.clientWidth + 1;
}

// Paper has no selector, so the pages that follow the shown one are added to it.
function addPrintedPages() {
  removePrintedPages();
  const next = Math.max(byId("point-page").selectedIndex, 0) + 1;
  const pages = pagesOfPoint();
  const parts = document.createElement("div");
  parts.className = "printed";
  for (const rows of pages.slice(next, next + MOST_PRINTED_PAGES - 1)) {
    const table = parts.appendChild(document.createElement("table"));
    const note = parts.appendChild(document.createElement("p"));
    table.className = "block";
    note.className = "note";
    note.textContent = (isTurned() ? fillTurned : fillPlain)(table, rows);
  }
  if (next > 1 || pages.length > MOST_PRINTED_PAGES) parts.append("The other periods are in the CSV file, and in the workbook of islands pick --out.");
  byId("point-note").after(parts);
}

function removePrintedPages() {
  document.querySelector(".printed")?.remove();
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
