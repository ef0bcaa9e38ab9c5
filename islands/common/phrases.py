"""Small turns of phrase that every layer uses."""

import re
from collections.abc import Container, Iterable, Mapping
from itertools import chain, count

NOT_SOUGHT = "No better dispatch was sought"


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 run" or "2,000 runs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def numbered(label: str, taken: Container[str]) -> str:
    """The label or, if that is taken, the first free one of "label (2)", "label (3)" and so on."""
    return _first_free(label, (f"{label} ({copy})" for copy in count(2)), taken)


def file_stems(names: Iterable[str]) -> list[str]:
    """A distinct file name for each name, without a suffix, that suits even a file system that ignores case."""
    stems: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w-]", "_", name.lower())[:80]
        stems.append(_first_free(stem, (f"{stem}-{copy}" for copy in count(2)), stems))
    return stems


def _first_free(wanted: str, fallbacks: Iterable[str], taken: Container[str]) -> str:
    return next(name for name in chain([wanted], fallbacks) if name not in taken)


def metric_title(name: str) -> str:
    return {"igd_plus": "IGD+", "igd": "IGD", "gd": "GD"}.get(name) or name.replace("best_", "best ", 1)


def causes_in_words(counts: Mapping[str, int]) -> str:
    """Counts of failed evaluations by cause, such as "3 timed out, 1 raised ValueError"."""
    words = {"nan": "gave NaN, infinity or None", "timeout": "timed out", "crash": "crashed"}
    return ", ".join(f"{count:,} {words.get(cause, f'raised {cause}')}" for cause, count in counts.items())
