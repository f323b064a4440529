"""A run in words, as the rows of a two-column table."""

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING

from qaoa_qubo.devices.forecast import NOISE_LEVEL, PESSIMISM, ForecastSummary
from qaoa_qubo.qaoa.training import PROTOCOL
from qaoa_qubo.run.controls import LABELS, RIVALS, controls_of, strongest
from qaoa_qubo.run.record import Estimate, Execution, Record, Score, Scores, Training
from qaoa_qubo.run.scoring import error_of, interval_of
from qaoa_qubo.support.errors import shortened
from qaoa_qubo.support.words import counted, duration, span

if TYPE_CHECKING:
    from qaoa_qubo.run.result import Run

_MAX_CELL = 300
_ROW_NAMES = {
    "approximation_ratio": "ratio",
    "normalised_ratio": "normalised ratio",
    "mean_objective": "mean feasible objective",
}


def run_rows(run: "Run", record: Record) -> list[tuple[str, str]]:
    execution = record.execution or Execution()
    rows = {
        "problem": f"{run.problem} ({run.sense}), {record.instance.summary}",
        "read as": run.reading,
        "model": f"{run.formulation}, {counted(run.qubits or 0, 'qubit')}"
        + (f", {run.verdict}" if run.verdict else ""),
        "penalty": run.solver != "exact" and penalty_text(run.penalty, run.penalty_rule),
        "multipliers": run.solver != "exact" and multipliers_text(run.multipliers),
        "row scales": scales_text(run.row_scales),
        "solver": f"QAOA at depth {run.depth} on {run.backend}" if run.solver == "qaoa" else run.solver,
        "estimate": record.estimate and not record.forecast and _estimate_text(record.estimate),
        "forecast": record.forecast and _forecast_text(record.forecast),
        "signal kept": record.forecast and signal_text(record.forecast),
        "gammas": _angles_text(run.gammas),
        "betas": _angles_text(run.betas),
        "shortcuts": ", ".join(run.shortcuts),
        "two-qubit gates": run.two_qubit_gates is not None and f"{run.two_qubit_gates} at depth {run.two_qubit_depth}",
        "optimum": _optimum_text(record),
        "bound": isinstance(execution.bound, int | float) and f"{execution.bound:.8g}",
        "gap": execution.gap and f"{execution.gap:.2%}",
        "mean objective": run.mean_objective is not None
        and (
            _about(run.mean_objective, record.forecast.energy_error)
            if record.forecast
            else f"{run.mean_objective:.10g}"
        ),
        "QUBO energy": not record.best and run.mean_objective is None and run.energy,
        "best": record.best and _best_text(run, record),
        "job": execution.job_id,
    }
    if estimate := record.estimate:
        terms = [
            f"{name} {_about(mean, estimate.violation_errors[name])}" for name, mean in estimate.violations.items()
        ]
        rows |= {
            "QUBO energy": _about(estimate.energy, estimate.error),
            "mean objective": estimate.mean_objective is not None
            and _about(estimate.mean_objective, estimate.mean_objective_error),
            "mean violation": shortened(", ".join(terms), _MAX_CELL),
        }
    if record.metrics and run.solver != "exact":
        rows |= _score_rows(record, record.metrics)
    return [(name, str(text)) for name, text in rows.items() if text] + [("note", note) for note in run.notes]


def _angles_text(angles: list[float] | None) -> str:
    return shortened(", ".join(f"{angle:.4g}" for angle in angles or ()), _MAX_CELL)


def _estimate_text(estimate: Estimate) -> str:
    means = "exact" if estimate.exact else "estimated" if estimate.trusted else "not to be trusted"
    return f"no shots were drawn; the means come from {estimate.method} and are {means}"


def _forecast_text(forecast: ForecastSummary) -> str:
    return (
        f"all figures are estimates, from {forecast.trajectories:,} {forecast.method} with {forecast.device}'s errors"
    )


def signal_text(forecast: ForecastSummary) -> str:
    kept, low = forecast.signal_kept, forecast.signal_kept_low
    if kept is None or low is None:
        return "there is none to keep: without noise these angles do no better than guessing"
    verdict = "; the result will be noise" if kept < NOISE_LEVEL else "; the result may be noise" * (low < NOISE_LEVEL)
    doubt = "" if forecast.trusted else " (a rough figure, since messages do not suit this model)"
    return (
        f"estimated {kept:z.2f} ± {forecast.signal_kept_error:.2g} of the ideal circuit's, "
        f"or {low:z.2f} if the errors are {PESSIMISM:g} times the calibration's{doubt}{verdict}"
    )


def _about(value: float, error: float | None) -> str:
    return f"{value:.5g}" + (f" ± {error:.2g}" if error else "")


def _optimum_text(record: Record) -> str:
    if not (optimum := record.optimum):
        return ""
    if optimum.objective is not None:
        return f"{optimum.objective} ({optimum.method}, {duration(optimum.seconds)})"
    if optimum.proven:
        return "none: the problem is infeasible"
    return f"unknown; the exact solver reached {optimum.best_known}, bound {optimum.bound}"


def _best_text(run: "Run", record: Record) -> str:
    if run.best.feasible:
        return f"{run.best.objective}: {shortened(run.best.value, _MAX_CELL)}"
    if (repaired := record.best_repaired) and repaired.feasible:
        return f"no shot is feasible; after repair, {repaired.objective}: {shortened(repaired.value, _MAX_CELL)}"
    return "no feasible solution"


