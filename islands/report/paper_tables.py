"""Tables as LaTeX and CSV, in which names stay text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import product

from islands.common.table import Cell, Table, Value

_SIGNS = {"\u2264": "leq", "\u2265": "geq", "\u2260": "neq", "\u2248": "approx", "\u221e": "infty", "\u2206": "Delta"}
_LIKE_LATIN = {"ALPHA": "A", "BETA": "B", "EPSILON": "E", "ZETA": "Z", "ETA": "H", "IOTA": "I", "KAPPA": "K"}
_LIKE_LATIN |= {"MU": "M", "NU": "N", "OMICRON": "O", "RHO": "P", "TAU": "T", "CHI": "X"}


def _mathematics() -> dict[str, str]:
    """Characters that pdflatex takes only as commands: Greek letters, signs, and raised or lowered digits."""
    commands = {sign: f"\\{name}" for sign, name in _SIGNS.items()} | {"\u2212": "-", "\u207b": "^-", "\u207a": "^+"}
    for small in map(chr, range(0x3B1, 0x3CA)):
        name = unicodedata.name(small).split()[-1].replace("LAMDA", "LAMBDA")
        commands[small] = "o" if name == "OMICRON" else f"\\{name.lower()}"
        commands[small.upper()] = rf"\mathrm{{{_LIKE_LATIN[name]}}}" if name in _LIKE_LATIN else f"\\{name.title()}"
    for variant in "\u03d0\u03d1\u03d5\u03d6\u03f0\u03f1\u03f5\u2126\u03ac\u03ad\u03ae\u03af\u03cc\u03cd\u03ce":
        commands[variant] = commands[unicodedata.normalize("NFKD", variant)[0]]
    for digit, raised in enumerate("\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"):
        commands |= {raised: f"^{digit}", chr(0x2080 + digit): f"_{digit}"}
    return commands


_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be its arguments
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        **{character: rf"\ensuremath{{{command}}}" for character, command in _mathematics().items()},
    }
)
_MOST_LINES, _MOST_COLUMNS, _CHARACTERS_ACROSS = 34, 8, 55  # that fit on a page of LaTeX's article
_SHRUNK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def as_latex(table: Table, label: str, caption: str) -> str:
    """A table that would not fit one page goes on in further ones."""
    rows = [_latex_lines(row, texts) for row, texts in zip(table.rows, table.texts, strict=True)]
    closing = len(rows) - table.closing_rows
    if 0 < closing < len(rows):
        rows[closing][0][0] = f"\\midrule\n{rows[closing][0][0]}"
    row_blocks = _blocks(range(len(rows)), _MOST_LINES // max(map(len, rows)))
    column_blocks = _blocks(range(1, len(table.headers)), _MOST_COLUMNS) or [range(0)]
    words = " ".join(filter(None, [f"{table.title}.", table.note.replace("`", ""), caption])).translate(_LATEX)
    is_wide = (
        sum(max(map(len, column)) + 2 for column in zip(table.headers, *table.texts, strict=True)) > _CHARACTERS_ACROSS
    )
    lines = [rf"% Needs \usepackage{{booktabs{',graphicx' * is_wide}}}"]
    for number, (own_columns, own_rows) in enumerate(product(column_blocks, row_blocks), 1):

        def line(texts: Sequence[str], columns: Sequence[int] = (0, *own_columns)) -> str:
            return " & ".join(texts[at] for at in columns) + r" \\"

        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{words if number == 1 else rf'Table~{_ref(label)}, continued.'}}}",
            rf"\label{{tab:{label}{f'-{number}' * (number > 1)}}}",
            r"\smallskip",
            *[r"\small\setlength{\tabcolsep}{4pt}", _SHRUNK] * is_wide,
            rf"\begin{{tabular}}{{{''.join('r' if table.formats[at] else 'l' for at in (0, *own_columns))}}}",
            r"\toprule",
            line([header.translate(_LATEX) for header in table.headers]),
            r"\midrule",
            *(line(texts) + "[2pt]" * (at > 0) for row in own_rows for at, texts in enumerate(rows[row])),
            r"\bottomrule",
            r"\end{tabular}" + "}" * is_wide,
            r"\end{table}",
        ]
    if re.search("[^\x00-\u017f\u2013\u2014\u2018-\u201e\u20ac]", "".join(lines)):
        lines[0] += ", and XeLaTeX or LuaLaTeX with a font for its Unicode names"
    return "\n".join(lines) + "\n"


def _ref(label: str) -> str:
    return rf"\ref{{tab:{label}}}"


def _blocks(places: range, most: int) -> list[range]:
    """Of about equal size."""
    count = math.ceil(len(places) / most)
    return [places[len(places) * at // count : len(places) * (at + 1) // count] for at in range(count)]


def _latex_lines(row: Sequence[Value], texts: Sequence[str]) -> list[list[str]]:
    """Spreads go under their scores, so that the columns stay narrow."""
    upper, lower = [text.translate(_LATEX) for text in texts], [""] * len(row)
    for at, cell in enumerate(row):
        if isinstance(cell, Cell):
            mark = rf"\makebox[1.1em][r]{{{f'${cell.mark}$' * bool(cell.mark)}}}"
            upper[at] = (rf"\textbf{{{cell.value}}}" if cell.is_best else cell.value) + mark
            lower[at] = rf"{{\scriptsize({cell.spread})}}\hspace*{{1.1em}}" * bool(cell.spread)
    return [upper, lower] if any(lower) else [upper]


def as_csv(table: Table) -> str:
    """Numbers in full, with shares as fractions. The byte-order mark tells Excel that this is UTF-8."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        map(_inert, row) for row in [table.headers, *table.rows]
    )
    return "\ufeff" + text.getvalue()


def _inert(value: Value) -> Value:
    """A spreadsheet would run a text that starts like a formula, and take 3/1/6 for a date."""
    if isinstance(value, Cell):
        value = str(value)
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+@-]|\d+/\d+/\d+$", value) else value
