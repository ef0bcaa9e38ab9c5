"""Small turns of phrase that every layer uses."""

import re
from collections.abc import Container, Iterable, Mapping
from itertools import chain, count


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def numbered(label: str, taken: Container[str]) -> str:
    """The label or, if that is taken, the first free one of "label (2)", "label (3)" and so on."""
    return next(each for each in chain([label], (f"{label} ({copy})" for copy in count(2))) if each not in taken)


def file_stems(names: Iterable[str]) -> list[str]:
    """A name for each that any file system takes, even one that ignores case."""
    stems: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w-]", "_", name.lower())[:80]
        stems.append(next(each for each in chain([stem], (f"{stem}-{copy}" for copy in count(2))) if each not in stems))
    return stems


def metric_title(name: str) -> str:
    return {"igd_plus": "IGD+", "igd": "IGD", "gd": "GD"}.get(name) or name.replace("best_", "best ", 1)


def causes_in_words(counts: Mapping[str, int]) -> str:
    words = {"nan": "gave NaN, infinity or None", "timeout": "timed out", "crash": "crashed"}
    return ", ".join(f"{count:,} {words.get(cause, f'raised {cause}')}" for cause, count in counts.items())
