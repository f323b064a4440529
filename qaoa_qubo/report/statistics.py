"""Means and 95% intervals: a paired bootstrap over instances, or Wilson's over shots where instances are few."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtr, stdtrit

from qaoa_qubo.report.rows import Row
from qaoa_qubo.run.scoring import wilson
from qaoa_qubo.support.arrays import Array

MIN_INSTANCES = 6  # five instances that all agree would still do so by chance one time in 16
RESAMPLES = 2_000

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float | None = None
    high: float | None = None
    over: str | None = None  # what the interval allows for: "instances" or "shots"

    def __str__(self) -> str:
        return number(self.mean) + (f" (95%: {number(self.low)} to {number(self.high)})" if self.over else "")


def number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


@cache
def _resamples(count: int) -> Array:
    """How often each instance is drawn in each resample. Every comparison uses the same ones."""
    return np.random.default_rng(count).multinomial(count, np.full(count, 1 / count), RESAMPLES) / count


def bootstrap(values: Array) -> Estimate:
    """The percentile interval, widened as Student's t widens the normal one (Hesterberg), for small samples."""
    count = len(values)
    tail = float(ndtr(math.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025)))
    low, high = np.quantile(_resamples(count) @ values, [tail, 1 - tail])
    return Estimate(float(values.mean()), float(low), float(high), "instances")


@dataclass(frozen=True)
class Sample:
    """The runs of one setting, over instances and repeats."""

    rows: Sequence[Row]
    _means: dict[str, dict[str, float]] = field(default_factory=dict, compare=False)

    def __getitem__(self, setting: str) -> Any:
        return self.rows[0][setting]

    def by_instance(self, column: str) -> dict[str, float]:
        if column not in self._means:
            groups = grouped((row for row in self.rows if row.get(column) is not None), lambda row: row["fingerprint"])
            self._means[column] = {key: sum(row[column] for row in rows) / len(rows) for key, rows in groups.items()}
        return self._means[column]

    def values(self, column: str) -> Array:
        return np.array(list(self.by_instance(column).values()))

    def mean(self, column: str) -> float | None:
        return float(self.values(column).mean()) if self.by_instance(column) else None

    def estimate(self, column: str) -> Estimate | None:
        values = self.values(column)
        if not len(values):
            return None
        mean = float(values.mean())
        shots = [row["scored_shots"] for row in self.rows if row[column] is not None]
        is_share = column.removesuffix("_repaired") in ("p_optimal", "p_feasible") and all(shots)
        # Instances that all gave the same count, usually none, say nothing of the spread; the shots still do.
        if len(values) >= MIN_INSTANCES and (np.ptp(values) or not is_share):
            return bootstrap(values)
        return Estimate(mean, *wilson(mean, sum(shots)), "shots") if is_share else Estimate(mean)

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(
            verdict for verdict in {row["fingerprint"]: row["verdict"] for row in self.rows}.values() if verdict
        )

    @property
    def all_exact(self) -> bool:
        return set(self.verdicts) <= {"exact"}


def difference(first: Sample, second: Sample, column: str) -> Estimate:
    """first − second, on the instances that both have."""
    ours, theirs = first.by_instance(column), second.by_instance(column)
    shared = ours.keys() & theirs.keys()
    gaps = np.array([ours[key] - theirs[key] for key in sorted(shared)])
    if len(gaps) >= MIN_INSTANCES:
        return bootstrap(gaps)
    a, b = (
        Sample([row for row in sample.rows if row["fingerprint"] in shared]).estimate(column)
        for sample in (first, second)
    )
    gap = float(gaps.mean())
    if not (a and b) or a.low is None or a.high is None or b.low is None or b.high is None:
        return Estimate(gap)
    # Newcombe's interval for a difference of two shares.
    return Estimate(
        gap,
        gap - math.hypot(a.mean - a.low, b.high - b.mean),
        gap + math.hypot(a.high - a.mean, b.mean - b.low),
        "shots",
    )


def comparable(samples: Sequence[Sample], column: str) -> list[Sample]:
    """The samples on one common set of instances, so that none gains by having skipped the hard ones.

    A sample with under half of the instances that the fullest has is left out, not allowed to shrink the set.
    """
    fullest = max((len(sample.by_instance(column)) for sample in samples), default=0)
    kept: list[Sample] = []
    common: set[str] = set()
    for sample in sorted(samples, key=lambda each: -len(each.by_instance(column))):
        shared = common & sample.by_instance(column).keys() if kept else set(sample.by_instance(column))
        if shared and 2 * len(shared) >= fullest:
            kept.append(sample)
            common = shared
    chosen = set(map(id, kept))
    return [
        Sample([row for row in sample.rows if row["fingerprint"] in common])
        for sample in samples
        if id(sample) in chosen
    ]
