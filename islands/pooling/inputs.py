"""From the paths that `islands pool` is given to labelled results and files."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from islands.common.phrases import numbered
from islands.results.folder import read_folder
from islands.results.record import Record
from islands.storage.places import Place, is_uri, open_store
from systems.errors import InputError, check_plain_name, without_secrets

Given = Place | Record
Inputs = Sequence[Given] | Mapping[str, Given | Sequence[Given]]


@dataclass(frozen=True)
class Input:
    """A stored result, or a file with a front, that is to be pooled."""

    name: str  # for messages
    label: str  # inputs with one label are runs of one contender
    is_labelled: bool  # by the user
    content: Record | Path


def read_inputs(given: Inputs) -> list[Input]:
    """Open and label what the user gives to pool. A text may be LABEL=PATH, and PATH a pattern such as FUN*.txt."""
    pairs = [(label, source) for label, pattern in _with_stated_labels(given) for source in _expanded(pattern)]
    if not pairs:
        raise InputError("there is nothing to pool.")
    taken = {check_plain_name("label", label) for label, _ in pairs if label is not None}
    unlabelled_paths = {
        Path(without_secrets(str(source)))
        for label, source in pairs
        if label is None and not isinstance(source, Record)
    }

    inputs = []
    for stated, source in pairs:
        content: Record | Path
        if isinstance(source, Record):
            name = label = stated or numbered("result", taken)
            content = source
        else:
            name = without_secrets(str(source))
            label = stated or numbered(_label_for(Path(name), unlabelled_paths), taken)
            content = _opened(source)
        taken.add(label)
        inputs.append(Input(name, label, stated is not None, content))
    return inputs


def _with_stated_labels(given: Inputs) -> list[tuple[str | None, Given]]:
    """Each result, path or pattern, after the label that the user gave it or None."""
    if isinstance(given, Mapping):
        return [(label, source) for label, sources in given.items() for source in _as_sequence(sources)]
    return [_split_label(source) for source in _as_sequence(given)]


def _as_sequence(given: Given | Sequence[Given]) -> Sequence[Given]:
    return [given] if isinstance(given, str | Path | Record) else given


def _split_label(given: Given) -> tuple[str | None, Given]:
    """The label and the path of LABEL=PATH, unless a file has that very name."""
    if isinstance(given, str) and not os.path.lexists(given):
        match = re.fullmatch(r"([^=/]+)=(.+)", given)
        if match:
            return match[1], match[2]
    return None, given


def _expanded(given: Given) -> Sequence[Given]:
    if isinstance(given, Record) or is_uri(given):
        return [given]
    if not isinstance(given, str | Path):
        raise InputError(f"a front is given as a path or a Result, not as a {type(given).__name__}.")
    path = Path(given).expanduser()
    found = [path] if path.exists() else list(map(Path, glob.glob(str(path))))  # noqa: PTH207
    if not found:
        raise InputError(f"{given}: no such file or folder.")
    return sorted(found, key=lambda file: (len(str(file)), file))  # FUN2 before FUN10


def _label_for(path: Path, all_paths: set[Path]) -> str:
    """The shortest end of the path that tells it from the others, made safe for a spreadsheet."""

    other_ends = [_ends_of(other) for other in all_paths if other.resolve() != path.resolve()]
    telling = (end for form, end in enumerate(_ends_of(path)) if all(end != ends[form] for ends in other_ends))
    label = next(telling, path.name)
    return re.sub(r"^[\W_]+", "", "".join(filter(str.isprintable, label))) or "front"


def _ends_of(path: Path) -> list[str]:
    """The ways to call a path by its end, in the order of preference."""
    whole = path.resolve()
    name = whole.stem if whole.is_file() else whole.name
    return [name, f"{whole.parent.name}/{name}", whole.name, "/".join(whole.parts[-3:])]


def _opened(place: Place) -> Record | Path:
    return read_folder(open_store(place)) if is_uri(place) or Path(place).is_dir() else Path(place)
