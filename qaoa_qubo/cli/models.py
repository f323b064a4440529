"""The commands that work on one model: solve, check and export."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Exit, Option

from qaoa_qubo.cli import options as o
from qaoa_qubo.cli.output import confirm_spending, cost_rows, show
from qaoa_qubo.support.errors import unknown_name

if TYPE_CHECKING:
    from qaoa_qubo.penalties.model import Model


_SETTINGS = (
    *("solver", "depth", "backend", "shots", "seed", "time_limit", "mixer", "cvar", "schedule", "restarts"),
    *("angles_from", "epsilon", "noise", "bond_limit", "dynamical_decoupling", "twirling", "fractional_gates"),
    *("train_on", "optimizer", "iterations"),
)


def _model(context: Context, files: list[Path]) -> "Model":
    from qaoa_qubo.formats.reader import read
    from qaoa_qubo.penalties.formulate import formulate

    problem = read(files, **o.given(context, o.READING))
    return formulate(problem, **o.given(context, ("formulation", "penalty", "coefficient_bits", "time_limit")))


def solve(
    context: Context,
    files: o.Files,
    problem: o.Problem = None,
    formulation: o.Formulation = None,
    penalty: o.Penalty = "auto",
    depth: o.Depth = 3,
    backend: o.Backend = "aer",
    shots: Annotated[int | None, Option(help="4096 for QAOA, and 100 reads for other solvers.")] = None,
    seed: o.Seed = 0,
    solver: Annotated[
        str, Option(help="qaoa, exact, anneal, tabu, goemans-williamson or hamiltonian-updates.")
    ] = "qaoa",
    time_limit: o.TimeLimit = None,
    mixer: o.Mixer = "x",
    cvar: Annotated[float, Option(help="Train on the mean of this lowest fraction of energies.")] = 1.0,
    schedule: o.Schedule = "interpolate",
    restarts: Annotated[
        int | None, Option(help="Random starts at each depth; by default 8 or none, as the scan suggests.")
    ] = None,
    angles_from: o.AnglesFrom = None,
    slack_pieces: Annotated[int, Option(help="Cut the widest slack's range into this many smaller QUBOs.")] = 1,
    epsilon: Annotated[float | None, Option(help="The precision of Hamiltonian updates.")] = None,
    noise: Annotated[float, Option(help="Depolarising error of two-qubit gates, on aer.")] = 0.0,
    coefficient_bits: Annotated[int | None, Option(help="Round the Ising coefficients to this many bits.")] = None,
    bond_limit: Annotated[int | None, Option(help="The largest bond dimension on aer-mps.")] = None,
    dynamical_decoupling: Annotated[
        bool, Option("--dynamical-decoupling", help="On devices: XY4 on waiting qubits.")
    ] = False,
    twirling: Annotated[bool, Option("--twirling", help="On devices: twirl gates and measurements.")] = False,
    fractional_gates: Annotated[bool, Option("--fractional-gates", help="On devices: use native RZZ and RX.")] = False,
    train_on: Annotated[str, Option(help="simulator, or backend for a shot-based loop.")] = "simulator",
    optimizer: Annotated[str, Option(help="spsa or cobyla, for the shot-based loop.")] = "spsa",
    iterations: Annotated[int | None, Option(help="Jobs in the shot-based loop.")] = None,
    out: Annotated[
        Path | None, Option(help="A folder to store the run in; IBM jobs use qaoa-qubo-jobs by default.")
    ] = None,
    dry_run: o.DryRun = False,
    yes: o.Yes = False,
    max_qpu_seconds: o.Budget = None,
    no_wait: o.NoWait = False,
    retry_failed: o.RetryFailed = False,
    format: o.Format = None,
    index: o.Index = None,
    capacity: o.Capacity = None,
    decimal: o.Decimal = None,
    maximize: o.Maximize = None,
    k: o.Colours = None,
    as_json: o.Json = False,
) -> None:
    """Run QAOA, or a classical solver, on one problem."""
    from qaoa_qubo.api.solve import JOBS_FOLDER, piece_tasks, run_task, task_of
    from qaoa_qubo.study.remote import Spending
    from qaoa_qubo.study.runner import Runner

    model = _model(context, files)
    task = task_of(model, **o.given(context, _SETTINGS))
    runner = Runner(spending=Spending(yes, max_qpu_seconds, confirm_spending, not no_wait, retry_failed))
    if dry_run:
        plan = runner.dry_run(piece_tasks(task, slack_pieces), out or JOBS_FOLDER) | {"qubits": model.num_variables}
        show(plan, [("qubits", model.num_variables), *cost_rows(plan)], as_json)
        return
    run = run_task(task, model, runner, out, slack_pieces)
    show(run.to_dict(), run.rows(), as_json)


def check(
    context: Context,
    files: o.Files,
    problem: o.Problem = None,
    formulation: o.Formulation = None,
    penalty: o.Penalty = "auto",
    time_limit: o.TimeLimit = None,
    format: o.Format = None,
    index: o.Index = None,
    capacity: o.Capacity = None,
    decimal: o.Decimal = None,
    maximize: o.Maximize = None,
    k: o.Colours = None,
    as_json: o.Json = False,
) -> None:
    """Prove whether a QUBO is still the problem. Exits with 1 unless it is exact."""
    from qaoa_qubo.penalties.verify import verify
    from qaoa_qubo.run.record import model_part, plain
    from qaoa_qubo.run.result import penalty_text, scales_text

    model = _model(context, files)
    found = verify(model, **o.given(context, ["time_limit"]))
    instance, described = model.problem, model_part(model, expanded=False)
    content = {
        "problem": instance.kind,
        "sense": instance.sense,
        "reading": instance.reading,
        "formulation": model.formulation.name,
    }
    content |= {name: described[name] for name in ("penalty", "multipliers", "row_scales")} | plain(found.to_dict())
    bounds = found.threshold_bounds and "between {:.6g} and {:.6g}".format(*found.threshold_bounds)
    rows = [
        ("verdict", f"{found.verdict} ({found.method})"),
        ("problem", f"{instance.kind} ({instance.sense}), {instance.summary()}"),
        ("read as", instance.reading),
        ("model", f"{model.formulation.name}, {found.qubits} qubits"),
        ("penalty", penalty_text(model.penalty, model.rule)),
        ("row scales", scales_text(described["row_scales"])),
        ("threshold", bounds if found.threshold is None else f"{found.threshold:.10g}"),
        ("optimum", found.optimum),
        ("QUBO optimum", found.qubo_optimum),
        ("counterexample", found.counterexample),
        *(("note", note) for note in found.notes),
    ]
    show(content, rows, as_json)
    raise Exit(0 if found.verdict == "exact" else 1)


def export(
    context: Context,
    files: o.Files,
    to: Annotated[str, Option(help="lp, qubo, json, qasm or qpy.")],
    out: Annotated[Path, Option(help="The file to write.")],
    problem: o.Problem = None,
    formulation: o.Formulation = None,
    penalty: o.Penalty = "auto",
    depth: o.Depth = 3,
    seed: o.Seed = 0,
    mixer: o.Mixer = "x",
    schedule: o.Schedule = "interpolate",
    angles_from: o.AnglesFrom = None,
    time_limit: o.TimeLimit = None,
    format: o.Format = None,
    index: o.Index = None,
    capacity: o.Capacity = None,
    decimal: o.Decimal = None,
    maximize: o.Maximize = None,
    k: o.Colours = None,
    as_json: o.Json = False,
) -> None:
    """Write the QUBO, or its trained QAOA circuit, for other tools."""
    from qaoa_qubo.exchange.export import CIRCUIT_FORMATS, FORMAT_ALIASES, MODEL_FORMATS, circuit_file, model_file
    from qaoa_qubo.support.errors import InputError
    from qaoa_qubo.support.files import write_atomically

    form = FORMAT_ALIASES.get(to.lower(), to.lower())
    if form not in (*MODEL_FORMATS, *CIRCUIT_FORMATS):
        raise unknown_name("export format", to, (*MODEL_FORMATS, *CIRCUIT_FORMATS))
    model = _model(context, files)
    if out.exists() and any(out.samefile(file) for file in files):
        raise InputError(f"{out}: this is the input file; choose another --out")
    content: dict[str, Any] = {"out": str(out), "format": form, "qubits": model.num_variables, "notes": model.notes}
    if form in MODEL_FORMATS:
        write_atomically(out, model_file(model, form))
    else:
        from qaoa_qubo.api.solve import task_of
        from qaoa_qubo.run.qaoa_run import QaoaRun

        # The checks for aer-mps ask only what training needs.
        run = QaoaRun(task_of(model, **o.given(context, _SETTINGS), backend="aer-mps", shots=1), model)
        run.check(energy_suffices=False)
        trained = run.train(None)
        content |= {name: trained[name] for name in ("gammas", "betas")}
        write_atomically(out, circuit_file(run.ansatz.circuit(trained["gammas"], trained["betas"]), form))
    show(
        content,
        [("wrote", f"{out} ({form}, {model.num_variables} qubits)"), *(("note", note) for note in model.notes)],
        as_json,
    )
