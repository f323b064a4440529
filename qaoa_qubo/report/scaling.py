"""How the shots to a solution grow with the instances' size n, fitted as 2^(exponent · n)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qaoa_qubo.report.naming import name_among
from qaoa_qubo.report.results import Results
from qaoa_qubo.report.samples import Sample, grouped
from qaoa_qubo.report.statistics import Summary, median_bounds, robust_slope
from qaoa_qubo.run.controls import RIVALS
from qaoa_qubo.run.scoring import shots_to_solution
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.plain import Json, plain
from qaoa_qubo.support.words import counted

_MOST_FITTED = 2_000  # instances, since the fit looks at every pair


@dataclass(frozen=True)
class Growth:
    name: str
    sample: Sample
    control: str | None = None  # whose scores are taken in place of the sample's own

    @cached_property
    def shots(self) -> dict[int, Array]:
        """By rising size, for each instance. They are infinite where no optimum was seen."""
        sizes = self.sample.by_instance("size")
        chances = self.sample.by_instance(f"p_optimal_{self.control}" if self.control else "p_optimal")
        groups = grouped((key for key in chances if key in sizes), lambda key: int(sizes[key]))
        return {n: np.array([shots_to_solution(chances[key]) or math.inf for key in groups[n]]) for n in sorted(groups)}

    def at(self, size: int) -> Summary:
        shots = self.shots.get(size, np.array([math.inf]))
        return Summary(float(np.median(shots)), *median_bounds(shots), "instances")

    @cached_property
    def exponent(self) -> Summary | None:
        """None unless most instances of every size show an optimum, since a fit to the others would flatter."""
        if len(self.shots) < 2 or any(math.isinf(self.at(size).value) for size in self.shots):
            return None
        sizes = np.repeat(list(self.shots), [len(own) for own in self.shots.values()])
        step = 1 + len(sizes) // _MOST_FITTED
        return robust_slope(sizes[::step], np.log2(np.concatenate(list(self.shots.values())))[::step])

    @property
    def misses(self) -> str:
        shots = np.concatenate(list(self.shots.values()))
        count = int(np.isinf(shots).sum())
        return f"no optimum on {count} of {counted(len(shots), 'instance')}" if count else ""

    def __str__(self) -> str:
        if not (fit := self.exponent):
            return f"no fit, with {self.misses or 'only one size'}"
        return f"{fit.value:z.2f} ({f'95%: {fit.low:z.2f} to {fit.high:z.2f}' if fit.is_bounded else 'no interval'})"

    def to_dict(self) -> Json:
        fit = self.exponent
        ends = {"exponent": fit and fit.value, "low": fit and fit.low, "high": fit and fit.high}
        result: Json = plain({"setting": self.name, "control": self.control, "sizes": list(self.shots)} | ends)
        return result


@dataclass(frozen=True)
class Scaling:
    """The settings come in the order of their shots at the largest size. A flat curve can still be a high one."""

    settings: Sequence[Growth]
    controls: Sequence[Growth]  # on the first setting's instances and bits

    @classmethod
    def of(cls, results: Results) -> "Scaling | None":
        growths = [Growth(name_among(sample, results.samples), sample) for sample in results.samples]
        sizes = {size for growth in growths for size in growth.shots}
        if results.is_mixed or len(sizes) < 2:
            return None
        settings = sorted(
            (growth for growth in growths if growth.shots),
            key=lambda growth: [growth.at(size).value for size in sorted(sizes, reverse=True)],
        )
        controls = (Growth(label, settings[0].sample, name) for name, label in RIVALS.items())
        return cls(settings, [control for control in controls if control.shots])

    @property
    def growths(self) -> list[Growth]:
        return [*self.settings, *self.controls]

    @property
    def largest(self) -> int:
        return max(self.settings[0].shots)
