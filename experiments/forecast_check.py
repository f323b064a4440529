"""Sets the forecast beside published measurements: python -m experiments.forecast_check FOLDER

The folder holds `measured.tsv`, with a row for each run of linear-ramp QAOA on weighted max cut, and the graphs that
it names. docs/hardware.md describes the columns and credits the data.
"""

import csv
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qaoa_qubo as qq
from qaoa_qubo.report import style

FIGURE = Path("docs/forecast.png")


class Row(NamedTuple):
    device: str
    qubits: int
    measured: float  # by the best copy
    kept: float
    low: float
    seconds: float


def forecast_for(folder: Path, run: dict[str, str]) -> Row:
    problem, depth, delta = qq.read(folder / run["graph"], problem="max-cut"), int(run["depth"]), float(run["delta"])
    layers, size, device = np.arange(1, depth + 1), problem.program.size, run["device"].removeprefix("ibm_")
    start = time.perf_counter()
    found = qq.solve(
        problem,
        backend=f"forecast:{device}",
        gammas=2 * layers * delta / (depth * problem.graph.weights.max()),
        betas=-layers[::-1] * delta / depth,
        layout=range(size) if run["graph"].startswith("heavy_hex") else None,
    )
    best, ideal, random = (float(run[f"ratio_{name}"]) for name in ("best_copy", "ideal", "random"))
    measured = (best - random) / (ideal - random)
    return Row(device, size, measured, found.signal_kept, found.signal_kept_low, time.perf_counter() - start)


def draw(groups: dict[str, list[Row]]) -> None:
    devices = sorted({row.device for rows in groups.values() for row in rows})
    with style.styled():
        figure, panels = style.panels(len(groups), height=3.8)
        for axes, (title, rows) in zip(panels, groups.items(), strict=True):
            axes.plot([0, 1], [0, 1], color=style.GREY, linestyle="--", label="agreement")
            for number, device in enumerate(devices):
                own, look = [row for row in rows if row.device == device], style.series(number)
                measured, kept, low = ([getattr(row, name) for row in own] for name in ("measured", "kept", "low"))
                axes.vlines(measured, low, kept, color=look["color"], alpha=0.45, linewidth=1)
                axes.plot(measured, kept, **look | {"linestyle": "none"}, label=device.title())
            axes.set(title=title, xlabel="signal kept, measured", ylabel="forecast, with a line down to the low figure")
        style.legend_below(figure, columns=4)
        figure.savefig(FIGURE, dpi=150)


def main(folder: Path) -> None:
    with (folder / "measured.tsv").open(encoding="utf-8", newline="") as file:
        rows = [forecast_for(folder, run) for run in csv.DictReader(file, delimiter="\t") if run["gates"] == "cz"]
    wide, dense = [row for row in rows if row.qubits > 100], [row for row in rows if row.qubits <= 100]
    draw({"heavy-hex, 156 qubits": wide, "complete graphs, 5 to 20 qubits": dense})
    print(*rows, sep="\n")
    print(f"heavy-hex: off by at most {max(abs(row.kept - row.measured) for row in wide):.3f}")
    print(f"complete: {sum(row.low <= row.measured <= row.kept for row in dense)} of {len(dense)} between the figures")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
