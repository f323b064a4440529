"""The pieces that the comparison figures are made of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qaoa_qubo.report import style
from qaoa_qubo.report.statistics import Sample, number

HOLLOW = "A hollow marker is a QUBO that is not proved exact on every instance."


def evenly(items: Sequence[Any], count: int) -> list[Any]:
    """At most `count` items, from the first to the last."""
    return [items[int(index)] for index in np.unique(np.linspace(0, len(items) - 1, count).round())] if items else []


def curve(axes: Any, metric: str, points: list[tuple[float, Sample]], index: int, name: str) -> list[float]:
    """Joined estimates. Returns their values, for the choice of scale."""
    estimates = [(x, sample, e) for x, sample in sorted(points, key=lambda p: p[0]) if (e := sample.estimate(metric))]
    look, means = style.series(index), [estimate.mean for _, _, estimate in estimates]
    axes.plot([x for x, _, _ in estimates], means, **look, linewidth=1.2, label=style.label(name))
    for x, sample, estimate in estimates:
        style.point(axes, x, estimate, look, filled=sample.all_exact)
    return means


def baselines(axes: Any, metric: str, samples: Sequence[Sample], values: Sequence[float]) -> list[float]:
    """Lines for guessing and for any initial state, at the highest of the samples'. Returns those drawn."""
    drawn = []
    for suffix, name, dashes in (("uniform", "uniform guessing", "--"), ("initial", "initial state", "-.")):
        if means := [mean for sample in samples if (mean := sample.mean(f"{metric}_{suffix}")) is not None]:
            name += " (the highest)" if max(means) > 1.01 * min(means) else ""
            look = style.GUESSING | {"linestyle": dashes, "label": name}
            if off_the_axis(metric, values, max(means)):
                axes.plot([], [], linestyle="none", label=f"{name}: {number(max(means))}, off the axis")
            else:
                axes.axhline(max(means), **look)
                drawn.append(max(means))
    return drawn


def off_the_axis(metric: str, values: Sequence[float], baseline: float) -> bool:
    """Ratios that all lie near 1 would merge into one line on an axis that reached down to guessing."""
    return metric.endswith("ratio") and len(values) > 1 and min(values) > 0.9 and baseline < 0.8
