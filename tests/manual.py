"""The manual's pages as blocks, sections and numbers, and the comparison of what a page shows with real output."""

import re
from dataclasses import dataclass
from decimal import Decimal

from tests.reference import ROOT

README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]

_FENCE = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")
_LINK_TARGET = re.compile(r"(?<=\])\([^)]*\)")
_NUMBER = re.compile(r"(?<![\w.])(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?")


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    file_name: str | None  # if the paragraph before the block ends with "as `NAME`:"

    @property
    def is_run(self):
        return self.language in ("sh", "python") and not self.file_name


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page):
    text = page.read_text(encoding="utf-8")
    found = []
    for fence in _FENCE.finditer(text):
        named = re.search(r"\bas\s+`([^`]+)`:\s*\Z", text[: fence.start()])
        found.append(Block(fence[1], fence[2], named[1] if named else None))
    return found


def prose(page):
    return _FENCE.sub("", page.read_text(encoding="utf-8"))


def links(text):
    """The path and the anchor of each link within the repository. Either may be empty."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text)


def sections(page):
    """The prose under each heading and its subheadings, by the heading's anchor on GitHub."""
    text = prose(page)
    found = {}
    for heading in re.finditer(r"(?m)^(#+) (.*)", text):
        anchor = re.sub(r"[^\w -]", "", heading[2].lower()).replace(" ", "-")
        body = re.split(rf"(?m)^#{{1,{len(heading[1])}}} ", text[heading.end() :])[0]
        found.setdefault(anchor, body)
    return found


def numbers(text):
    """The numbers that a reader sees, without their signs. The digits of a name such as `ieee30` are not one."""
    return [Decimal(number.replace(",", "")) for number in _NUMBER.findall(_LINK_TARGET.sub("", text))]


def lines_not_printed(excerpt, output):
    """The lines of an excerpt that the output lacks, or has in another order. Spaces and wrapping do not count."""
    rest = " ".join(output.split())
    missing = []
    for line in excerpt.splitlines():
        words = " ".join(line.split())
        if words in ("", "..."):
            continue
        found = re.search(rf"(?<![\w.-])(?<!\d,){re.escape(words)}(?!\w|[.,]\d)", rest)  # not within a longer number
        if found:
            rest = rest[found.end() :]
        else:
            missing.append(line)
    return missing


def figures_without_source(text, source):
    """The numbers of four or more digits in a text, to which no number in the source rounds."""
    # A comma may separate thousands or the cells of a table, and Python's underscore separates thousands.
    known = {*numbers(source), *numbers(source.replace(",", " ")), *numbers(re.sub(r"(?<=\d)_(?=\d)", "", source))}
    figures = [figure for figure in numbers(text) if len(figure.as_tuple().digits) >= 4]
    return [str(figure) for figure in figures if not any(_rounds_to(figure, number) for number in known)]


def _rounds_to(figure, number):
    """The zeros that end a whole figure may come from rounding, as long as two digits are left."""
    last_place = figure.as_tuple().exponent
    if last_place == 0:
        last_place = min(figure.normalize().as_tuple().exponent, figure.adjusted() - 1)
    return abs(number - figure) <= Decimal(10) ** last_place / 2
