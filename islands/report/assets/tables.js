// Numbers and tables. Users' names reach the page only through textContent.

function byId(id) {
  return document.getElementById(id);
}

// Negative decimals round to tens, hundreds and so on.
function toDecimals(value, decimals) {
  if (typeof value !== "number") return value ?? "";
  if (decimals > 9 || Math.abs(value) >= 1e15) return String(Number(value.toPrecision(6)));
  const rounded = Math.round(value * 10 ** decimals) / 10 ** decimals;
  const [whole, ...fraction] = (rounded || 0).toFixed(Math.max(decimals, 0)).split(".");
  return [whole.replace(/\B(?=(\d{3})+$)/g, ","), ...fraction].join(".");
}

function decimalsFor(size, digits) {
  return size > 0 ? digits - 1 - Math.floor(Math.log10(size)) : 0;
}

function toDigits(value, digits) {
  if (typeof value !== "number") return value ?? "";
  const text = toDecimals(value, decimalsFor(Math.abs(value), digits));
  return text.includes(".") && !text.includes("e") ? text.replace(/\.?0+$/, "") : text;
}

function signed(text) {
  return text.startsWith("-") || !/[1-9]/.test(text) ? text : `+${text}`;
}

function largest(values) {
  return values.reduce((most, value) => (typeof value === "number" ? Math.max(most, Math.abs(value)) : most), 0);
}

// The cells from `firstNumber` on are aligned as numbers.
function addRow(section, texts, firstNumber = 1, tag = "td") {
  const row = section.insertRow();
  texts.forEach((text, at) => {
    const cell = row.appendChild(document.createElement(tag));
    cell.textContent = text;
    if (at >= firstNumber) cell.className = "number";
  });
  return row;
}

// Returns the rows of the body.
function fill(table, headers, rows, firstNumber = 1) {
  table.replaceChildren();
  addRow(table.createTHead(), headers, firstNumber, "th");
  const body = table.createTBody();
  return rows.map((row) => addRow(body, row, firstNumber));
}

function addSwatch(cell, colour) {
  const swatch = document.createElement("span");
  swatch.className = "swatch";
  swatch.style.background = colour;
  if (colour) cell.prepend(swatch);
}
