"""Copies finished experiments into results/reference, and measures each of the paper's claims on them."""

import gzip
import shutil
import sys
from pathlib import Path

from qaoa_qubo.report.results import Results
from qaoa_qubo.report.rows import flatten
from qaoa_qubo.report.samples import Sample, difference
from qaoa_qubo.report.statistics import number
from qaoa_qubo.study.store import MANIFEST, RUNS, read_records

RESULTS = Path("results")
REFERENCE = RESULTS / "reference"
FIGURES = ("penalty", "formulation", "depth", "conditions", "size", "relaxation", "hamiltonian-updates")
FINDINGS = Path("docs/findings.md")

# For each table of docs/findings.md: the experiment, what both sides share, and the setting that they differ in.
CONTRASTS = {
    "tighter-penalties": [
        ("stable-set-penalty", {"depth": 3}, "penalty", "tight", "naive"),
        ("stable-set-penalty", {"depth": 3}, "penalty", "tight", "2"),
        ("stable-set-penalty", {"depth": 3}, "penalty", "0.5", "tight"),
        ("k-cut-formulations", {"formulation": "one-hot", "depth": 3}, "penalty", "tight", "naive"),
        ("colouring-formulations", {"formulation": "edge", "depth": 2}, "penalty", "tight", "naive"),
        ("knapsack-penalty", {"depth": 3}, "penalty", "tight", "naive"),
        ("knapsack-penalty", {"depth": 3}, "penalty", "threshold", "tight"),
        ("knapsack-penalty", {"depth": 3}, "penalty", "0.003*tight", "threshold"),
        ("penalty-rules", {}, "penalty", "feasible", "qiskit"),
        ("penalty-rules", {}, "penalty", "threshold", "qiskit"),
        ("annealing-penalty", {}, "penalty", "tight", "naive"),
    ],
    "fewer-variables": [
        ("isomorphism-formulations", {"depth": 3}, "formulation", "degree", "full"),
        ("colouring-formulations", {"penalty": "tight", "depth": 2}, "formulation", "edge", "slack"),
        ("k-cut-formulations", {"penalty": "tight", "depth": 3}, "formulation", "reduced", "one-hot"),
        ("knapsack-formulations", {"penalty": "auto", "depth": 3}, "formulation", "binary", "one-hot"),
        ("knapsack-formulations", {"penalty": "auto", "depth": 3}, "formulation", "binary", "unary"),
        ("knapsack-formulations", {"penalty": "auto", "depth": 3}, "formulation", "slack-free", "binary"),
        ("noise", {"penalty": "auto", "backend": "fake:kingston"}, "formulation", "slack-free", "binary"),
    ],
    "narrow-range": [
        *(
            ("coefficient-range", {"penalty": rule}, "coefficient_bits", bits, None)
            for rule in ("tight", "naive")
            for bits in (6, 4, 3)
        ),
        *(("coefficient-range", {"coefficient_bits": bits}, "penalty", "tight", "naive") for bits in (None, 4)),
    ],
    "linear-term": [
        ("linear-term", {}, "penalty", "auto", "lambda=0"),
        ("linear-term", {}, "penalty", "4*auto", "*=4*auto,lambda=0"),
        ("linear-term", {}, "penalty", "multipliers", "auto"),
        ("knapsack-formulations", {"penalty": "auto", "depth": 3}, "formulation", "lagrangian", "binary"),
    ],
}


def copy(name: str) -> None:
    source, target = RESULTS / name, REFERENCE / name
    shutil.rmtree(target, ignore_errors=True)
    (target / "figures").mkdir(parents=True)
    shutil.copy(source / MANIFEST, target)
    wanted = {record.id.encode() for record in read_records(source)}
    with (source / RUNS).open("rb") as file:
        lines = sorted(line for line in file if line.split(b'"id":"', 1)[1][:32] in wanted)
    (target / f"{RUNS}.gz").write_bytes(gzip.compress(b"".join(lines), mtime=0))
    for figure in (source / "figures").glob("*.png"):
        if figure.stem in FIGURES and f"{name}/figures/{figure.name}" in FINDINGS.read_text(encoding="utf-8"):
            shutil.copy(figure, target / "figures")


def contrast_row(name: str, shared: dict[str, object], setting: str, first: object, second: object) -> str:
    results = Results(flatten(read_records(REFERENCE / name), {}))
    metric = "approximation_ratio" if name.startswith("annealing") else "p_optimal"

    def sample(value: object) -> Sample:
        (found,) = (s for s in results.samples if all(s[key] == v for key, v in (shared | {setting: value}).items()))
        return found

    a, b = sample(first), sample(second)
    gap, count = difference(a, b, metric), len(a.by_instance(metric).keys() & b.by_instance(metric).keys())
    sides = [
        f"`{'unrounded' if value is None else value}` {number(side.mean(metric))}"
        for value, side in ((first, a), (second, b))
    ]
    context = ", ".join(
        [f"`{name}`", *(f"{key.replace('_', ' ')} {value or 'unrounded'}" for key, value in shared.items())]
    )
    effect = f"{gap.value:+.2g} ({gap.low:+.2g} to {gap.high:+.2g})"
    cells = (
        context,
        str(count),
        *sides,
        number(a.mean(f"{metric}_uniform")),
        effect if gap.low * gap.high <= 0 else f"**{effect}**",
    )
    return f"| {' | '.join(cells)} |"


def findings() -> str:
    """The page, with each table between its two markers measured afresh."""
    page = FINDINGS.read_text(encoding="utf-8")
    for claim, contrasts in CONTRASTS.items():
        before, _, after = page.split(marker := f"<!-- {claim} -->\n")
        header = "| Experiment | Instances | A | B | Guessing, for A | A − B (95%) |\n|---|---|---|---|---|---|\n"
        page = (
            before
            + marker
            + header
            + "".join(contrast_row(*contrast) + "\n" for contrast in contrasts)
            + "\n"
            + marker
            + after
        )
    return page


if __name__ == "__main__":
    for experiment in sys.argv[1:]:
        copy(experiment)
    FINDINGS.write_text(findings(), encoding="utf-8")
