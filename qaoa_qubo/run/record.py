"""The stored record of a run: its format, and its parts to and from the objects that they hold."""

import importlib.metadata
import math
import platform
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from qaoa_qubo.classical.exact import Optimum, shown_objective
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.model import Model
from qaoa_qubo.penalties.search import Threshold
from qaoa_qubo.run.scoring import Scorer
from qaoa_qubo.run.settings import Task
from qaoa_qubo.support.arrays import Array, plain_number
from qaoa_qubo.support.version import VERSION

FORMAT = 1

Record = dict[str, Any]

_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "highspy",
    "qiskit",
    "qiskit-aer",
    "qiskit-ibm-runtime",
    "dwave-samplers",
    "scs",
)


def plain(value: Any) -> Any:
    """`value` in JSON's own types. Labels that JSON has no type for become text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or (isinstance(value, int) and abs(value) < 2**63):
        return value
    return str(value).encode(errors="replace").decode()


@cache
def versions() -> dict[str, str]:
    found = {"qaoa-qubo": VERSION, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return found


def new_record(task: Task, status: str = "done", reason: str | None = None) -> Record:
    """`status` is done, skipped, failed, or pending while it waits for hardware."""
    problem = task.problem
    return {
        "format": FORMAT,
        "id": task.id,
        "status": status,
        "reason": plain(reason),
        "instance": {
            "name": plain(problem.name or problem.kind),
            "problem": problem.kind,
            "fingerprint": problem.fingerprint,
            "sense": problem.sense,
            "summary": problem.summary(),
            "reading": problem.reading,
        },
        "settings": plain(task.settings.effective),
        "seeds": task.seeds,
        "notes": [],
        "times": {},
        "versions": versions(),
    }


def model_part(model: Model, *, expanded: bool) -> Record:
    """Without `expanded`, the QUBO is not built and what only it can tell is None."""
    sizes = model.qubo.ising.magnitudes if expanded else np.zeros(0)
    part: Record = plain(
        {
            "qubits": model.num_variables,
            "couplings": model.qubo.num_couplings if expanded else None,
            "coefficient_range": sizes.max() / sizes.min() if sizes.size else None,
            "penalty": model.penalty,
            "largest_weight": plain_number(max(model.weights.values())) if model.weights else None,
            "multipliers": model.multipliers,
            "row_scales": model.formulation.scales,
        }
    )
    return part


def optimum_part(problem: Problem, optimum: Optimum) -> Record:
    return {
        "objective": optimum.objective(problem),
        "best_known": shown_objective(problem, optimum.cost),
        "bound": shown_objective(problem, optimum.bound),
        "proven": optimum.proven,
        "method": optimum.method,
        "seconds": optimum.seconds,
        "solution": None if optimum.solution is None else optimum.solution.astype(np.int64).tolist(),
        "cost_bound": plain(float(optimum.bound)),
    }


def optimum_from(part: Record, problem: Problem) -> Optimum:
    solution = None if part["solution"] is None else np.array(part["solution"], dtype=np.float64)
    cost = math.inf if solution is None else float(problem.program.costs(solution[None, :])[0])
    bound = cost if part["proven"] else -math.inf if part["cost_bound"] is None else part["cost_bound"]
    return Optimum(solution, cost, bound, part["proven"], part["method"], part["seconds"])


def threshold_part(threshold: Threshold) -> Record:
    witness = None if threshold.witness is None else bitstring(threshold.witness)
    return {"low": float(threshold.low), "high": float(threshold.high), "method": threshold.method, "witness": witness}


def threshold_from(part: Record) -> Threshold:
    witness = None if part["witness"] is None else bits_of(part["witness"]).astype(np.float64)
    return Threshold(part["low"], part["high"], part["method"], witness)


def bitstring(bits: Array) -> str:
    """As Qiskit writes counts: variable 0 is the rightmost character."""
    return (bits[::-1].astype(np.uint8) + ord("0")).tobytes().decode()


def bits_of(text: str) -> Array:
    return np.frombuffer(text.encode(), dtype=np.uint8)[::-1] - ord("0")


def counts_of(shots: Array) -> dict[str, int]:
    width = shots.shape[1]
    if not width:
        return {"": len(shots)}
    keys, counts = np.unique(
        np.ascontiguousarray(shots[:, ::-1] + ord("0"), dtype=np.uint8).view(f"S{width}"), return_counts=True
    )
    return dict(zip(map(bytes.decode, keys.tolist()), counts.tolist(), strict=True))


def table_of(counts: Mapping[str, int]) -> tuple[Array, Array]:
    """The distinct shots, one a row, and how often each came."""
    characters = np.frombuffer("".join(counts).encode(), dtype=np.uint8).reshape(len(counts), len(next(iter(counts))))
    return characters[:, ::-1] - ord("0"), np.array(list(counts.values()))


def best_part(problem: Problem, solution: Array | None, bits: Array | None = None) -> Record:
    if solution is None:
        return {"objective": None, "feasible": False, "value": None}
    found = problem.solution(solution)
    part = {"objective": found.objective, "feasible": found.feasible, "value": plain(found.value)}
    return part if bits is None else part | {"bits": bitstring(bits)}


def add_shots(record: Record, scorer: Scorer, counts: Mapping[str, int]) -> None:
    """Store the counts and what follows from them. Exact metrics, if the record has them, are kept."""
    problem = scorer.problem
    bits, weights = table_of(counts)
    if "metrics" not in record:
        record["metrics"] = plain(scorer.of_shots(bits, weights))
    for name, repaired in (("best", False), ("best_repaired", True)):
        costs = scorer.costs_of_shots(bits, repaired=repaired)
        if costs is None:
            record[name] = None
            continue
        winner = bits[costs.argmin()]
        solution: Array | None = scorer.decoder(winner[None, :])
        if repaired and solution is not None:
            solution = problem.repair(solution)
        best = solution[0] if solution is not None and np.isfinite(costs.min()) else None
        record[name] = best_part(problem, best, winner)
        if not repaired:
            record["curve"] = scorer.curve(costs, weights)
            record["drawing"] = None if best is None else problem.drawing(best)
    record["counts"] = dict(counts)
