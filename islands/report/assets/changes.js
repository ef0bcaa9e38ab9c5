// What differs between the chosen point and another.
const MOST_MOVERS = 8;

function addChanges(title, lines, base) {
  const box = byId("changes-tables").appendChild(document.createElement("div"));
  box.className = "scroll block";
  const rows = lines.map(({ name, values, decimals }) => {
    const [from, to] = [values[base], values[chosen]];
    const shown = (value) => (decimals === undefined ? toDigits(value, 4) : toDecimals(value, decimals));
    if (typeof from !== "number" || typeof to !== "number") return [name, shown(from), shown(to), "", ""];
    // A small change of a large total has digits that the totals leave out.
    const change = decimals < 0 ? toDecimals(to - from, Math.min(decimalsFor(Math.abs(to - from), 3), 0)) : shown(to - from);
    const percent = (100 * (to - from)) / from;
    const hasPercent = from > 0 && percent < 1000 && /[1-9]/.test(change);
    return [name, shown(from), shown(to), signed(change), hasPercent ? `${signed(toDigits(percent, 2))}%` : ""];
  });
  const filled = fill(box.appendChild(document.createElement("table")), [title, "from", "to", "change", ""], rows);
  lines.forEach(({ colour }, at) => addSwatch(filled[at].cells[0], colour));
}

function distance({ values }, base) {
  const [from, to] = [values[base], values[chosen]];
  return typeof from === "number" && typeof to === "number" ? Math.abs(to - from) : Number(from !== to);
}

function addMovers(title, lines, base) {
  const decimals = lines[0]?.decimals;
  const least = decimals === undefined ? 0 : 0.5 / 10 ** decimals;
  const movers = lines.filter((line) => distance(line, base) > least).sort((one, other) => distance(other, base) - distance(one, base));
  const more = movers.length > MOST_MOVERS ? `: the ${MOST_MOVERS} of ${movers.length} that move most` : "";
  if (movers.length) addChanges(title + more, movers.slice(0, MOST_MOVERS), base);
}

function showChanges() {
  const base = Number(byId("base").value);
  byId("changes-title").textContent = `What changes from ${nameOf(base)} to ${nameOf(chosen)}`;
  byId("changes-tables").replaceChildren();
  if (base === chosen) {
    byId("changes-tables").textContent = "Nothing, because these are the same point. Choose another point to see what changes.";
    return;
  }
  const totals = data.objectives.map(([name, label, decimals]) => ({ name: label, values: columns.get(name), decimals }));
  addChanges("", [...totals, ...data.counts.map((name) => ({ name, values: columns.get(name), decimals: 0 }))], base);

  const outputs = new Map(data.outputs.filter(([, values]) => values[base] !== null && values[chosen] !== null));
  if (!outputs.size) {
    const cells = data.layout.rows.flatMap(([texts, names]) => names.map((name) => ({ name: names.length > 1 ? name : texts.filter(Boolean).join(", "), values: columns.get(name) })));
    if (!data.outputs.length) addMovers(data.layout.title, cells, base);
    return;
  }
  const decimals = Math.max(decimalsFor(largest([...outputs.values()].map((values) => values[base])), 4), 0);
  const groups = data.groups.map(([name, colour, units]) => {
    const values = { [base]: 0, [chosen]: 0 };
    for (const unit of units) for (const place of [base, chosen]) values[place] += outputs.get(unit)[place];
    return { name, values, decimals, colour };
  });
  const used = groups.filter(({ values }) => largest(Object.values(values)) > 1e-6);
  if (used.length) addChanges(`By fuel (${data.outputMeasure})`, used, base);
  addMovers(`By ${data.outputNoun} (${data.outputMeasure})`, [...outputs].map(([name, values]) => ({ name, values, decimals })), base);
}

function pinChosen() {
  const selector = byId("base");
  if (![...selector.options].some((option) => Number(option.value) === chosen)) selector.add(new Option(nameOf(chosen), chosen));
  selector.value = chosen;
  showChanges();
}
