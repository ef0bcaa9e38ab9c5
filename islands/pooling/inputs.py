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
    name: str  # for messages
    label: str  # inputs with one label are runs of one contender
    is_labelled: bool  # by the user
    content: Record | Path


def read_inputs(given: Inputs) -> list[Input]:
    """A text may be LABEL=PATH, where PATH may be a pattern such as FUN*.txt."""
    pairs: list[tuple[str | None, Given]] = []
    if isinstance(given, Mapping):
        for label, own in given.items():
            pairs += [(label, each) for each in ([own] if isinstance(own, str | Path | Record) else own)]
    else:
        pairs = list(map(_split, [given] if isinstance(given, str | Path | Record) else given))
    pairs = [(label, each) for label, pattern in pairs for each in _expanded(pattern)]
    if not pairs:
        raise InputError("there is nothing to pool.")

    inputs, taken = [], {check_plain_name("label", label) for label, _ in pairs if label is not None}
    places = {
        Path(without_secrets(str(each))) for label, each in pairs if label is None and not isinstance(each, Record)
    }
    for stated, each in pairs:
        name = "result" if isinstance(each, Record) else without_secrets(str(each))
        label = stated or numbered(name if isinstance(each, Record) else _label_for(Path(name), places), taken)
        taken.add(label)
        name = label if isinstance(each, Record) else name
        inputs.append(Input(name, label, stated is not None, each if isinstance(each, Record) else _opened(each)))
    return inputs


def _split(given: Given) -> tuple[str | None, Given]:
    if isinstance(given, str) and not os.path.lexists(given) and (match := re.fullmatch(r"([^=/]+)=(.+)", given)):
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
    return sorted(found, key=lambda each: (len(str(each)), each))  # FUN2 before FUN10


def _label_for(path: Path, all_paths: set[Path]) -> str:
    """The shortest end of the path that tells it from the others, made safe for a spreadsheet."""

    def ends(each: Path) -> list[str]:
        whole = each.resolve()
        name = whole.stem if whole.is_file() else whole.name
        return [name, f"{whole.parent.name}/{name}", whole.name, "/".join(whole.parts[-3:])]

    others = [ends(each) for each in all_paths if each.resolve() != path.resolve()]
    label = next((end for at, end in enumerate(ends(path)) if all(end != other[at] for other in others)), path.name)
    return re.sub(r"^[\W_]+", "", "".join(filter(str.isprintable, label))) or "front"


def _opened(place: Place) -> Record | Path:
    return read_folder(open_store(place)) if is_uri(place) or Path(place).is_dir() else Path(place)
