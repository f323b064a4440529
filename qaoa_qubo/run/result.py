"""A run as Python users see it."""

import html
from dataclasses import dataclass, field, fields
from typing import Any

from qaoa_qubo.modelling.problem import Solution
from qaoa_qubo.run.record import Record, plain
from qaoa_qubo.support.errors import shortened

_MAX_CELL = 300


def part(record: Record, *path: str) -> Any:
    """record[a][b]..., or None where any step is missing."""
    value: Any = record
    for key in path:
        value = (value or {}).get(key)
    return value


@dataclass(frozen=True, repr=False)
class Run:
    """What one run found. Metrics are before repair, and `repaired` has them after. Unknown values are None."""

    id: str
    status: str
    problem: str
    instance: str
    reading: str
    sense: str
    formulation: str
    solver: str
    backend: str | None
    depth: int | None
    shots: int | None
    qubits: int
    penalty: float | dict[str, float] | None
    penalty_rule: str
    row_scales: dict[str, float]
    verdict: str | None
    threshold: float | None
    optimum: float | None
    optimum_seconds: float
    best: Solution
    p_optimal: float | None
    p_optimal_interval: list[float] | None
    p_feasible: float | None
    approximation_ratio: float | None
    shots_to_solution: int | None
    p_optimal_uniform: float | None
    p_optimal_initial: float | None
    repaired: Record | None
    uniform: Record | None
    two_qubit_gates: int | None
    two_qubit_depth: int | None
    energy: float | None  # of the QUBO, which is always minimised
    mean_objective: float | None  # the same in the problem's sense, where the QUBO is the objective
    gammas: list[float] | None
    betas: list[float] | None
    normalised_gammas: list[float] | None
    shortcuts: list[str]
    execution: Record
    notes: list[str]
    record: Record = field(compare=False)  # everything, as a study would store it

    @classmethod
    def of(cls, record: Record) -> "Run":
        repaired = part(record, "metrics", "repaired")
        best = record.get("best") or {"feasible": False, "objective": None, "value": None}
        return cls(
            id=record["id"],
            status=record["status"],
            instance=record["instance"]["name"],
            **{name: record["instance"][name] for name in ("problem", "reading", "sense")},
            **{name: part(record, "settings", name) for name in ("formulation", "solver", "backend", "depth", "shots")},
            **{name: part(record, "model", name) for name in ("qubits", "penalty", "row_scales")},
            penalty_rule=record["settings"]["penalty"],
            **{name: part(record, "certificate", name) for name in ("verdict", "threshold")},
            optimum=part(record, "optimum", "objective"),
            optimum_seconds=part(record, "optimum", "seconds"),
            best=Solution(best["feasible"], best["objective"], best["value"]),
            **{
                name: part(record, "metrics", "raw", name)
                for name in (
                    "p_optimal",
                    "p_optimal_interval",
                    "p_feasible",
                    "approximation_ratio",
                    "shots_to_solution",
                )
            },
            p_optimal_uniform=part(record, "uniform", "raw", "p_optimal"),
            p_optimal_initial=part(record, "initial", "raw", "p_optimal"),
            repaired=repaired and repaired | {"best": record.get("best_repaired")},
            uniform={name: part(record, "uniform", name) for name in ("raw", "repaired")},
            **{name: part(record, "circuit", name) for name in ("two_qubit_gates", "two_qubit_depth")},
            **{name: part(record, "training", name) for name in ("energy", "gammas", "betas", "normalised_gammas")},
            mean_objective=_mean_objective(record),
            shortcuts=list(
                dict.fromkeys(
                    name for stage in ("training", "execution") for name in part(record, stage, "shortcuts") or ()
                )
            ),
            execution=record.get("execution") or {},
            notes=record["notes"],
            record=record,
        )

    @property
    def counts(self) -> dict[str, int]:
        """Shots by bitstring, with variable 0 rightmost as in Qiskit."""
        return dict(self.record.get("counts") or {})

    def to_dict(self) -> Record:
        """What `solve --json` prints."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "record"}
        result: Record = plain(values | {"best": vars(self.best)})
        return result

    def rows(self) -> list[tuple[str, str]]:
        """The run as a two-column table."""
        record, optimum = self.record, self.record.get("optimum") or {}
        solver = f"QAOA at depth {self.depth} on {self.backend}" if self.solver == "qaoa" else self.solver
        found = f"{self.optimum} ({optimum.get('method')}, {self.optimum_seconds or 0:.2g} s)"
        if self.optimum is None:
            unproved = f"unknown; the exact solver reached {optimum.get('best_known')}, bound {optimum.get('bound')}"
            found = "none: the problem is infeasible" if optimum.get("proven") else unproved
        sampled = "best" in record
        rows = {
            "problem": f"{self.problem} ({self.sense}), {record['instance']['summary']}",
            "read as": self.reading,
            "model": f"{self.formulation}, {self.qubits} qubits" + (f", {self.verdict}" if self.verdict else ""),
            "penalty": self.solver != "exact" and penalty_text(self.penalty, self.penalty_rule),
            "row scales": scales_text(self.row_scales),
            "solver": solver,
            "shortcuts": ", ".join(self.shortcuts),
            "two-qubit gates": self.two_qubit_gates is not None
            and f"{self.two_qubit_gates} at depth {self.two_qubit_depth}",
            "optimum": found,
            "bound": self.execution.get("bound") is not None and f"{self.execution['bound']:.8g}",
            "gap": self.execution.get("gap") and f"{self.execution['gap']:.2%}",
            "mean objective": self.mean_objective is not None and f"{self.mean_objective:.10g}",
            "QUBO energy": not sampled and self.mean_objective is None and self.energy,
            "best": sampled
            and (
                f"{self.best.objective}: {shortened(self.best.value, _MAX_CELL)}"
                if self.best.feasible
                else "no feasible solution"
            ),
            "job": self.execution.get("job_id"),
        }
        for stage, suffix in (("raw", ""), ("repaired", " after repair")):
            for metric in ("p_optimal", "p_feasible") if stage == "raw" else ("p_optimal",):
                baselines = {"guessing": "uniform", "initial state": "initial"}
                beside = [
                    f"{label} {text}"
                    for label, name in baselines.items()
                    if (text := _share(part(record, name, stage), metric))
                ]
                own = self.solver != "exact" and _share(part(record, "metrics", stage), metric)
                rows[metric + suffix] = own and "; ".join([own, *beside])
        return [(name, str(text)) for name, text in rows.items() if text] + [("note", note) for note in self.notes]

    def __repr__(self) -> str:
        return f"Run({self.formulation}, {self.solver}, best={self.best.objective}, p_optimal={self.p_optimal})"

    def _repr_html_(self) -> str:
        return html_table(self.rows())


def _mean_objective(record: Record) -> float | None:
    energy, settings = part(record, "training", "energy"), record["settings"]
    is_objective = part(record, "model", "penalty") is None and record["instance"]["problem"] != "number-partitioning"
    if energy is None or not is_objective or settings["cvar"] < 1 or settings.get("coefficient_bits"):
        return None
    # Noise and truncation are not in the simulator's energy.
    if settings["backend"] not in ("aer", "exact") or settings.get("noise"):
        return None
    return 0.0 - float(energy) if record["instance"]["sense"] == "max" else float(energy)


def html_table(rows: list[tuple[str, str]]) -> str:
    cells = (f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(cells)}</table>'


def penalty_text(penalty: float | dict[str, float] | None, rule: str) -> str:
    if isinstance(penalty, dict):
        return f"{min(penalty.values()):.6g} to {max(penalty.values()):.6g} by term ({rule})"
    return "none needed" if penalty is None else f"{penalty:.10g}" + ("" if rule == str(penalty) else f" ({rule})")


def scales_text(scales: dict[str, float] | None) -> str:
    return shortened(", ".join(f"{name} × {scale:.10g}" for name, scale in (scales or {}).items()), _MAX_CELL)


def _share(score: Record | None, metric: str) -> str:
    if not score or score[metric] is None:
        return ""
    interval = score.get(f"{metric}_interval")
    return f"{score[metric]:.4g}" + (" (95%: {:.3g} to {:.3g})".format(*interval) if interval else "")
