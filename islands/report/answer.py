"""The opening of a report, for any kind of problem: the answer in three sentences, and what it rests on."""

import math
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from islands.analysis.trade_off import leading_objective
from islands.common.amounts import decimals_for, measured, to_decimals, to_digits
from islands.common.columns import numbers_in
from islands.common.table import ReportTable, Value
from islands.kinds import kind_of
from islands.report.sentences import caps_of
from islands.results.record import Record

_CUT = 0.1
_NEAR_THE_CUT = 0.105  # up to which a cut is still called 10%
_LEAST_GAP_PERCENT = 0.001
_MOST_NAMED = 4  # objectives in one sentence
_POLLUTANT = re.compile(r"(?i)co2|so2|sox|nox|emission|ghg|carbon")


class Answer:
    """What a front says to someone who starts from the best in one objective, and asks for 10% less of another."""

    def __init__(self, result: Record) -> None:
        self._summary = summary = result.summary
        self._kind = kind_of(summary["system"])
        names = summary["objectives"]
        self._values = {name: numbers_in(result.front[name]) for name in names}
        self.decimals = {name: decimals_for(values) for name, values in self._values.items()}
        self.lead = leading_objective(names)
        others = [name for name in names if name != self.lead]
        by_concern = sorted(others, key=lambda name: ("co2" not in name.lower(), not self._is_emitted(name)))
        self.other = by_concern[0] if by_concern else None
        self.first_row = int(summary["extremes"][self.lead]["row"])

    @cached_property
    def cut_row(self) -> int | None:
        """The best row among those that are 10% better in the other objective, if there is any."""
        if self.other is None or not self._values[self.other][self.first_row]:
            return None
        rows = np.flatnonzero(self._minimised(self.other) <= self._target)
        return int(rows[self._minimised(self.lead)[rows].argmin()]) if len(rows) else None

    @property
    def named_rows(self) -> dict[str, int]:
        """The points that a reader is likely to ask for, each under one name."""
        rows = {self._best_in(self.lead): self.first_row}
        if self.other and self.cut_row is not None:
            rows[f"{self._gain(self.cut_row)} {_title(self.other)}"] = self.cut_row
        rows["compromise"] = int(self._summary["compromise"]["row"])
        rows |= {self._best_in(name): int(point["row"]) for name, point in self._summary["extremes"].items()}
        names = {row: name for name, row in reversed(rows.items())}
        return {name: row for name, row in rows.items() if names[row] == name}

    @property
    def subject(self) -> str:
        return f"{_title(self.lead)} against {_title(self.other)}" if self.other else f"the least {_title(self.lead)}"

    def sentences(self) -> list[str]:
        return [self._first_point(), self._next_step(), self._sureness()]

    def table(self) -> ReportTable:
        """The named points, with each objective and how it differs from the first point's."""
        rows: list[list[Value]] = []
        for title, row in self.named_rows.items():
            rows.append([title])
            for name, values in self._values.items():
                first = values[self.first_row]
                is_compared = first > 0 and row != self.first_row
                change = f" ({_signed(100 * (values[row] - first) / first)}%)" if is_compared else ""
                rows[-1].append(to_decimals(values[row], self.decimals[name]) + change)
        headers = ["", *map(self._kind.with_measure, self._values)]
        return ReportTable("choices", "Some choices", headers, rows, ["", *["s"] * len(self._values)])

    def assumptions(self) -> Iterator[str]:
        """All that changes the answer if it is wrong: of the run, of the model, and of how the files were read."""
        summary = self._summary
        if not summary["finished"]:
            yield "The search was cut short, so better points may have been missed."
        if "noise" in summary:
            yield "The problem is noisy, so every figure is an estimate from repeated evaluations."
        if caps := caps_of(summary):
            yield f"Every {self._kind.noun} keeps {' and '.join(map(str, caps))}."
        yield from self._kind.assumptions(summary.get("plant"))
        bare = [name for name in self._values if not self._kind.measures.get(name)]
        if bare and self._kind.flags.is_plant:
            yield f"The data gives no unit of measure for {' or '.join(bare)}, so none is shown."
        yield from summary.get("assumptions", ())

    def amount(self, name: str, value: float) -> str:
        return measured(to_decimals(value, self.decimals[name]), self._kind.measures.get(name))

    # The three sentences.

    def _first_point(self) -> str:
        noun = self._kind.noun
        subject = f"cheapest {noun} found" if self._is_cost else f"{noun} found with the {self._best_in(self.lead)}"
        names = list(dict.fromkeys([self.lead, self.other or self.lead, *self._values]))[:_MOST_NAMED]
        *first, last = (self._clause(name, self._values[name][self.first_row]) for name in names)
        return f"The {subject} {', '.join(first) + ' and ' if first else ''}{last}{self._kind.span_in_words}."

    def _next_step(self) -> str:
        noun = self._kind.noun
        if self.other is None:
            return (
                f"Only {self.lead} was optimised, so this result says nothing about trade-offs with other objectives."
            )
        other = _title(self.other)
        best_row = int(self._summary["extremes"][self.other]["row"])
        if self._values[self.other][best_row] == self._values[self.other][self.first_row]:
            return f"No {noun} found is better in {other}, so there is no trade-off."
        if self.cut_row is None and not self._values[self.other][self.first_row]:
            best = self.amount(self.other, self._values[self.other][best_row])
            return f"Reaching {other} of {best} {self._sacrifice(best_row)}."
        wanted = f"10% {self._better} {other}"
        if self.cut_row is None:
            return (
                f"No {noun} found has {wanted}: the best has {self._gain(best_row)}, and {self._sacrifice(best_row)}."
            )
        if self._share_gained(self.cut_row) < _NEAR_THE_CUT:
            verb = "Emitting" if self._is_emitted(self.other) else "Having"
            wanted = wanted.removesuffix(" emission").removesuffix(" emissions")
            return f"{verb} {wanted} {self._sacrifice(self.cut_row)}."
        gain = self._gain(self.cut_row)
        return f"The next {noun} found with at least {wanted} has {gain}, and {self._sacrifice(self.cut_row)}."

    def _sureness(self) -> str:
        summary = self._summary
        noun = self._kind.noun
        bound = summary["bound"]
        if not bound or self.lead not in bound["minimum"]:
            return f"Nothing is proved, so a better {noun} may exist: these are the best that the search found."
        found = self._values[self.lead][self.first_row]
        room = max(found - bound["minimum"][self.lead], 0.0)
        gap = self._rough(self.lead, room, math.ceil)
        if found > 0:
            gap = f"{to_digits(max(100 * room / found, _LEAST_GAP_PERCENT), 2, math.ceil)}%"
        within = " within the limits" if caps_of(summary) else ""
        better = "is cheaper" if self._is_cost else f"has less {_title(self.lead)}"
        return f"It is proved that no {noun}{within} {better} by more than {gap}{self._proved_of_the_cut(found)}."

    def _proved_of_the_cut(self, found: float) -> str:
        bound = self._summary["bound"]
        if bound is None or self.other is None or not self._values[self.other][self.first_row]:
            return ""
        if self.cut_row is None:
            is_barred = bound["minimum"].get(self.other, -math.inf) > self._target
            return f", {'and' if is_barred else 'but not'} that a cut of 10% is out of reach"
        least_extra = self._least_lead_at_target() - found
        if least_extra <= 0:
            return ", but a cheaper way to that cut may exist"
        return f", and that a cut of 10% adds at least {self._rough(self.lead, least_extra, math.floor)}"

    def _least_lead_at_target(self) -> float:
        """Where the proved bound first comes down to the target."""
        bound = self._summary["bound"]
        if not bound or not bound["curve"]:
            return -math.inf
        is_lead_first = self._summary["objectives"][0] == self.lead
        corners = bound["curve"] if is_lead_first else [corner[::-1] for corner in reversed(bound["curve"])]
        for (lead, other), (next_lead, next_other) in pairwise(corners):
            if other > self._target >= next_other:
                return lead + (next_lead - lead) * (other - self._target) / (other - next_other)
        return -math.inf

    # Their parts.

    def _clause(self, name: str, value: float) -> str:
        amount = self.amount(name, value)
        if name == "cost":
            return f"costs {amount}"
        if self._is_emitted(name) and self._kind.measures.get(name):
            return (
                f"emits {amount}"
                if name.startswith("emission") and "_" not in name
                else f"emits {amount} of {_title(name)}"
            )
        return f"has {_title(name)} of {amount}"

    def _sacrifice(self, row: int) -> str:
        """What a row gives up in the leading objective, and for a cost what that comes to for each unit avoided."""
        assert self.other is not None
        first = self._values[self.lead][self.first_row]
        extra = abs(self._values[self.lead][row] - first)
        share = f" ({to_digits(100 * extra / first, 2)}%)" if first > 0 else ""
        if not self._is_cost:
            verb = "lowers" if self.lead in self._summary["maximised"] else "raises"
            return f"{verb} {_title(self.lead)} by {self._rough(self.lead, extra)}{share}"
        words = f"costs {self._rough('cost', extra)} more{share}"
        money, amount = (self._kind.measures.get(name, "") for name in ("cost", self.other))
        if self._is_emitted(self.other) and amount and money.partition("/")[2] == amount.partition("/")[2]:
            avoided = abs(self._values[self.other][row] - self._values[self.other][self.first_row])
            each = extra / avoided
            price = measured(to_decimals(each, 2) if 1 <= each < 100 else to_digits(each), money.partition("/")[0])
            words += f", or {price} for each {amount.partition('/')[0]} avoided"
        return words

    def _gain(self, row: int) -> str:
        share = self._share_gained(row)
        # A cut that falls short of 10% must not be rounded up to it.
        return f"{to_digits(100 * share, 2, math.floor if share < _CUT else round)}% {self._better}"

    def _share_gained(self, row: int) -> float:
        assert self.other is not None
        values = self._values[self.other]
        return float(abs((values[row] - values[self.first_row]) / values[self.first_row]))

    def _rough(self, name: str, value: float, rounding: Callable[[float], float] = round) -> str:
        return measured(to_digits(value, 3, rounding), self._kind.measures.get(name))

    def _best_in(self, name: str) -> str:
        if name == "cost" and self._is_cost:
            return "cheapest"
        return f"{'most' if name in self._summary['maximised'] else 'least'} {_title(name)}"

    def _minimised(self, name: str) -> np.ndarray:
        return -self._values[name] if name in self._summary["maximised"] else self._values[name]

    def _is_emitted(self, name: str) -> bool:
        is_pollutant = _POLLUTANT.search(name) or (self._kind.flags.is_plant and name not in ("cost", "loss", "fuel"))
        return bool(is_pollutant) and name not in self._summary["maximised"]

    @property
    def _target(self) -> float:
        assert self.other is not None
        first = float(self._minimised(self.other)[self.first_row])
        return first - _CUT * abs(first)

    @property
    def _is_cost(self) -> bool:
        return self.lead == "cost" and "cost" not in self._summary["maximised"]

    @property
    def _better(self) -> str:
        return "more" if self.other in self._summary["maximised"] else "less"


def _title(name: str) -> str:
    return {"co2": "CO2", "so2": "SO2", "nox": "NOx"}.get(name, name)


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{to_digits(value, 2)}"
