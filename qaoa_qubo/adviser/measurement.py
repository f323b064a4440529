"""What the fresh runs of one setting show, beside the controls."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.report.statistics import MIN_UNITS, median_bounds
from qaoa_qubo.run.controls import OWN_PARTS, RIVALS, controls_of, repair_alone, stage_of, unconstrained_ends
from qaoa_qubo.run.record import Control, Record, Score, Scores
from qaoa_qubo.run.scoring import interval_of
from qaoa_qubo.support.arrays import Array

Basis = Literal["shots", "exact probabilities", "estimate", "cut"]

_IDLE_SHARE = 0.1
_WORDS = {
    "p_optimal": "probability of an optimal solution",
    "approximation_ratio": "mean approximation ratio",
    "normalised_ratio": "mean normalised ratio",
    "mean_objective": "mean objective",
    "p_feasible": "probability of a feasible solution",
}


@dataclass(frozen=True)
class Metric:
    field: str  # of a `Score`
    repaired: bool = False

    @classmethod
    def of_column(cls, column: str) -> "Metric":
        """A report's column. Without an optimum, its ratios rank as the mean objective does."""
        field = column.removesuffix("_repaired")
        return cls("mean_objective" if "known" in field else field, field != column)

    def __str__(self) -> str:
        return self.field + "_repaired" * self.repaired

    @property
    def words(self) -> str:
        return _WORDS[self.field] + " after repair" * self.repaired

    def sign(self, run: Record) -> int:
        """−1 where less is better."""
        return -1 if (self.field, run.instance.sense) == ("mean_objective", "min") else 1

    def bounds(self, score: Score | None) -> tuple[float, float, float] | None:
        """The value, then the ends of its interval."""
        if score is None or (value := getattr(score, self.field)) is None:
            return None
        return value, *(interval_of(score, self.field) or (value, value))

    def of_run(self, record: Record) -> tuple[float, float, float] | None:
        scores = scores_and_controls(record)[0]
        return self.bounds(scores.repaired if self.repaired else scores.raw) if scores else None

    def of_control(self, controls: Mapping[str, Control], name: str) -> tuple[float, float, float] | None:
        return self.bounds(stage_of(controls[name], repaired=self.repaired)) if name in controls else None


def scores_and_controls(record: Record) -> tuple[Scores | None, Mapping[str, Control]]:
    """The run's own or, where it has no scores, those of the cut that checked its angles."""
    if (
        not record.metrics
        and record.training
        and record.training.transfer
        and (check := record.training.transfer.check)
    ):
        return check.metrics, check.controls
    return record.metrics or None, controls_of(record)


