"""Time zones as people write them after a time or in a header: +01:00, UTC+1, CEST or Europe/Berlin."""

import re
from collections.abc import Collection
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from systems.reading.headers import Header
from systems.reading.times.hours import SECOND_H, moment_at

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
_WITH_SUMMER_TIME = {
    **{"CET/CEST": "Europe/Brussels", "EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon"},
    **{"EPT": "America/New_York", "CPT": "America/Chicago", "MPT": "America/Denver", "PPT": "America/Los_Angeles"},
}
_ABBREVIATIONS = [name for name in (*_HOURS_AHEAD, *_WITH_SUMMER_TIME, "CST", "IST", "AST") if len(name) > 2]
ENDING_IN_ZONE = re.compile(rf"(?i)((utc|gmt)([\s_+-]+\d[\d:]*)?|(?<![a-z])({'|'.join(_ABBREVIATIONS)})|local)$")
_LIKE_A_ZONE = re.compile(r"[A-Z]{1,4}T(/[A-Z]+)?|(?i:.*\b(local|eastern|central|mountain|pacific|standard)\b.*)")


def split_zone(text: str) -> tuple[str, str]:
    """The time, and the zone that follows it, if any."""
    match = _AFTER_TIME.fullmatch(text)
    return (match["time"], match["zone"]) if match else (text, "")


def zone_in(header: Header) -> str:
    """The zone that a header such as `time (CET)` or `time_utc` names, known or not. Empty if it names none."""
    if zone_named(header.measure) or _LIKE_A_ZONE.fullmatch(header.measure):
        return header.measure
    match = ENDING_IN_ZONE.search(header.measure) or ENDING_IN_ZONE.search(header.bare)
    if match:
        return match[0].upper()
    return "UTC" if header.text.lower().startswith("utc") else ""


@cache
def zone_named(text: str) -> tzinfo | None:
    """The zone of this name. None if it is unknown, or if several zones share it."""
    match = _ZONE.fullmatch(text)
    if match is None:
        return None
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(offset if match["sign"] == "+" else -offset) if offset < timedelta(hours=15) else None
    if match["name"].upper() in _HOURS_AHEAD:
        return timezone(timedelta(hours=_HOURS_AHEAD[match["name"].upper()]))
    place = _WITH_SUMMER_TIME.get(match["name"], match["name"])
    try:
        return ZoneInfo(place) if "/" in place else None
    except (ZoneInfoNotFoundError, ValueError):
        return None


def zones_named(names: Collection[str]) -> dict[str, tzinfo | None]:
    """The zones of one column, in which one name may settle another."""
    zones = {name: zone_named(name) for name in names}
    if {"CST", "CDT"} <= zones.keys():  # so it is the American one
        zones["CST"] = timezone(timedelta(hours=-6))
    return zones


def hours_ahead(zone: tzinfo, wall_h: float, is_repeated: bool = False) -> float:
    """How far the clock is ahead of UTC. When summer time ends a time comes twice; `is_repeated` means the second."""
    offset = zone.utcoffset(moment_at(wall_h).replace(fold=int(is_repeated)))
    return offset.total_seconds() / 3600 if offset else 0.0


def hours_until(zone: tzinfo, wall_h: float, start_utc_h: float) -> float:
    """The time from a start until the clock next shows `wall_h`, be that just before or just after it changes."""
    just_before_h = wall_h - SECOND_H
    lengths_h = [wall_h - hours_ahead(zone, just_before_h, repeated) - start_utc_h for repeated in (False, True)]
    just_after_h = wall_h - hours_ahead(zone, wall_h, is_repeated=True) - start_utc_h
    return min((length_h for length_h in lengths_h if length_h > SECOND_H / 2), default=just_after_h)
