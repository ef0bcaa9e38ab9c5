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
    """Raises ValueError if it is not JSON at all."""

    def screened(entry: dict[str, Any]) -> dict[str, Any]:
        if "_module" in entry and "_class" in entry:
            module, name, content = str(entry["_module"]), str(entry["_class"]), entry.get("_object")
            if not any(re.fullmatch(home, module) and re.fullmatch(own, name) for home, own in _ALLOWED.items()):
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
