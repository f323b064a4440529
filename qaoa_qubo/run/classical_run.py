"""The classical solvers, scored through the same decoder and metrics as QAOA."""

import numpy as np

from qaoa_qubo.classical.exact import shown_objective
from qaoa_qubo.classical.hamiltonian_updates import hamiltonian_updates
from qaoa_qubo.classical.samplers import sample_model
from qaoa_qubo.classical.semidefinite import relax, round_gram
from qaoa_qubo.exchange.convert import to_bqm
from qaoa_qubo.penalties.model import Model
from qaoa_qubo.run.record import Record, add_shots, best_part, counts_of, plain
from qaoa_qubo.run.scoring import Scorer
from qaoa_qubo.run.settings import Task


def solve_exactly(record: Record, scorer: Scorer) -> None:
    problem, optimum = scorer.problem, scorer.optimum
    record["best"] = best_part(problem, optimum.solution)
    best, bound = record["optimum"]["best_known"], record["optimum"]["bound"]
    gap = None if best is None or bound is None else abs(bound - best) / max(abs(best), abs(bound), 1e-300)
    record["execution"] = {"method": optimum.method, "bound": bound, "gap": gap}
    if optimum.solution is not None:
        record["metrics"] = plain(scorer.of_solutions([(optimum.solution[None, :], np.ones(1))], None))
        record["drawing"] = problem.drawing(optimum.solution)


def sample_classically(record: Record, task: Task, model: Model, scorer: Scorer) -> None:
    settings, qubo, seed = task.settings, model.qubo, task.seeds["sampling"]
    execution: Record = record.setdefault("execution", {})
    if settings.solver == "goemans-williamson":
        relaxation = relax(qubo)
        bound, shots = (relaxation.bound, round_gram(relaxation.gram, settings.num_shots, np.random.default_rng(seed)))
    elif settings.solver == "hamiltonian-updates":
        bracket = hamiltonian_updates(qubo, settings.epsilon)
        bound, shots = (bracket.bound, round_gram(bracket.gram, settings.num_shots, np.random.default_rng(seed)))
        execution |= {
            "updates": bracket.updates,
            "bracket": bracket.value - bracket.bound,
            "tolerance": bracket.tolerance,
        }
        if execution["bracket"] > bracket.tolerance:
            record["notes"].append("Hamiltonian updates stopped short of ε; the bound is still valid")
    else:
        bound, shots = (None, sample_model(task.sampler or settings.solver, to_bqm(qubo), settings.num_shots, seed))
    # A sound formulation's minimum is never above the optimum, so its bound is the problem's too.
    if bound is not None and model.formulation.sound and model.coefficient_bits is None:
        execution["bound"] = shown_objective(model.problem, bound)
    add_shots(record, scorer, counts_of(shots))
