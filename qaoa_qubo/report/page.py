"""The report of a folder: `report.html`, `figures/` and `summary.csv`, from stored records alone."""

import base64
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from qaoa_qubo.report import style
from qaoa_qubo.report.comparisons import comparison_plots
from qaoa_qubo.report.details import detail_plots
from qaoa_qubo.report.finding import finding_under, main_finding
from qaoa_qubo.report.freshness import inputs_of, stamp
from qaoa_qubo.report.relaxations import relaxation_plots
from qaoa_qubo.report.results import Results, choice
from qaoa_qubo.report.rows import Row, flatten, summary_csv
from qaoa_qubo.report.statistics import MIN_UNITS
from qaoa_qubo.report.style import Plot
from qaoa_qubo.report.tables import tables
from qaoa_qubo.run.record import FORMAT, Record
from qaoa_qubo.study.store import Manifest, read_manifest, read_records
from qaoa_qubo.support.files import write_atomically
from qaoa_qubo.support.plain import Json

_FIGURES = (
    *("penalty", "formulation", "depth", "conditions", "size", "relaxation", "hamiltonian-updates"),
    *("landscape", "convergence", "objectives", "solution"),
)
_MAX_OTHER_FINDINGS = 12


@dataclass(frozen=True)
class Report:
    finding: str
    winner: Json | None
    path: Path
    figures: dict[str, Figure]
    rows: list[Row]


def write_report(folder: Path) -> Report:
    inputs = inputs_of(folder)
    records = read_records(folder)
    manifest = read_manifest(folder) or Manifest(FORMAT, "", [record.id for record in records])
    rows = flatten(records, manifest.instances)
    write_atomically(folder / "summary.csv", summary_csv(rows))
    advice = manifest.advice or None
    # An adviser's final runs repeat a few settings on fresh shots, and would count twice in the figures.
    final = set(manifest.final_ids or ())
    results = Results([row for row in rows if row["id"] not in final], manifest.metric or None)
    finding = advice["finding"] if advice else main_finding(results)
    with style.styled():
        plots = [*comparison_plots(results), *relaxation_plots(results)], list(_details(results, records))
        comparisons, details = ([_saved(plot, folder) for plot in own] for own in plots)
    for name in set(_FIGURES) - {figure["name"] for figure in comparisons + details}:
        for suffix in ("png", "pdf"):
            (folder / "figures" / f"{name}.{suffix}").unlink(missing_ok=True)

    statuses = Counter[str](record.status for record in records)
    statuses["not yet run"] = len(manifest.ids) - len(records)
    template = Environment(loader=PackageLoader("qaoa_qubo.report"), autoescape=True, trim_blocks=True).get_template(
        "report.html"
    )
    page = template.render(
        name=manifest.name or folder.resolve().name,
        finding=finding,
        advice=advice,
        statuses=+statuses,
        others=[
            finding_under(results, group)
            for group in results.by_condition[1 : 1 + _MAX_OTHER_FINDINGS]
            if len(group) > 1
        ],
        comparisons=comparisons,
        details=details,
        tables=list(tables(results, rows, records)),
        devices=sorted({r.execution.device or "" for r in records if r.execution and r.execution.job_id}),
        protocol=next((record.training.protocol for record in records if record.training), None),
        versions=records[-1].versions if records else {},
        min_units=MIN_UNITS,
    )
    write_atomically(folder / "report.html", page)
    stamp(
        folder,
        inputs,
        {"finding": finding, "winner": results.winner},
        [figure["name"] for figure in comparisons + details],
    )
    return Report(
        finding, results.winner, folder / "report.html", {plot.name: plot.figure for own in plots for plot in own}, rows
    )


def _details(results: Results, records: Sequence[Record]) -> Iterator[Plot]:
    """The leading setting on the first instance, which is not picked for how well it did."""
    ranked = results.ranked(results.main)
    if ranked:
        first = ranked[0].rows[0]
        same = ("fingerprint", "formulation", "penalty", "repeat")
        ids = {
            row["id"]
            for sample in results.across_depths
            for row in sample.rows
            if all(row[key] == first[key] for key in same)
        }
        ladder = sorted((r for r in records if r.id in ids | {first["id"]}), key=lambda r: r.depth or 0)
        yield from detail_plots(ladder, f"{first['instance']}: {choice(ranked[0])}, {results.condition(ranked[0])}")


def _saved(plot: Plot, folder: Path) -> dict[str, str]:
    files = {}
    if plot.caveat:
        plot.figure.suptitle(plot.caveat, x=0.01, horizontalalignment="left", fontsize=8, fontstyle="italic")
    for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        plot.figure.savefig(buffer, format=suffix, dpi=200, metadata=metadata)
        files[suffix] = buffer.getvalue()
        write_atomically(folder / "figures" / f"{plot.name}.{suffix}", files[suffix])
    width = f"{plot.figure.get_figwidth() * 7.5:.0f}rem"
    return {
        "name": plot.name,
        "title": plot.title,
        "caption": plot.caption,
        "width": width,
        "kind": "wide" if plot.figure.get_figwidth() > 7 else "plain",
        "png": base64.b64encode(files["png"]).decode(),
    }
