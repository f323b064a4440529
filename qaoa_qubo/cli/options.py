"""Arguments that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

READING = ("problem", "format", "index", "capacity", "decimal", "maximize", "k")


def given(context: Context, names: Iterable[str]) -> dict[str, Any]:
    """Those of a command's options that have a value, to pass on under the same names."""
    return {name: value for name in names if (value := context.params.get(name)) is not None}


Files = Annotated[
    list[Path], Argument(metavar="FILE...", help="The instance's file, or its files.", show_default=False)
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A study's folder.", show_default=False)]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]

Problem = Annotated[
    str | None, Option(help="One of `qaoa-qubo list`, or module:Class. Inferred where the file settles it.")
]
Format = Annotated[str | None, Option("--format", help="The file's format, where it is ambiguous.")]
Index = Annotated[int | None, Option(help="Which instance of a file that holds several, counting from 1.")]
Capacity = Annotated[float | None, Option(help="A knapsack's capacity.")]
Decimal = Annotated[str | None, Option(help="The decimal mark, '.' or ',', where it is ambiguous.")]
Maximize = Annotated[bool | None, Option("--maximize/--minimize", help="Override the sense of a QUBO or a program.")]
Colours = Annotated[int | None, Option("--k", help="The number of parts or colours, 3 by default.")]

Formulation = Annotated[str | None, Option(help="By default, the problem's first.")]
Penalty = Annotated[str, Option(help="A rule, a number, a multiple such as 0.5*tight, or TERM=VALUE,...")]
TimeLimit = Annotated[float | None, Option(help="Seconds for exact solvers and proofs.")]

Depth = Annotated[int, Option(help="QAOA layers.")]
Backend = Annotated[str, Option(help="aer, exact, aer-mps, fake:NAME, ibm or ibm:NAME.")]
Seed = Annotated[int, Option(help="Every random choice follows from it.")]
Mixer = Annotated[str, Option(help="x, warm-start or xy.")]
Schedule = Annotated[str, Option(help="interpolate, fourier, linear-ramp or random.")]
AnglesFrom = Annotated[Path | None, Option(help="Reuse the angles in the output of another solve --json.")]
Workers = Annotated[int | None, Option(help="Local processes; by default, one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")]

DryRun = Annotated[bool, Option("--dry-run", help="Show the runs, jobs and estimated QPU time, and do nothing.")]
Yes = Annotated[bool, Option("--yes", help="Spend QPU time without asking.")]
Budget = Annotated[float | None, Option("--max-qpu-seconds", help="Spend up to this much without asking.")]
NoWait = Annotated[bool, Option("--no-wait", help="Submit and leave; the same command collects later.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Pay again for jobs that failed or were cancelled.")]
