"""One run, from a task to its record."""

import time
import warnings
from collections.abc import Mapping

from qaoa_qubo.classical.exact import find_optimum
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.formulate import formulate
from qaoa_qubo.penalties.model import Model
from qaoa_qubo.penalties.search import find_threshold
from qaoa_qubo.penalties.verify import certify
from qaoa_qubo.run import record as records
from qaoa_qubo.run.classical_run import sample_classically, solve_exactly
from qaoa_qubo.run.qaoa_run import QaoaRun
from qaoa_qubo.run.record import Record, plain
from qaoa_qubo.run.scoring import MAX_EXACT_BITS, QUICK_EXACT_BITS, Scorer
from qaoa_qubo.run.settings import Task, seed_of
from qaoa_qubo.support.errors import InputError, NotApplicableError, PrecisionWarning, RunError
from qaoa_qubo.support.threads import serial_blas

_RECENT_PROBLEMS = 8
_recent: dict[str, Problem] = {}


def model_of(task: Task) -> Model:
    settings = task.settings
    return formulate(
        task.problem,
        settings.formulation,
        settings.penalty,
        coefficient_bits=settings.coefficient_bits,
        time_limit=settings.seconds,
    )


def scorer_of(task: Task, record: Record) -> Scorer:
    problem = task.problem
    return Scorer(
        problem,
        problem.formulation(task.settings.formulation).decoder,
        records.optimum_from(record["optimum"], problem),
    )


def execute(
    task: Task, known: Mapping[str, Record], model: Model | None = None, *, energy_suffices: bool = False
) -> Record:
    """`known` holds the parts of other runs' records that this one may reuse. They never change its result."""
    start = time.perf_counter()
    problem, settings, record = task.problem, task.settings, records.new_record(task)
    with serial_blas():
        model = model or model_of(task)
        qaoa = QaoaRun(task, model) if settings.solver == "qaoa" else None
        if qaoa:
            qaoa.check(energy_suffices=energy_suffices)
        record["model"] = records.model_part(model, expanded=settings.solver != "exact")
        record["optimum"] = known.get("optimum") or records.optimum_part(
            problem, find_optimum(problem, settings.seconds)
        )
        scorer = Scorer(problem, model.formulation.decoder, records.optimum_from(record["optimum"], problem))
        if not scorer.optimum.proven:
            record["notes"].append(
                f"the optimum was not proved in {settings.seconds:g} s, so metrics that need it are empty"
            )
        guessing = seed_of(task.keys["uniform"]), MAX_EXACT_BITS if qaoa else QUICK_EXACT_BITS
        record["uniform"] = known.get("uniform") or plain(scorer.of_guessing(*guessing))
        if settings.solver != "exact":
            record["notes"] += model.notes
            _add_certificate(record, task, model, scorer, known)

        if qaoa:
            record["initial"] = plain(qaoa.baseline(scorer))
            record["training"] = qaoa.train(known.get("training"))
        solving = time.perf_counter()
        if qaoa:
            qaoa.sample(record, scorer)
        elif settings.solver == "exact":
            solve_exactly(record, scorer)
        else:
            sample_classically(record, task, model, scorer)
    record["times"] = {"sampling": time.perf_counter() - solving, "total": time.perf_counter() - start}
    return record


def _add_certificate(record: Record, task: Task, model: Model, scorer: Scorer, known: Mapping[str, Record]) -> None:
    threshold, seconds = None, task.settings.seconds
    record["threshold"] = {}
    if model.formulation.sound and not scorer.optimum.infeasible:
        record["threshold"] = known.get("threshold") or records.threshold_part(
            find_threshold(model.problem, model.formulation, scorer.optimum, seconds)
        )
        threshold = records.threshold_from(record["threshold"])
    record["certificate"] = known.get("certificate") or plain(
        certify(model, scorer.optimum, seconds, threshold).to_dict()
    )


def attempt(task: Task, known: Mapping[str, Record]) -> Record:
    """`execute` for a study: whatever goes wrong becomes the record's status, and the other runs go on."""
    # A worker gets a fresh copy of the problem with each task. The one it has seen has its formulations built.
    name = f"{task.problem.fingerprint} {task.problem.name}"
    _recent[name] = _recent.pop(name, task.problem)
    if len(_recent) > _RECENT_PROBLEMS:
        del _recent[next(iter(_recent))]
    task = Task(_recent[name], task.settings)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PrecisionWarning)  # the record's notes carry it
            return execute(task, known)
    except NotApplicableError as error:
        return records.new_record(task, "skipped", str(error))
    except Exception as error:
        cause = str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
        return records.new_record(task, "failed", cause)