def _score_rows(record: Record, metrics: Scores) -> dict[str, str]:
    """Each score beside the strongest control's, and the initial state's where that is not uniform."""
    ratio = "normalised_ratio" if record.is_signed else "approximation_ratio"
    headline = ["p_optimal", ratio] if metrics.raw.approximation_ratio is not None else []
    headline += ["mean_objective"] * bool(record.estimate or not headline)
    text_of = estimate_text if record.estimate else score_text
    stages = {"": (False, [*headline, "p_feasible"]), " after repair": (True, headline)}
    rows = {}
    for suffix, (repaired, names) in stages.items():
        for name in names:
            if not (own := text_of(metrics.repaired if repaired else metrics.raw, name)):
                continue
            rivals = ["uniform"] if name == "p_feasible" else list(RIVALS)
            beside = dict(
                filter(
                    None, [strongest(controls_of(record), record.instance.sense, name, repaired=repaired, among=rivals)]
                )
            )
            texts = [own, *(f"{LABELS[label]} {score_text(score, name)}" for label, score in beside.items())]
            for label, part in (("initial state", record.initial), ("one-qubit gates alone", record.uncoupled)):
                texts += [f"{label} {score_text(part.repaired if repaired else part.raw, name)}"] if part else []
            rows[_ROW_NAMES.get(name, name) + suffix] = "; ".join(texts)
    return rows


def estimate_text(score: Score | None, name: str) -> str:
    value = score and getattr(score, name)
    return "" if score is None or value is None else f"estimated {_about(float(f'{value:.4g}'), error_of(score, name))}"


def score_text(score: Score | None, name: str) -> str:
    """One of a score's figures, with its 95% interval if it has one."""
    if not score or (value := getattr(score, name)) is None:
        return ""
    digits, interval = 6 if name == "mean_objective" else 4, interval_of(score, name)
    return f"{value:.{digits}g}" + (
        f" (95%: {span(*interval, digits - 1)})" if interval and interval[0] < interval[1] else ""
    )


def html_table(rows: list[tuple[str, str]]) -> str:
    cells = (f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(cells)}</table>'


def penalty_text(penalty: float | dict[str, float] | None, rule: str) -> str:
    if isinstance(penalty, dict):
        return f"{min(penalty.values()):.6g} to {max(penalty.values()):.6g} by term ({rule})"
    return "none needed" if penalty is None else f"{penalty:.10g}" + ("" if rule == str(penalty) else f" ({rule})")


def multipliers_text(multipliers: Mapping[str, float] | None) -> str:
    return shortened(", ".join(f"{name} {value:.6g}" for name, value in (multipliers or {}).items()), _MAX_CELL)


def scales_text(scales: dict[str, float] | None) -> str:
    return shortened(", ".join(f"{name} × {scale:.10g}" for name, scale in (scales or {}).items()), _MAX_CELL)


def notes_of(record: Record) -> list[str]:
    """The record's own notes, and what is unusual about its angles."""
    if not record.training:
        return record.notes
    notes = record.notes + training_notes(record.training)
    if record.settings.get("mixer") == "warm-start" and (rounding := _unbeaten_rounding(record)):
        notes.append(f"the warm start does no better than rounding its own relaxation, whose {rounding}")
    if record.training.protocol != PROTOCOL:
        versions = record.training.protocol["version"], PROTOCOL["version"]
        notes.append("its angles were trained by protocol {}, and today's is {}".format(*versions))
    return notes


def _unbeaten_rounding(record: Record) -> str:
    own, control = record.metrics.raw if record.metrics else None, controls_of(record).get("rounding")
    if not own or not control:
        return ""
    name = "p_optimal" if own.p_optimal or (own.p_optimal is not None and control.p_optimal) else "normalised_ratio"
    ours, theirs = getattr(own, name), getattr(control, name)
    is_behind = ours is not None and theirs is not None and ours <= theirs + 1e-9
    return f"{_ROW_NAMES.get(name, name)} is {theirs:.3g}" if is_behind else ""


def training_notes(training: Training) -> list[str]:
    if transfer := training.transfer:
        origin = f"the angles come from cuts of {transfer.trained_on[0]}, not from messages: {transfer.reason}"
        if not (check := transfer.check):
            return [origin, "no larger cut fits, so the transfer is unchecked"]
        repaired = check.metrics.repaired is not None
        scores = [score_text(check.metrics.repaired or check.metrics.raw, "approximation_ratio")]
        if control := strongest(check.controls, "max", "approximation_ratio", repaired=repaired):
            scores.append(f"{LABELS[control[0]]} {control[1].approximation_ratio:.4g}")
        kept = f"on a cut of {check.instance} ({check.qubits} qubits) they keep {check.share_kept:.0%} of the descent"
        return [
            origin,
            kept + f"; the ratio there{' after repair' * repaired} is {', against '.join(scores)}" * bool(scores[0]),
        ]
    unusual = {
        "messages": "the angles were trained on messages",
        "stretched": f"messages train up to depth {training.trained_depth} here, so those angles were stretched",
        "untrained ramp": "nothing could train this model, so the angles are a ramp from depth 1",
    }
    return [unusual[training.source]] if training.source in unusual else []