@dataclass(frozen=True)
class Measurement:
    """Means over the instances."""

    metric: Metric
    basis: Basis
    value: float
    low: float  # these two cover the shots or the estimate's error
    high: float
    other_seeds: list[float]
    control: str | None  # the strongest
    control_value: float | None
    missing_controls: list[str]
    is_ahead: bool  # clearly, of every rival, under every seed that was tried
    repair_alone: float | None  # the objective that repair reaches with no circuit, if QAOA does not clearly pass it
    unbeaten_part: tuple[str, float] | None  # a part of its own circuit that scores as much, and that score

    @classmethod
    def of(
        cls,
        runs: Sequence[Record],
        others: Sequence[Sequence[Record]],
        metrics: Sequence[Metric],
        problems: Sequence[Problem] = (),
    ) -> "Measurement | None":
        """By the first of `metrics` that is not 0. `others` holds the same runs under each other seed."""
        known = [metric for metric in metrics if all(metric.of_run(run) for run in runs)]
        metric = next(
            (m for m in known if any((m.of_run(run) or (0,))[0] for run in runs)), known[0] if known else None
        )
        if metric is None:
            return None
        sign = metric.sign(runs[0])
        own = np.array([metric.of_run(run) for run in runs])
        basis = _basis(runs[0])
        # Another seed also takes another cut, whose scores cannot be set beside this one's controls.
        seeds = [[metric.of_run(run) for run in group] for group in others if basis != "cut"]
        again = np.array([group for group in seeds if all(group)]).reshape(-1, len(runs), 3)[:, :, 0]
        worst = np.vstack([sign * own.T, sign * again]).min(axis=0)

        found = {name: [metric.of_control(scores_and_controls(run)[1], name) for run in runs] for name in RIVALS}
        rivals = {name: sign * np.array(values) for name, values in found.items() if all(values)}
        control = max(rivals, key=lambda name: float(f"{rivals[name][:, 0].mean():.9g}"), default=None)
        value = float(own[:, 0].mean())
        below, above = (np.abs(own[:, end] - own[:, 0]) for end in (1, 2))
        # Shots are independent between instances, but estimates may all err the same way.
        combined = np.mean if basis == "estimate" else lambda errors: math.hypot(*errors) / len(errors)
        return cls(
            metric,
            basis,
            value,
            value - float(combined(below)),
            value + float(combined(above)),
            again.mean(axis=1).tolist(),
            control,
            None if control is None else sign * float(rivals[control][:, 0].mean()),
            [name for name in RIVALS if name not in rivals],
            all(_is_ahead(worst - rival.max(axis=1), sign * value - rival[:, 0].mean()) for rival in rivals.values()),
            _unbeaten_repair(runs, problems) if metric.repaired and basis != "cut" else None,
            _unbeaten_part(runs, metric, float(worst.mean())) if basis != "cut" else None,
        )

    @property
    def beats_controls(self) -> bool:
        """Only on the user's own instances, and only if no rival is missing."""
        doubts = self.missing_controls, self.basis == "cut", self.repair_alone is not None, self.unbeaten_part
        return self.is_ahead and not any(doubts)

    @property
    def interval(self) -> tuple[float, float] | None:
        """Wide enough for the other seeds too."""
        low, high = min([self.low, *self.other_seeds]), max([self.high, *self.other_seeds])
        return (low, high) if low < high else None


def _basis(record: Record) -> Basis:
    if not record.metrics:
        return "cut"
    return "estimate" if record.estimate else "shots" if record.metrics.raw.shots else "exact probabilities"


def _is_ahead(leads: Array, mean_lead: float) -> bool:
    """On every instance, or with enough of them by the sign test and on average."""
    least = median_bounds(leads)[0] if len(leads) >= MIN_UNITS else leads.min()
    return bool(least > 1e-9 and mean_lead > 0)


def _unbeaten_part(runs: Sequence[Record], metric: Metric, worst: float) -> tuple[str, float] | None:
    parts: dict[str, list[Scores | None]] = {
        OWN_PARTS["initial"]: [run.initial or None for run in runs],
        OWN_PARTS["uncoupled"]: [run.uncoupled or None for run in runs],
    }
    for name, scores in parts.items():
        values = [metric.bounds(each.repaired if metric.repaired else each.raw) if each else None for each in scores]
        if all(values) and metric.sign(runs[0]) * (level := float(np.array(values)[:, 0].mean())) >= worst:
            return name, level
    return None


def _unbeaten_repair(runs: Sequence[Record], problems: Sequence[Problem]) -> float | None:
    """Under a weight near 0 every shot is the objective's own best bits, and a greedy repair does all the work."""
    metric, alone = Metric("mean_objective", repaired=True), [repair_alone(problem) for problem in problems]
    own = [metric.of_run(run) for run in runs]
    if not problems or None in alone or None in own:
        return None
    sign, level = metric.sign(runs[0]), float(np.array(alone).mean())
    return None if (sign * np.array(own)).min(axis=1).mean() > sign * level else level


def ignores_the_rows(run: Record, problem: Problem) -> bool:
    """Whether the estimated shots are all but the objective's own best bits, as under no penalty at all."""
    mean = run.estimate.mean_objective if run.estimate else None
    if mean is None or (ends := unconstrained_ends(problem)) is None:
        return False
    best, worst = problem.objective(problem.program.costs(ends))
    return bool(abs(mean - best) < _IDLE_SHARE * abs(worst - best))
