"""Copies finished experiments into results/reference, and measures each of the paper's claims on them."""

import gzip
import shutil
import sys
from pathlib import Path

from qaoa_qubo.report.results import Results
from qaoa_qubo.report.rows import flatten
from qaoa_qubo.report.samples import Sample, beats_controls, difference
from qaoa_qubo.report.statistics import number
from qaoa_qubo.study.store import MANIFEST, RUNS, read_records

RESULTS = Path("results")
REFERENCE = RESULTS / "reference"
FIGURES = ("penalty", "formulation", "depth", "conditions", "size", "relaxation", "hamiltonian-updates")
METRICS = {"annealing-penalty": "approximation_ratio", "stable-set-at-scale": "approximation_ratio_repaired"}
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
    "at-scale": [
        *(("stable-set-at-scale", {"qubits": size}, "penalty", "tight", "naive") for size in (20, 50, 100, 150)),
        ("stable-set-at-scale", {}, "penalty", "tight", "2"),
        ("stable-set-at-scale", {}, "penalty", "0.75", "tight"),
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
    rows, metric = flatten(read_records(REFERENCE / name), {}), METRICS.get(name, "p_optimal")

    def sample(value: object) -> Sample:
        wanted = shared | {setting: value}
        (found,) = Results([row for row in rows if all(row[key] == v for key, v in wanted.items())]).samples
        return found

    def scores(side: Sample, column: str = metric) -> str:
        return f"{number(side.median(column))} ({number(side.mean(column))})"

    a, b = sample(first), sample(second)
    gap, count = difference(a, b, metric), len(a.by_instance(metric).keys() & b.by_instance(metric).keys())
    control, effect = a.strongest_control(metric), f"{gap.value:+.2g} ({gap.low:+.2g} to {gap.high:+.2g})"
    cells = (
        ", ".join([f"`{name}`", *(f"{key.replace('_', ' ')} {value or 'unrounded'}" for key, value in shared.items())]),
        str(count),
        *(f"`{'unrounded' if value is None else value}` {scores(side)}" for value, side in ((first, a), (second, b))),
        effect if gap.low * gap.high <= 0 else f"**{effect}**",
        f"{control} {scores(a, f'{metric}_{control}')}",
        "yes" if beats_controls(a, metric) else "no",
    )
    return f"| {' | '.join(cells)} |"


def findings() -> str:
    """The page, with each table between its two markers measured afresh."""
    page = FINDINGS.read_text(encoding="utf-8")
    for claim, contrasts in CONTRASTS.items():
        before, _, after = page.split(marker := f"<!-- {claim} -->\n")
        header = (
            "| Experiment | Instances | A | B | A − B (95%) | Strongest control | A beats all |\n" + "|---" * 7 + "|\n"
        )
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
