"""Tables as LaTeX and CSV, in which names stay text."""

import csv
import io

from islands.table import Table, Value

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
    }
)


def as_latex(table: Table, caption: str) -> str:
    def line(texts: list[str]) -> str:
        return " & ".join(text.translate(_LATEX) for text in texts) + r" \\"

    words = " ".join(filter(None, [f"{table.title}.", table.note.replace("`", ""), caption]))
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{words.translate(_LATEX)}}}",
        rf"\begin{{tabular}}{{{''.join('r' if spec else 'l' for spec in table.formats)}}}",
        r"\toprule",
        line(list(table.headers)),
        r"\midrule",
        *map(line, table.texts),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def as_csv(table: Table) -> str:
    """Numbers in full, with shares as fractions. The byte-order mark tells Excel that this is UTF-8."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        map(_inert, row) for row in [table.headers, *table.rows]
    )
    return "\ufeff" + text.getvalue()


def _inert(value: Value) -> Value:
    """A spreadsheet would run a text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
