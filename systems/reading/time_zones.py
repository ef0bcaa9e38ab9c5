"""Time zones as people write them after a time or in a header: +01:00, UTC+1, CEST or Europe/Berlin."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_OFFSET = r"(?:UTC|GMT)?\s*(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
_NAME = r"(?!(?i:[ap]m)\b)(?P<name>[A-Z][a-z]+/[\w/+-]+|[A-Z]{2,5}(?:/[A-Z]{2,5})?|(?i:utc|gmt|z))"
_ZONE = re.compile(rf"[(\[]?(?:{_OFFSET}|{_NAME})[)\]]?(?:\s*[(\[].*[)\]])?")
_TIME = r".*?(?:\d:\d\d(?::\d\d(?:\.\d+)?)?(?:\s*(?i:[ap]m))?|T\d{4,6})"
_AFTER_TIME = re.compile(rf"(?P<time>{_TIME})\s*(?P<zone>{_ZONE.pattern})")
# Not CST, IST or AST, which stand for several zones each.
_HOURS_AHEAD = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "SAST": 2, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_WITH_SUMMER_TIME = {"CET/CEST": "Europe/Brussels", "EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon"}


def split_zone(text: str) -> tuple[str, str]:
    """The time, and the zone that follows it, if any."""
    match = _AFTER_TIME.fullmatch(text)
    return (match["time"], match["zone"]) if match else (text, "")


def is_zone(text: str) -> bool:
    return _ZONE.fullmatch(text) is not None


@cache
def zone_named(text: str) -> tzinfo | None:
    """None for a name that is unknown, or that several zones share."""
    match = _ZONE.fullmatch(text)
    if match is None:
        return None
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(offset if match["sign"] == "+" else -offset) if offset < timedelta(hours=15) else None
    if match["name"].upper() in _HOURS_AHEAD:
        return timezone(timedelta(hours=_HOURS_AHEAD[match["name"].upper()]))
    try:
        return ZoneInfo(_WITH_SUMMER_TIME.get(match["name"], match["name"])) if "/" in match["name"] else None
    except (ZoneInfoNotFoundError, ValueError):
        return None


def hours_ahead(zone: tzinfo, local: datetime, is_repeated: bool) -> float:
    """Of UTC. When summer time ends, a local time comes twice; `is_repeated` means the second."""
    offset = zone.utcoffset(local.replace(fold=int(is_repeated)))
    return offset.total_seconds() / 3600 if offset else 0.0
