"""The adviser from Python."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from qaoa_qubo.adviser.advice import Advice
from qaoa_qubo.adviser.comparison import DEFAULT_BUDGET, advise
from qaoa_qubo.adviser.plan import FINAL_SHOTS
from qaoa_qubo.backends.ibm.budget import Spending
from qaoa_qubo.formats.reader import PathLike, read_all
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.run.settings import Settings
from qaoa_qubo.study.runner import Runner
from qaoa_qubo.support.errors import InputError


def compare(
    problems: Problem | PathLike | Sequence[Problem | PathLike],
    *,
    problem: str | None = None,
    depth: int = 3,
    backend: str = "aer",
    out: PathLike | None = None,
    budget: float = DEFAULT_BUDGET,
    shots: int = FINAL_SHOTS,
    seed: int = 0,
    workers: int | None = None,
    max_qpu_seconds: float | None = None,
) -> Advice:
    """Recommend a formulation and a penalty for one problem or several, given as objects or as files.

    With several, the smaller half chooses a rule that needs no optimum and the larger half scores it.
    `out` keeps the runs and gets the report. `budget` is the time for it all, in seconds.
    Past the state vector the figures are estimates, or come from cuts of the instance, and the advice says so.
    """
    given = [problems] if isinstance(problems, Problem | str | os.PathLike) else list(problems)
    paths = [each for each in given if isinstance(each, str | os.PathLike)]
    instances = [each for each in given if isinstance(each, Problem)]
    if not given or len(paths) + len(instances) < len(given):
        raise InputError("compare takes a problem, a file, or a list of them")
    instances += read_all(paths, problem=problem) if paths else []
    settings = Settings(depth=depth, backend=backend, shots=shots, seed=seed)
    runner = Runner(workers, spending=Spending(max_qpu_seconds=max_qpu_seconds))
    source = [str(paths[0]) if len(given) == len(paths) == 1 else "FILE", "--problem", instances[0].kind]
    if out is not None:
        return advise(instances, settings, budget, runner, Path(out), source)
    if settings.is_paid:
        raise InputError("an IBM backend needs `out`, a folder that keeps its jobs")
    with tempfile.TemporaryDirectory() as folder:
        return advise(instances, settings, budget, runner, Path(folder), source, report=False)
