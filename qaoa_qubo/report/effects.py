"""Which differences between settings the data supports, and how a setting stands to the controls."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qaoa_qubo.report.naming import differing
from qaoa_qubo.report.phrases import Standing
from qaoa_qubo.report.results import Results
from qaoa_qubo.report.samples import Sample, beats_controls, difference, grouped, paired
from qaoa_qubo.report.statistics import (
    ENOUGH_HITS,
    MIN_UNITS,
    TAIL,
    chance_of_lead,
    chance_of_rankings,
    tail_for_best_of,
)
from qaoa_qubo.run.controls import LABELS, OWN_PARTS, RIVALS

_NEARLY = 0.8  # of the largest gap, within which the more telling comparison leads
_USUAL_PENALTIES = ("naive", "qiskit")


@dataclass(frozen=True)
class Family:
    """Settings on common instances, the best first."""

    ranked: Sequence[Sample]
    metric: str

    def is_behind(self, other: Sample) -> bool:
        """Whether the first clearly beats it. Any pair might have stood out, so the settings must differ as a whole."""
        pairs, count = paired(self.ranked[0], other, self.metric), len(self.ranked)
        if len(pairs.units) < MIN_UNITS:
            return difference(self.ranked[0], other, self.metric, TAIL / math.comb(count, 2)).low > 0
        return self._differ and chance_of_lead(pairs.gaps - pairs.errors) < TAIL

    @property
    def tied(self) -> list[Sample]:
        return [other for other in self.ranked[1:] if not self.is_behind(other)]

    @cached_property
    def _differ(self) -> bool:
        by_instance = len(self.ranked[0].by_instance(self.metric)) >= MIN_UNITS
        scores = [(each.by_instance if by_instance else each.by_run)(self.metric) for each in self.ranked]
        units = sorted(set.intersection(*map(set, scores)))
        return chance_of_rankings(np.array([[own[unit] for own in scores] for unit in units])) < TAIL


@dataclass(frozen=True)
class Effect:
    family: Family
    worse: Sample
    key: str  # the setting that they are compared by
    proviso: str = ""  # opens its sentence, if the worse one would do better under another penalty

    @property
    def better(self) -> Sample:
        return self.family.ranked[0]

    @property
    def medians(self) -> tuple[float, float]:
        return self.better.median(self.family.metric) or 0, self.worse.median(self.family.metric) or 0

    @property
    def gap(self) -> float:
        return self.medians[0] - self.medians[1]

    @property
    def gain(self) -> float | None:
        ours, theirs = self.medians
        shots = sum(row["scored_shots"] or 0 for row in self.worse.rows)
        return ours / theirs if theirs > 0 and (not shots or theirs * shots >= ENOUGH_HITS) else None


def largest_effect(results: Results) -> Effect | None:
    effects = [each for each in _comparisons(results) if each.gap > 0 and each.family.is_behind(each.worse)]
    largest = max((each.gap for each in effects), default=0)
    return next((each for each in effects if each.gap >= _NEARLY * largest), None)


def _comparisons(results: Results) -> Iterator[Effect]:
    """The most telling first: other formulations at their best, then the usual penalty, then other conditions."""
    choices = Family(results.ranked(results.main), results.metric)
    if not choices.ranked:
        return
    own, *others = grouped(choices.ranked, lambda sample: sample["formulation"]).values()
    yield from (Effect(choices, group[0], "formulation") for group in others)
    for other in (each for group in others for each in group[1:] if each["penalty"] == own[0]["penalty"]):
        yield Effect(choices, other, "formulation", f"at penalty {other['penalty']}, ")
    for other in sorted(own[1:], key=lambda sample: sample["penalty"] not in _USUAL_PENALTIES):
        yield Effect(choices, other, "penalty")
    overall = results.ranked(results.samples)[0]
    conditions = Family(results.ranked(results.under_every_condition(overall)), results.metric)
    for other in conditions.ranked[:0:-1]:
        if len(keys := differing([conditions.ranked[0], other])) == 1:
            yield Effect(conditions, other, keys[0])


def standing_of(sample: Sample, metric: str, rivals: int) -> tuple[Standing, str]:
    """And the control that it is set beside. It was picked from so many `rivals`."""
    if (strongest := sample.strongest_control(metric)) is None:
        return "unscored", ""
    median, mean, label = sample.median(metric) or 0, sample.mean(metric) or 0, LABELS[strongest]
    if beats_controls(sample, metric, tail := tail_for_best_of(rivals)):
        parts = (words for part, words in OWN_PARTS.items() if (sample.median(f"{metric}_{part}") or 0) >= median)
        return ("behind", part) if (part := next(parts, None)) else ("beats", label)
    if median <= (sample.median(f"{metric}_{strongest}") or 0):
        return "behind", label
    if mean <= (sample.mean(f"{metric}_{strongest}") or 0):
        return "behind on average", label
    if any(sample.mean(f"{metric}_{name}") is None for name in RIVALS):
        return "unscored", label
    leads = {name: difference(sample, sample.as_control(metric, name), metric, tail).low for name in RIVALS}
    return "unclear", LABELS[min([strongest, *RIVALS], key=lambda name: leads[name] > 0)]
