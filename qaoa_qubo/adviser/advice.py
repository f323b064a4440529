"""What the adviser returns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from qaoa_qubo.adviser.measurement import Measurement, Metric
from qaoa_qubo.adviser.wording import controls_text, doubt_text, forecast_text, result_text, seeds_text, standing_text
from qaoa_qubo.report.naming import exactness
from qaoa_qubo.report.phrases import LEAST_QUOTED_GAIN, rounded
from qaoa_qubo.report.rows import flatten
from qaoa_qubo.report.samples import Sample
from qaoa_qubo.report.statistics import ENOUGH_HITS, number
from qaoa_qubo.run.record import Record
from qaoa_qubo.run.scoring import wilson
from qaoa_qubo.run.wording import html_table
from qaoa_qubo.support.plain import Json, plain
from qaoa_qubo.support.words import counted

_WORST_FIRST = ("infeasible", "inexact", "value-only", "unknown", "exact")


@dataclass(frozen=True)
class Candidate:
    """A setting as the scan saw it. These figures picked the winner, so the best of them may flatter it."""

    formulation: str
    penalty: str
    weight: float | None
    verdict: str  # the worst over the instances
    qubits: int
    two_qubit_gates: int
    p_optimal: float | None
    depth: int
    metric: str
    value: float | None
    estimate_error: float | None  # where the value is an estimate
    signal_kept: float | None  # where it is a forecast
    signal_kept_low: float | None
    options: dict[str, Any]  # for `solve`, beyond the depth

    @property
    def name(self) -> str:
        words = [self.formulation + f", penalty {self.penalty}" * (self.weight is not None)]
        words += [f"{self.options['mixer']} mixer"] if "mixer" in self.options else []
        return ", ".join(words + ([f"trained for {self.options['train_for']}"] if "train_for" in self.options else []))

    @classmethod
    def of(cls, sample: Sample, metric: Metric) -> "Candidate":
        weights = sample.values("weight")
        return cls(
            sample["formulation"],
            sample["penalty"],
            float(weights.max()) if len(weights) else None,
            min(sample.verdicts, key=_WORST_FIRST.index),
            int(sample.values("qubits").max()),
            int(sample.values("two_qubit_gates").max()),
            sample.mean("p_optimal"),
            sample["depth"],
            str(metric),
            sample.mean(str(metric)),
            sample.mean(f"{metric}_error"),
            sample.mean("signal_kept"),
            sample.mean("signal_kept_low"),
            {name: sample[name] for name in ("mixer", "train_for") if sample[name] not in ("x", None)},
        )


@dataclass(frozen=True)
class Recommendation(Candidate):
    """A setting measured afresh. A gain over a baseline that was seldom hit is a lower bound, and is said to be."""

    basis: str  # what the value comes from: shots, exact probabilities, an estimate or a cut
    interval: tuple[float, float] | None  # for shots or the estimate's error, and for the other seeds
    other_seeds: list[float]
    beats_controls: bool
    control: str | None  # the strongest
    control_value: float | None
    p_optimal_interval: tuple[float, float] | None
    p_optimal_uniform: float | None
    gain_over_guessing: float | None
    gain_over_qiskit: float | None
    command: str
    summary: str
    standing: str  # to the controls, as the end of a sentence
    doubt: str | None  # why a score that looks good is no credit to QAOA

    @classmethod
    def measured(
        cls, runs: Sequence[Record], found: Measurement, scanned: Sample | None, default: Sequence[Record], command: str
    ) -> "Recommendation":
        """`scanned` holds the setting's runs on other instances of the user's, whose verdicts count too."""
        fresh = Sample(flatten(runs, {}))
        everywhere = Sample([*(scanned.rows if scanned else ()), *fresh.rows])
        candidate = Candidate.of(fresh, found.metric)
        candidate = replace(
            candidate,
            verdict=min(everywhere.verdicts, key=_WORST_FIRST.index),
            value=found.value,
            options=candidate.options | {"restarts": fresh["restarts"]},
        )
        over_guessing, _ = _gain(fresh, fresh, "p_optimal_uniform", "uniform_shots")
        over_qiskit, is_bound = _gain(fresh, Sample(flatten(default, {})), "p_optimal", "scored_shots")
        name = candidate.name
        size = f"{counted(candidate.qubits, 'qubit')}, {counted(candidate.two_qubit_gates, 'two-qubit gate')}"
        name += f" at depth {candidate.depth}" * (candidate.signal_kept is not None)  # a forecast chooses it too
        beside = "" if runs == default else _beside_default(found, default, over_qiskit, is_bound=is_bound)
        sentences = [
            f"{name} ({size}) {result_text(found, runs[0])}{beside}.",
            forecast_text(found, candidate.signal_kept, candidate.signal_kept_low),
            seeds_text(found, is_seeded=fresh["seeded_training"] and found.basis != "cut"),
            controls_text(found, runs[0]),
            _exactness_text(candidate.verdict, everywhere),
        ]
        chance = Measurement.of(runs, [], [Metric("p_optimal")]) if found.metric != Metric("p_optimal") else found
        return cls(
            **vars(candidate),
            basis=found.basis,
            interval=found.interval,
            other_seeds=found.other_seeds,
            beats_controls=found.beats_controls,
            control=found.control,
            control_value=found.control_value,
            p_optimal_interval=chance.interval if chance and candidate.p_optimal is not None else None,
            p_optimal_uniform=fresh.mean("p_optimal_uniform"),
            gain_over_guessing=over_guessing,
            gain_over_qiskit=over_qiskit,
            command=command,
            summary=" ".join(filter(None, sentences)),
            standing=standing_text(found, runs[0]),
            doubt=doubt_text(found, runs[0]),
        )

    def improves_on(self, other: "Recommendation", sign: int) -> bool:
        """Figures of the instance itself outrank those of a cut, which cannot be set beside them."""
        if other.basis == "cut" and self.basis != "cut":
            return True
        is_alike = self.metric == other.metric and (self.basis == "cut") == (other.basis == "cut")
        return is_alike and sign * ((self.value or 0) - (other.value or 0)) > 0


def _gain(sample: Sample, baseline: Sample, column: str, shots_column: str) -> tuple[float | None, bool]:
    """The quotient, and whether it is only a lower bound."""
    ours, theirs = sample.mean("p_optimal"), baseline.mean(column)
    shots = sum(row[shots_column] or 0 for row in baseline.rows)
    if ours is None or theirs is None or not (theirs or (shots and ours)):
        return None, False
    rare = bool(shots) and theirs * shots < ENOUGH_HITS
    return ours / (wilson(theirs, shots)[1] if rare else theirs), rare


def _beside_default(found: Measurement, default: Sequence[Record], gain: float | None, *, is_bound: bool) -> str:
    theirs = Measurement.of(default, [], [found.metric]) if default and found.basis != "cut" else None
    if theirs is None or theirs.basis != found.basis:
        return ""
    (low, high), name = found.interval or (found.value, found.value), "Qiskit's default conversion"
    within = " (which is within the error)" * (low <= theirs.high and theirs.low <= high)
    if gain is not None and gain >= LEAST_QUOTED_GAIN and found.metric == Metric("p_optimal"):
        return f": {'at least ' * is_bound}{rounded(gain)} times as often as {name}{within}"
    return f", against {number(theirs.value)} for {name}{within}"


def _exactness_text(verdict: str, sample: Sample) -> str:
    if verdict == "exact":
        return "This QUBO is exact."
    state = "not proved exact" if verdict == "unknown" else "not exact"
    return (
        f"This QUBO is {state} (verdict: {exactness(sample)}): its lowest energy need not be "
        "your optimum, so decode the shots and keep the best feasible one."
    )


@dataclass(frozen=True, repr=False)
class Advice:
    finding: str
    recommended: Recommendation
    best_exact: Recommendation | None
    classical: str  # what annealing and the exact solver achieve
    candidates: list[Candidate]  # best first
    chosen_on: list[str]
    scored_on: list[str]
    notes: list[str]
    report: Path | None = None
    warning: str | None = None  # if the device would return noise
    best_overall: Recommendation | None = None  # under any mixer and training; `recommended` if none did better
    variants: list[Candidate] = field(default_factory=list)  # beyond standard QAOA, best first
    table: list[list[str]] = field(default_factory=list)  # the picks beside the strongest control, under a header
    lines: list[tuple[str, str]] = field(default_factory=list)  # what stands under that table

    def to_dict(self) -> Json:
        result: Json = plain(asdict(self))
        return result

    def rows(self) -> list[tuple[str, str]]:
        """The advice as two columns."""
        header, *body = self.table
        picks = [(row[0], "; ".join(f"{a} {b}" for a, b in zip(header[1:], row[1:], strict=True) if b)) for row in body]
        return [("finding", self.finding), *picks, *self.lines, *[("report", str(self.report))] * bool(self.report)]

    def __repr__(self) -> str:
        return f"Advice({self.recommended.formulation}, penalty={self.recommended.penalty}, {self.recommended.verdict})"

    def _repr_html_(self) -> str:
        return html_table(self.rows())
