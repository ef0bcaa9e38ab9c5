"""The messages that head the sections of docs/troubleshooting.md are still the program's."""

import ast
import re

from tests.reference import ROOT


def texts_in(path):
    """Each string of a source file, less its docstrings. An f-string gives the pieces between its fields."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return "\n".join(value for value in constants if isinstance(value, str))


def test_each_quoted_message_stands_in_one_source_file():
    page = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    quotes = re.findall(r"`([^`]+)`", "\n".join(re.findall(r"(?m)^### .*", page)))
    packages = ("islands", "operators", "systems")
    sources = [texts_in(path) for package in packages for path in (ROOT / package).rglob("*.py")]
    assert len(quotes) >= 25
    assert [
        quote for quote in quotes if not any(all(part in texts for part in quote.split(" ... ")) for texts in sources)
    ] == []
