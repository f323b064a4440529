"""What the adviser returns, and how it is put into words."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

from qaoa_qubo.report.results import exactness
from qaoa_qubo.report.samples import Sample, difference
from qaoa_qubo.report.statistics import Summary, number, share_of_shots
from qaoa_qubo.run.scoring import wilson
from qaoa_qubo.run.wording import html_table
from qaoa_qubo.support.plain import Json, plain

_ENOUGH_HITS = 100  # dividing by fewer could flatter a gain by chance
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

    @classmethod
    def of(cls, sample: Sample) -> "Candidate":
        weights = sample.values("weight")
        return cls(
            sample["formulation"],
            sample["penalty"],
            float(weights.max()) if len(weights) else None,
            min(sample.verdicts, key=_WORST_FIRST.index),
            int(sample.values("qubits").max()),
            int(sample.values("two_qubit_gates").max()),
            sample.mean("p_optimal"),
        )


@dataclass(frozen=True)
class Recommendation(Candidate):
    """A setting measured afresh. A gain over a baseline that was seldom hit is a lower bound, and is said to be."""

    p_optimal_interval: tuple[float | None, float | None] | None
    p_optimal_uniform: float | None
    gain_over_guessing: float | None
    gain_over_qiskit: float | None
    command: str
    summary: str

    @classmethod
    def measured(cls, fresh: Sample, scanned: Sample, default: Sample | None, command: str) -> "Recommendation":
        candidate, estimate = Candidate.of(fresh), _share(fresh)
        everywhere = Sample([*scanned.rows, *fresh.rows])
        verdict = min(everywhere.verdicts, key=_WORST_FIRST.index)
        over_guessing, guessing = _gain(fresh, fresh, "p_optimal_uniform", "uniform_shots", "guessing")
        over_qiskit, qiskit = None, ""
        if default:
            over_qiskit, qiskit = _gain(fresh, default, "p_optimal", "scored_shots", "Qiskit's default conversion")
            gap = difference(fresh, default, "p_optimal")
            if qiskit and gap.low <= 0 <= gap.high:
                qiskit += " (which is within the error)"
        gains = [text for text in (qiskit, guessing) if text]
        name = candidate.formulation + (f" with penalty {candidate.penalty}" if candidate.weight is not None else "")
        summary = (
            f"{name} ({candidate.qubits} qubits, {candidate.two_qubit_gates} two-qubit gates) "
            f"gives an optimal solution with probability {estimate or 'unknown'}"
            f"{': ' * bool(gains)}{' and '.join(gains)}. "
        )
        if verdict == "exact":
            summary += "This QUBO is exact."
        else:
            summary += (
                f"This QUBO is not exact (verdict: {exactness(everywhere)}): its lowest energy need not be "
                "your optimum, so decode the shots and keep the best feasible one."
            )
        interval = (estimate.low, estimate.high) if estimate and estimate.over else None
        values = vars(replace(candidate, verdict=verdict))
        return cls(
            **values,
            p_optimal_interval=interval,
            p_optimal_uniform=fresh.mean("p_optimal_uniform"),
            gain_over_guessing=over_guessing,
            gain_over_qiskit=over_qiskit,
            command=command,
            summary=summary,
        )


def _share(sample: Sample) -> Summary | None:
    shots = sum(row["scored_shots"] or 0 for row in sample.rows)
    return share_of_shots(sample.values("p_optimal").tolist(), shots) if shots else sample.summary("p_optimal")


def _gain(sample: Sample, baseline: Sample, column: str, shots_column: str, name: str) -> tuple[float | None, str]:
    ours, theirs = sample.mean("p_optimal"), baseline.mean(column)
    shots = sum(row[shots_column] or 0 for row in baseline.rows)
    if ours is None or theirs is None or not (theirs or (shots and ours)):
        return None, ""
    rare = bool(shots) and theirs * shots < _ENOUGH_HITS
    gain = ours / (wilson(theirs, shots)[1] if rare else theirs)
    return gain, f"{'at least ' * rare}{number(gain)} times {name}"


@dataclass(frozen=True, repr=False)
class Advice:
    finding: str
    recommended: Recommendation
    best_exact: Recommendation | None
    candidates: list[Candidate]  # best first
    chosen_on: list[str]
    scored_on: list[str]
    notes: list[str]
    report: Path | None = None

    def to_dict(self) -> Json:
        result: Json = plain(asdict(self))
        return result

    def rows(self) -> list[tuple[str, str]]:
        rows = [("recommended", self.recommended.summary), ("run it", self.recommended.command)]
        if self.best_exact and self.best_exact != self.recommended:
            rows += [("best exact", self.best_exact.summary), ("run it", self.best_exact.command)]
        return rows + [("note", note) for note in self.notes] + ([("report", str(self.report))] if self.report else [])

    def __repr__(self) -> str:
        return f"Advice({self.recommended.formulation}, penalty={self.recommended.penalty}, {self.recommended.verdict})"

    def _repr_html_(self) -> str:
        return html_table(self.rows())
