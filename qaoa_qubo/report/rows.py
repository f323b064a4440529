"""Records flattened to one row each, which is also what `summary.csv` holds."""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from msgspec import UNSET

from qaoa_qubo.run.controls import LABELS, controls_of
from qaoa_qubo.run.record import Execution, Record, Score, Scores
from qaoa_qubo.run.scoring import ratio_to

Row = dict[str, Any]

_FIRST_CONDITIONS = (
    *("solver", "epsilon", "backend", "noise", "bond_limit", "coefficient_bits", "mixer", "cvar", "schedule"),
    *("restarts", "train_on", "optimizer", "dynamical_decoupling", "twirling", "fractional_gates", "depth"),
)
CONDITIONS = (*_FIRST_CONDITIONS, "sampler", "train_for")
_SETTINGS = ("formulation", "penalty", *_FIRST_CONDITIONS, "shots", "seed", "repeat")


def _row(record: Record) -> Row:
    """Released columns keep their places, so new ones go last."""
    instance, model, proof, optimum = record.instance, record.model, record.certificate, record.optimum
    execution, circuit = record.execution or Execution(), record.circuit
    (raw, repaired), (guess, repaired_guess) = _stages(record.metrics or None), _stages(record.uniform or None)
    low, high = (raw and raw.p_optimal_interval) or (None, None)
    return {
        "id": record.id,
        "status": record.status,
        "instance": instance.name,
        "fingerprint": instance.fingerprint,
        "problem": instance.problem,
        "sense": instance.sense,
        **{name: record.settings.get(name) for name in _SETTINGS},
        "weight": model.largest_weight if model else None,
        "qubits": model.qubits if model else None,
        "couplings": model.couplings if model else None,
        "coefficient_range": model.coefficient_range if model else None,
        "verdict": proof.verdict if proof else None,
        "threshold": proof.threshold if proof else None,
        "spectral_gap": proof.spectral_gap if proof else None,
        "spectral_width": proof.spectral_width if proof else None,
        "optimum": optimum.objective if optimum else None,
        "optimum_seconds": optimum.seconds if optimum else None,
        "best": record.best.objective if record.best else None,
        "best_repaired": record.best_repaired.objective if record.best_repaired else None,
        "bound": None if execution.bound is UNSET else execution.bound,
        **_shares(raw, ""),
        **_shares(repaired, "_repaired"),
        **_shares(guess, "_uniform"),
        **_shares(repaired_guess, "_repaired_uniform"),
        **_shares(record.initial.raw if record.initial else None, "_initial"),
        "shots_to_solution": raw and raw.shots_to_solution,
        "shots_to_solution_repaired": repaired and repaired.shots_to_solution,
        "scored_shots": raw and raw.shots,
        "uniform_shots": guess and guess.shots,
        "two_qubit_gates": circuit.two_qubit_gates if circuit else None,
        "two_qubit_depth": circuit.two_qubit_depth if circuit else None,
        "job_id": execution.job_id or None,
        "seconds": record.times.total,
        "reason": record.reason,
        "p_optimal_low": low,
        "p_optimal_high": high,
        "best_known": None,  # these two need the other runs
        "best_known_ratio": None,
        "sampler": record.settings.get("sampler"),
        "protocol": record.training.protocol["version"] if record.training else None,
        "seeded_training": _is_seeded(record),
        "signed": record.is_signed,
        "training": record.training.source if record.training else None,
        "estimate": record.estimate.method if record.estimate else None,
        "estimate_error": record.estimate.error if record.estimate else None,
        **_errors(raw if record.estimate else None, ""),
        **_errors(repaired if record.estimate else None, "_repaired"),
        "p_feasible_error": raw and raw.p_feasible_error,
        **_further_scores(raw, ""),
        **_further_scores(repaired, "_repaired"),
        **_controls(record),
        **{
            name: getattr(record.forecast, name, None)
            for name in ("signal_kept", "signal_kept_error", "signal_kept_low")
        },
        "forecast": record.forecast.method if record.forecast else None,
        "train_for": record.settings.get("train_for"),
        "p_optimal_uncoupled": record.uncoupled.raw.p_optimal if record.uncoupled else None,
        "size": instance.size,
    }


def _stages(scores: Scores | None) -> tuple[Score | None, Score | None]:
    return (scores.raw, scores.repaired) if scores else (None, None)


