"""pandapower imports whatever module a network's JSON names. So only the types that networks hold may pass."""

import json
import re
from typing import Any

from systems.errors import InputError

_ALLOWED = {  # modules, and their classes
    r"pandapower(\.auxiliary)?": "pandapowerNet",
    r"pandapower\.(control|timeseries|protection)(\.[a-z][a-z\d_]*|\.[A-Z]\w*)*": r"[A-Z]\w*|method",
    r"pandas(\.core\.(frame|series|indexes\.\w+))?": r"DataFrame|Series|\w*Index",
    "numpy": r"array|bool_?|(u?int|float|complex)\d*|function",
    "builtins": "tuple|set|frozenset|complex",
    "networkx": "MultiGraph",
    r"geopandas\.geodataframe": "GeoDataFrame",
    "shapely": r"\w+",
}
_HOLDING_JSON = ("DataFrame", "Series", "pandapowerNet")  # other text there would be opened as a path


def screen_network_json(text: str, source: object) -> None:
    """Raise InputError if the text names a class that networks do not hold, or ValueError if it is not JSON at all."""

    def screened(entry: dict[str, Any]) -> dict[str, Any]:
        if "_module" in entry and "_class" in entry:
            module = str(entry["_module"])
            name = str(entry["_class"])
            content = entry.get("_object")
            if not _is_allowed(module, name):
                raise InputError(
                    f"{source}: it holds a {name!r:.60} of the module {module!r:.60}, which reading it would import "
                    "and run. Remove that object, or load the file yourself and pass the pandapowerNet."
                )
            if isinstance(content, str) and (name in _HOLDING_JSON or content.lstrip().startswith(("{", "["))):
                json.loads(content, object_hook=screened)
        return entry

    whole = json.loads(text, object_hook=screened)
    if isinstance(whole, str):
        screen_network_json(whole, source)


def _is_allowed(module: str, class_name: str) -> bool:
    return any(
        re.fullmatch(modules, module) and re.fullmatch(classes, class_name) for modules, classes in _ALLOWED.items()
    )
