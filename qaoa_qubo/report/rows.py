"""Records flattened to one row each, which is also what `summary.csv` holds."""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from qaoa_qubo.run.record import Record
from qaoa_qubo.run.result import part
from qaoa_qubo.run.scoring import ratio_to

Row = dict[str, Any]

CONDITIONS = (
    *(
        "solver",
        "epsilon",
        "backend",
        "noise",
        "bond_limit",
        "coefficient_bits",
        "mixer",
        "cvar",
        "schedule",
        "restarts",
    ),
    *("train_on", "optimizer", "dynamical_decoupling", "twirling", "fractional_gates", "depth"),
)
_METRICS = ("p_optimal", "p_feasible", "approximation_ratio")
_PATHS = {
    "id": ("id",),
    "status": ("status",),
    "instance": ("instance", "name"),
    "fingerprint": ("instance", "fingerprint"),
    "problem": ("instance", "problem"),
    "sense": ("instance", "sense"),
    **{name: ("settings", name) for name in ("formulation", "penalty", *CONDITIONS, "shots", "seed", "repeat")},
    "weight": ("model", "largest_weight"),
    **{name: ("model", name) for name in ("qubits", "couplings", "coefficient_range")},
    **{name: ("certificate", name) for name in ("verdict", "threshold", "spectral_gap", "spectral_width")},
    "optimum": ("optimum", "objective"),
    "optimum_seconds": ("optimum", "seconds"),
    "best": ("best", "objective"),
    "best_repaired": ("best_repaired", "objective"),
    "bound": ("execution", "bound"),
    **{
        name + suffix: (*place, name)
        for suffix, place in {
            "": ("metrics", "raw"),
            "_repaired": ("metrics", "repaired"),
            "_uniform": ("uniform", "raw"),
            "_repaired_uniform": ("uniform", "repaired"),
            "_initial": ("initial", "raw"),
        }.items()
        for name in _METRICS
    },
    "shots_to_solution": ("metrics", "raw", "shots_to_solution"),
    "shots_to_solution_repaired": ("metrics", "repaired", "shots_to_solution"),
    "scored_shots": ("metrics", "raw", "shots"),
    "uniform_shots": ("uniform", "raw", "shots"),
    **{name: ("circuit", name) for name in ("two_qubit_gates", "two_qubit_depth")},
    "job_id": ("execution", "job_id"),
    "seconds": ("times", "total"),
    "reason": ("reason",),
}


def flatten(records: Sequence[Record], names: Mapping[str, str]) -> list[Row]:
    """`names` renames instances by fingerprint, for files that were renamed since they were run."""
    rows = [{column: part(record, *path) for column, path in _PATHS.items()} for record in records]
    found: dict[str, list[float]] = defaultdict(list)
    for row, record in zip(rows, records, strict=True):
        row["instance"] = names.get(row["fingerprint"], row["instance"])
        row["p_optimal_low"], row["p_optimal_high"] = part(record, "metrics", "raw", "p_optimal_interval") or (
            None,
            None,
        )
        values = row["best"], row["best_repaired"], part(record, "optimum", "best_known")
        found[row["fingerprint"]] += [value for value in values if value is not None]
    senses = {row["fingerprint"]: row["sense"] for row in rows}
    best_known = {key: (max if sense == "max" else min)(found[key], default=None) for key, sense in senses.items()}
    for row in rows:
        row["best_known"] = best_known[row["fingerprint"]]
        row["best_known_ratio"] = _ratio(row["best"], row["best_known"]) if row["status"] == "done" else None
    return rows


def _ratio(value: float | None, best: float | None) -> float | None:
    if best is None:
        return None
    if value is None:
        return 0.0
    return 1.0 if value == best else float(ratio_to(best, value))


def summary_csv(rows: Sequence[Row]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\r\n")
    writer.writerow(rows[0] if rows else _PATHS)
    writer.writerows([_cell(value) for value in row.values()] for row in rows)
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so it gets a leading apostrophe."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return "'" + value
    return value