def _shares(score: Score | None, suffix: str) -> Row:
    return {
        f"p_optimal{suffix}": score and score.p_optimal,
        f"p_feasible{suffix}": score and score.p_feasible,
        f"approximation_ratio{suffix}": score and score.approximation_ratio,
    }


def _further_scores(score: Score | None, suffix: str) -> Row:
    return {
        f"normalised_ratio{suffix}": score and score.normalised_ratio,
        f"mean_objective{suffix}": score and score.mean_objective,
    }


def _errors(score: Score | None, suffix: str) -> Row:
    return {
        f"approximation_ratio{suffix}_error": score and score.approximation_ratio_error,
        f"normalised_ratio{suffix}_error": score and score.normalised_ratio_error,
        f"mean_objective{suffix}_error": score and score.mean_objective_error,
    }


def _controls(record: Record) -> Row:
    """A sampled control's error is how far above its value the truth may lie."""
    row: Row = {}
    for name in LABELS:
        control = controls_of(record).get(name)
        for suffix, score in ((f"_{name}", control), (f"_repaired_{name}", control and control.repaired)):
            interval = score and score.p_optimal_interval
            row |= _shares(score, suffix) | _further_scores(score, suffix)
            row[f"p_optimal{suffix}_error"] = interval[1] - (score.p_optimal or 0) if score and interval else None
            row |= _errors(score, suffix)
    anneal = controls_of(record).get("anneal")
    return row | {"anneal_seconds": anneal and anneal.seconds}


def _is_seeded(record: Record) -> bool:
    """Whether another seed could train other angles."""
    settings = record.settings
    has_restarts = settings.get("restarts") != 0 and settings.get("schedule") in ("interpolate", "fourier")
    draws = (record.depth or 0) > 1 and (has_restarts or settings.get("schedule") == "random")
    return draws or settings.get("train_on") == "backend"


def flatten(records: Sequence[Record], names: Mapping[str, str]) -> list[Row]:
    """`names` renames instances by fingerprint, for files that were renamed since they were run."""
    rows = [_row(record) for record in records]
    found: dict[str, list[float]] = defaultdict(list)
    for row, record in zip(rows, records, strict=True):
        row["instance"] = names.get(row["fingerprint"], row["instance"])
        values = row["best"], row["best_repaired"], record.optimum.best_known if record.optimum else None
        found[row["fingerprint"]] += [value for value in values if value is not None]
    senses = {row["fingerprint"]: row["sense"] for row in rows}
    best_known = {key: (max if sense == "max" else min)(found[key], default=None) for key, sense in senses.items()}
    for row in rows:
        has_shots = row["status"] == "done" and not row["estimate"]
        row["best_known"] = best_known[row["fingerprint"]]
        row["best_known_ratio"] = _ratio(row["best"], row["best_known"]) if has_shots else None
        row |= _known_ratios(row)
    return rows


def _known_ratios(row: Row) -> Row:
    """The normalised ratio with the best known objective for the optimum. It ranks as the mean objective does."""
    random, best, ratios = row["mean_objective_feasible"], row["best_known"], {}
    span = best - random if None not in (best, random) and row["optimum"] is None else None
    for suffix in (f"{stage}{name}" for stage in ("", "_repaired") for name in ("", *(f"_{name}" for name in LABELS))):
        feasible = row[f"p_feasible{suffix}"]
        mean = row[f"mean_objective{suffix}"]
        error = row[f"mean_objective{suffix}_error"]
        is_known = span and feasible is not None
        ratios[f"known_ratio{suffix}"] = (
            (0.0 if mean is None else feasible * (mean - random) / span) if is_known else None
        )
        ratios[f"known_ratio{suffix}_error"] = feasible * error / abs(span) if span and error else None
    return ratios


def _ratio(value: float | None, best: float | None) -> float | None:
    if best is None:
        return None
    if value is None:
        return 0.0
    return 1.0 if value == best else float(ratio_to(best, value))


def summary_csv(rows: Sequence[Row]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\r\n")
    writer.writerow(rows[0] if rows else ["id", "status"])
    writer.writerows([_cell(value) for value in row.values()] for row in rows)
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so it gets a leading apostrophe."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return "'" + value
    return value
