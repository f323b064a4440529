"""What stands round a recommendation: where it came from, the command that repeats it, and any warning."""

import shlex
from collections.abc import Sequence

from qaoa_qubo.adviser.advice import Recommendation
from qaoa_qubo.adviser.measurement import Metric
from qaoa_qubo.adviser.plan import Plan
from qaoa_qubo.backends.device import DeviceBackend
from qaoa_qubo.backends.ibm.client import Connection
from qaoa_qubo.report.phrases import headline
from qaoa_qubo.run.execute import model_of
from qaoa_qubo.run.outlook import largest_survivor
from qaoa_qubo.run.settings import REFERENCE_TIME_LIMIT, Settings
from qaoa_qubo.run.task import Task
from qaoa_qubo.support.words import counted


def provenance(plan: Plan, metric: Metric, recommended: Recommendation, settings: Settings) -> str:
    if plan.scans_cuts:
        where = f"on {counted(len(plan.scan.problems), 'cut-down instance')}, since messages cannot be trusted here"
    else:
        where = "as messages estimate it" if plan.scan.basis == "messages" else "as simulated"
        where += f" on the {counted(len(plan.chosen_on), 'smaller instance')}" * (plan.chosen_on != plan.final.problems)
    why = ""
    if metric.field == "mean_objective":
        why = ", since no optimum was proved"
    elif metric.field != "p_optimal" and plan.scan.basis == "state" and not plan.scans_cuts:
        why = ", since next to no shot is optimal"
    if plan.scan.basis == "messages" and metric.repaired:
        why += "; of those within half its error of the best, the heaviest penalty is taken"
    if plan.noisy and plan.noisy.runs_on.is_forecast:
        where = f"under {plan.noisy.backend} at depths up to {plan.asked.depth}, {where}"
    origins = {
        "shots": f"{settings.shots:,} fresh shots" + " of the forecast" * settings.runs_on.is_forecast,
        "exact probabilities": "exact probabilities",
        "estimate": "a fresh estimate",
        "cut": "a further cut",
    }
    scored = f" for the other {len(plan.final.problems)}" * (plan.chosen_on != plan.final.problems)
    return (
        f"Settings were ranked by their {metric.words}, {where}{why}. "
        f"The figures{scored} come from {origins[recommended.basis]}, with angles trained anew."
    )


def command_for(source: Sequence[str], settings: Settings) -> str:
    """It gives the very figure that is printed."""
    names = ["formulation", "penalty", "depth", "backend", "restarts"]
    names += ["mixer"] * (settings.mixer != "x") + ["train_for"] * bool(settings.train_for)
    names += ["shots"] * settings.runs_on.runs_circuits + ["seed"] * bool(settings.seed)
    names += ["time_limit"] * (settings.time_limit != REFERENCE_TIME_LIMIT)
    flags = (part for name in names for part in (f"--{name.replace('_', '-')}", str(getattr(settings, name))))
    return shlex.join(["qaoa-qubo", "solve", *source, *flags])


def nothing_survives(task: Task) -> str:
    """`task` is the recommended setting on the forecast."""
    backend = task.settings.runs_on
    assert isinstance(backend, DeviceBackend)
    opening = f"nothing survives on {backend.device_name}: the result would be noise"
    if not (survivor := largest_survivor(model_of(task), backend.find_device(Connection(), 0), task.settings.seconds)):
        return headline([f"{opening}, even for the smallest cut of this instance"])
    qubits = counted(survivor.num_variables, "qubit")
    sizes = f"{survivor.problem.summary()} ({qubits})", qubits
    return headline(f"{opening}. At depth 1, a cut of {size} would survive" for size in sizes)
