"""A run in words, as the rows of a two-column table."""

import html
from typing import TYPE_CHECKING

from qaoa_qubo.qaoa.training import PROTOCOL
from qaoa_qubo.run.record import Execution, Record, Score, Scores
from qaoa_qubo.support.errors import shortened

if TYPE_CHECKING:
    from qaoa_qubo.run.result import Run

_MAX_CELL = 300


def run_rows(run: "Run", record: Record) -> list[tuple[str, str]]:
    execution = record.execution or Execution()
    rows = {
        "problem": f"{run.problem} ({run.sense}), {record.instance.summary}",
        "read as": run.reading,
        "model": f"{run.formulation}, {run.qubits} qubits" + (f", {run.verdict}" if run.verdict else ""),
        "penalty": run.solver != "exact" and penalty_text(run.penalty, run.penalty_rule),
        "row scales": scales_text(run.row_scales),
        "solver": f"QAOA at depth {run.depth} on {run.backend}" if run.solver == "qaoa" else run.solver,
        "shortcuts": ", ".join(run.shortcuts),
        "two-qubit gates": run.two_qubit_gates is not None and f"{run.two_qubit_gates} at depth {run.two_qubit_depth}",
        "optimum": _optimum_text(record),
        "bound": isinstance(execution.bound, int | float) and f"{execution.bound:.8g}",
        "gap": execution.gap and f"{execution.gap:.2%}",
        "mean objective": run.mean_objective is not None and f"{run.mean_objective:.10g}",
        "QUBO energy": not record.best and run.mean_objective is None and run.energy,
        "best": record.best
        and (
            f"{run.best.objective}: {shortened(run.best.value, _MAX_CELL)}"
            if run.best.feasible
            else "no feasible solution"
        ),
        "job": execution.job_id,
    }
    if record.metrics and run.solver != "exact":
        baselines = {"guessing ": record.uniform, "initial state ": record.initial}
        rows |= _score_rows({"": record.metrics} | {label: scores for label, scores in baselines.items() if scores})
    return [(name, str(text)) for name, text in rows.items() if text] + [("note", note) for note in run.notes]


def _optimum_text(record: Record) -> str:
    if not (optimum := record.optimum):
        return ""
    if optimum.objective is not None:
        return f"{optimum.objective} ({optimum.method}, {optimum.seconds:.2g} s)"
    if optimum.proven:
        return "none: the problem is infeasible"
    return f"unknown; the exact solver reached {optimum.best_known}, bound {optimum.bound}"


def _score_rows(labelled: dict[str, Scores]) -> dict[str, str]:
    shares = {
        "p_optimal": [_p_optimal(scores.raw) for scores in labelled.values()],
        "p_feasible": [f"{scores.raw.p_feasible:.4g}" for scores in labelled.values()],
        "p_optimal after repair": [_p_optimal(scores.repaired) for scores in labelled.values()],
    }
    return {
        name: "; ".join(label + text for label, text in zip(labelled, texts, strict=True) if text)
        for name, texts in shares.items()
    }


def _p_optimal(score: Score | None) -> str:
    if not score or score.p_optimal is None:
        return ""
    interval = score.p_optimal_interval
    return f"{score.p_optimal:.4g}" + (" (95%: {:.3g} to {:.3g})".format(*interval) if interval else "")


def html_table(rows: list[tuple[str, str]]) -> str:
    cells = (f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(cells)}</table>'


def penalty_text(penalty: float | dict[str, float] | None, rule: str) -> str:
    if isinstance(penalty, dict):
        return f"{min(penalty.values()):.6g} to {max(penalty.values()):.6g} by term ({rule})"
    return "none needed" if penalty is None else f"{penalty:.10g}" + ("" if rule == str(penalty) else f" ({rule})")


def scales_text(scales: dict[str, float] | None) -> str:
    return shortened(", ".join(f"{name} × {scale:.10g}" for name, scale in (scales or {}).items()), _MAX_CELL)


def notes_of(record: Record) -> list[str]:
    """The record's own notes, and one more if an earlier release made it."""
    if not record.training or record.training.protocol == PROTOCOL:
        return record.notes
    versions = record.training.protocol["version"], PROTOCOL["version"]
    return [*record.notes, "its angles were trained by protocol {}, and today's is {}".format(*versions)]
