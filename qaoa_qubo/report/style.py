"""How every figure looks. Series differ in marker as well as in colour, and the colours are Okabe and Ito's."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from qaoa_qubo.report.statistics import Summary

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX"
GREY = "#555555"
CONTROL: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}
MAX_SERIES = len(COLOURS)

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "text.usetex": False,
}


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure
    caveat: str = ""  # drawn into the figure, which may be shown without its caption


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing", UserWarning)
        yield


def panels(count: int, height: float = 3.0, **options: Any) -> tuple[Figure, list[Any]]:
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(5.4 if columns == 1 else 7.2, 0.45 + height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % MAX_SERIES], "marker": MARKERS[index % MAX_SERIES]}


def point(
    axes: Any, position: float, summary: Summary, look: dict[str, Any], *, filled: bool = True, sideways: bool = False
) -> None:
    """One summary with its interval."""

    def oriented(positions: list[float], values: list[Any]) -> tuple[list[Any], list[Any]]:
        return (values, positions) if sideways else (positions, values)

    if summary.is_bounded:
        axes.plot(
            *oriented([position] * 2, [summary.low, summary.high]),
            color=look["color"],
            linewidth=0.9,
            marker="|" if sideways else "_",
        )
    face = look["color"] if filled else "white"
    axes.plot(
        *oriented([position], [summary.value]), **look, linestyle="none", markerfacecolor=face, zorder=3, clip_on=False
    )


def log_scale(axes: Any, which: str) -> None:
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    if high / low < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low > 4 else (1, 1.5, 2, 3, 4, 5, 7)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def value_scale(axes: Any, which: str, values: Sequence[float | None]) -> None:
    """Linear from zero; logarithmic if the values span too much for that; close up if all are near 1."""
    known = [value for value in values if value is not None]
    if known and min(known) > 0 and max(known) > 200 * min(known):
        log_scale(axes, which)
    elif not known or 0 <= min(known) < 0.9:
        getattr(axes, f"set_{which}lim")(0, None)


def legend_below(figure: Figure, columns: int = 3) -> None:
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def label(text: str, width: int = 54) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable if len(printable) <= width else printable[: width - 1] + "…"
