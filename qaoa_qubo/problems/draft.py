"""A model as another tool states it, on its way to becoming a `Program`."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from qaoa_qubo.modelling.problem import Sense
from qaoa_qubo.problems.program import Program, Row
from qaoa_qubo.support.decimals import as_fraction
from qaoa_qubo.support.errors import InputError

Terms = dict[tuple[Any, ...], float]  # a coefficient for each product of variables; () is the constant


@dataclass
class DraftRow:
    name: str
    terms: Terms
    lower: float
    upper: float

    @classmethod
    def of(cls, name: str, terms: Terms, sense: str, limit: float) -> "DraftRow":
        """`sense` is LE, GE or EQ."""
        return cls(name, terms, -math.inf if sense == "LE" else limit, math.inf if sense == "GE" else limit)

    def shift(self, lower: float, upper: float) -> None:
        """Move the limits, as decimals, so that 0.3 − 0.1 is 0.2."""
        self.lower, self.upper = _sum(self.lower, lower), _sum(self.upper, upper)


def _sum(a: float, b: float) -> float:
    return float(as_fraction(a) + as_fraction(b)) if b and math.isfinite(a) and math.isfinite(b) else a + b


@dataclass
class Draft:
    bounds: dict[Any, tuple[float, float]]
    objective: Terms
    rows: list[DraftRow]
    sense: Sense = "min"
    continuous: list[Any] = field(default_factory=list)
    may_be_zero: list[Any] = field(default_factory=list)  # semi-continuous and semi-integer variables
    notes: list[str] = field(default_factory=list)
    hidden: set[Any] = field(default_factory=set)  # helpers, which no solution shows
    values: dict[Any, tuple[float, float]] = field(default_factory=dict)  # of a variable that is held as a bit

    def as_bit(self, name: Any, off: float, on: float) -> None:
        """For a variable with two values, such as a spin."""
        self._substitute(name, {(): off, (name,): on - off})
        self.bounds[name], self.values[name] = (0, 1), (off, on)

    def _allow_zero(self, name: Any) -> None:
        """It is 0, or else within its bounds."""
        lower, upper = self.bounds[name]
        if lower == upper:
            self.as_bit(name, 0, upper)
            self.continuous = [other for other in self.continuous if other != name]
        elif name not in self.continuous and not lower <= 0 <= upper:
            if math.isinf(upper - lower):
                raise InputError(f"the semi-integer variable {name!r} needs two bounds")
            switch = f"{name}:on"
            self.bounds |= {name: (min(0, lower), max(0, upper)), switch: (0, 1)}
            self.hidden.add(switch)
            self.rows.append(DraftRow(switch, {(name,): 1, (switch,): -lower}, 0, math.inf))
            self.rows.append(DraftRow(switch, {(name,): 1, (switch,): -upper}, -math.inf, 0))

    def program(self) -> Program:
        for name in self.may_be_zero:
            self._allow_zero(name)
        rows_of: dict[Any, list[DraftRow]] = defaultdict(list)
        for row in self.rows if self.continuous else ():
            for name in {name for factors, value in row.terms.items() if value for name in factors}:
                rows_of[name].append(row)
        if left := [name for name in self.continuous if not self._eliminated(name, rows_of[name])]:
            listed = ", ".join(map(repr, left[:5])) + (", ..." if left[5:] else "")
            raise InputError(f"only binary and integer variables fit a QUBO, and these are continuous: {listed}")
        if gone := [name for name in self.continuous if name not in self.bounds]:
            listed = ", ".join(map(repr, gone[:5])) + (", ..." if gone[5:] else "")
            self.notes.append(f"continuous helpers that only carry a range or a constant were eliminated: {listed}")
        rows = [linear for row in self.rows for linear in self._linear_rows(row)]
        problem = Program(self.bounds, self.objective, rows, sense=self.sense)
        problem.shown = {name: self.values.get(name) for name in self.bounds if name not in self.hidden}
        problem.notes = tuple(self.notes)
        return problem

    def _eliminated(self, name: Any, rows: list[DraftRow]) -> bool:
        lower, upper = self.bounds[name]
        if lower == upper and not lower % 1:  # it is as good as an integer, and presolve takes it out
            self.hidden.update([name] * (not rows))
            return True
        alone = [row for row in rows if [key for key, value in row.terms.items() if value] == [(name,)]]
        for row in alone:
            ends = sorted(limit / row.terms[name,] for limit in (row.lower, row.upper))
            lower, upper = max(lower, ends[0]), min(upper, ends[1])
        others = [row for row in rows if not any(row is each for each in alone)]
        if lower == upper:
            self._substitute(name, {(): lower})
        elif lower > upper or not self._projected(name, lower, upper, others):
            return False
        for row in alone:
            row.terms, row.lower, row.upper = {}, -math.inf, math.inf
        for terms in (self.objective, *(row.terms for row in self.rows if (name,) in row.terms)):
            terms.pop((name,), None)
        del self.bounds[name]
        return True

    def _projected(self, name: Any, lower: float, upper: float, rows: list[DraftRow]) -> bool:
        """Take out a variable of one row: the slack of an equality, or a free one that carries the objective."""
        products = (key for terms in (self.objective, *(row.terms for row in rows)) for key in terms if len(key) > 1)
        if len(rows) != 1 or any(name in key for key in products):
            return False
        (row,), slope = rows, rows[0].terms[name,]
        if not (cost := self.objective.get((name,), 0)) and row.lower == row.upper:
            least, most = sorted(slope * bound for bound in (lower, upper))
            row.shift(-most, -least)
            return True
        if not cost or math.isfinite(lower) or math.isfinite(upper):
            return False
        limit = row.upper if (cost * slope > 0) == (self.sense == "max") else row.lower
        if math.isinf(limit):
            return False
        rest = {key: -value / slope for key, value in row.terms.items() if key != (name,)}
        row.terms, row.lower, row.upper = {}, -math.inf, math.inf
        self._substitute(name, rest | {(): rest.get((), 0) + limit / slope})
        return True

    def _substitute(self, name: Any, expression: Terms) -> None:
        for terms in (self.objective, *(row.terms for row in self.rows)):
            for key, value in [(key, terms.pop(key)) for key in list(terms) if name in key]:
                others = tuple(factor for factor in key if factor != name)
                for choice in itertools.product(expression.items(), repeat=len(key) - len(others)):
                    product = others + tuple(factor for factors, _ in choice for factor in factors)
                    terms[product] = _sum(terms.get(product, 0), value * math.prod(weight for _, weight in choice))

    def _linear_rows(self, row: DraftRow) -> Iterator[Row]:
        """A quadratic row has them if it holds only squares of bits, or products of bits that are forced to zero."""
        constant = row.terms.pop((), 0)
        row.shift(-constant, -constant)
        singles = {key[0]: value for key, value in row.terms.items() if len(key) == 1}
        pairs = {key: value for key, value in row.terms.items() if len(key) > 1 and value}
        is_on_bits = all(len(pair) == 2 and self.bounds[name] == (0, 1) for pair in pairs for name in pair)
        for name in [a for a, b in pairs if a == b] if is_on_bits else ():
            singles[name] = singles.get(name, 0) + pairs.pop((name, name))
        if not pairs:
            is_spent = not singles and math.isinf(row.lower) and math.isinf(row.upper)
            yield from [Row(row.name, singles, row.lower, row.upper)] * (not is_spent)
            return
        forbids = (min(pairs.values()) > 0 == row.upper >= row.lower) or (
            max(pairs.values()) < 0 == row.lower <= row.upper
        )
        if not is_on_bits or any(singles.values()) or not forbids:
            raise InputError(f"row {row.name!r} is quadratic, and squaring it would give more than a QUBO holds")
        yield from (Row(row.name, dict.fromkeys(pair, 1), upper=1) for pair in pairs)
