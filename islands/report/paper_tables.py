"""Tables as LaTeX and CSV, in which names stay text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import product

from islands.common.table import ReportTable, ScoreCell, Value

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


def as_latex(table: ReportTable, label: str, caption: str) -> str:
    """A table as LaTeX with booktabs. One that would not fit a page goes on in further ones."""
    rows = [_latex_lines(row, texts) for row, texts in zip(table.rows, table.texts, strict=True)]
    first_closing = len(rows) - table.closing_rows
    if 0 < first_closing < len(rows):
        rows[first_closing][0][0] = f"\\midrule\n{rows[first_closing][0][0]}"
    row_blocks = _blocks(range(len(rows)), _MOST_LINES // max(map(len, rows)))
    column_blocks = _blocks(range(1, len(table.headers)), _MOST_COLUMNS) or [range(0)]
    words = " ".join(filter(None, [f"{table.title}.", table.note.replace("`", ""), caption])).translate(_LATEX)
    width = sum(max(map(len, column)) + 2 for column in zip(table.headers, *table.texts, strict=True))
    is_wide = width > _CHARACTERS_ACROSS

    lines = [r"% Needs \usepackage{booktabs,graphicx}" if is_wide else r"% Needs \usepackage{booktabs}"]
    for part, (column_block, row_block) in enumerate(product(column_blocks, row_blocks), 1):
        tabular = _tabular(table, [rows[row] for row in row_block], [0, *column_block])
        if is_wide:
            tabular = _shrunk_to_fit(tabular)
        if part == 1:
            lines += _floating(tabular, words, label)
        else:
            lines += _floating(tabular, rf"Table~\ref{{tab:{label}}}, continued.", f"{label}-{part}")
    if re.search("[^\x00-\u017f\u2013\u2014\u2018-\u201e\u20ac]", "".join(lines)):
        lines[0] += ", and XeLaTeX or LuaLaTeX with a font for its Unicode names"
    return "\n".join(lines) + "\n"


def _tabular(table: ReportTable, rows: Sequence[list[list[str]]], columns: Sequence[int]) -> list[str]:
    """The lines of a tabular environment with some columns of these rows, each of which has one or two lines."""

    def line(texts: Sequence[str]) -> str:
        return " & ".join(texts[column] for column in columns) + r" \\"

    body = []
    for values, *spreads in rows:
        body.append(line(values))
        body += [line(texts) + "[2pt]" for texts in spreads]
    alignments = "".join("r" if table.formats[column] else "l" for column in columns)
    return [
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        line([header.translate(_LATEX) for header in table.headers]),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]


def _shrunk_to_fit(tabular: list[str]) -> list[str]:
    return [r"\small\setlength{\tabcolsep}{4pt}", _SHRUNK, *tabular[:-1], tabular[-1] + "}"]


def _floating(tabular: list[str], caption: str, label: str) -> list[str]:
    opening = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}", rf"\label{{tab:{label}}}", r"\smallskip"]
    return [*opening, *tabular, r"\end{table}"]


def _blocks(places: range, most: int) -> list[range]:
    """Split a range into as few blocks of about equal size as keeps each within `most`."""
    count = math.ceil(len(places) / most)
    return [places[len(places) * block // count : len(places) * (block + 1) // count] for block in range(count)]


def _latex_lines(row: Sequence[Value], texts: Sequence[str]) -> list[list[str]]:
    """The cells of a row, in one line or two. Spreads go under their scores, so that the columns stay narrow."""
    upper = [text.translate(_LATEX) for text in texts]
    lower = [""] * len(row)
    for column, cell in enumerate(row):
        if isinstance(cell, ScoreCell):
            value = rf"\textbf{{{cell.value}}}" if cell.is_best else cell.value
            mark = f"${cell.mark}$" if cell.mark else ""
            upper[column] = rf"{value}\makebox[1.1em][r]{{{mark}}}"
            if cell.spread:
                lower[column] = rf"{{\scriptsize({cell.spread})}}\hspace*{{1.1em}}"
    return [upper, lower] if any(lower) else [upper]


def as_csv(table: ReportTable) -> str:
    """A table as CSV, with numbers in full and shares as fractions."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in [table.headers, *table.rows])
    return "\ufeff" + text.getvalue()  # the byte-order mark tells Excel that this is UTF-8


def _inert(value: Value) -> Value:
    """The value, after an apostrophe if a spreadsheet would run it as a formula or take it, like 3/1/6, for a date."""
    if isinstance(value, ScoreCell):
        value = str(value)
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+@-]|\d+/\d+/\d+$", value) else value
