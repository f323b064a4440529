"""Success against the penalty's weight, with a panel for each formulation."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qaoa_qubo.report import style
from qaoa_qubo.report.curves import HOLLOW, baselines, curve, evenly
from qaoa_qubo.report.results import METRIC_NAMES, Results
from qaoa_qubo.report.samples import Sample, grouped
from qaoa_qubo.report.style import Plot

_MAX_PANELS, _MAX_DEPTH_LINES = 6, 4
_OTHER_MULTIPLIER = ("lambda", "multipliers", "unbalanced", "learned")


def penalty_plot(results: Results) -> Iterator[Plot]:
    weighted = [s for s in results.across_depths if len(s.values("weight")) and s.values("weight").all()]
    # Settings that also change a slack-free row's λ do not lie on a curve over its weight.
    weighted = [s for s in weighted if not any(word in s["penalty"] for word in _OTHER_MULTIPLIER)] or weighted
    groups = list(grouped(weighted, lambda sample: sample["formulation"]).values())[:_MAX_PANELS]
    if len({sample["penalty"] for sample in weighted}) < 2 and not any(s.values("threshold").any() for s in weighted):
        return
    figure, panels = style.panels(len(groups), 3.0 if len(groups) <= 2 else 2.3, sharey=True)
    depths = evenly(sorted({sample["depth"] for sample in weighted}, reverse=True), _MAX_DEPTH_LINES)
    values: list[float] = []
    for number, (axes, samples) in enumerate(zip(panels, groups, strict=True)):
        values += _panel(axes, results.metric, samples, depths)
        axes.set(ylabel="" if number % 2 else METRIC_NAMES[results.metric].replace(" optimal", "\noptimal"))
    style.value_scale(panels[0], "y", values)
    style.legend_below(figure, 3 if len(groups) == 1 else 6)
    caption = (
        f"Condition: {results.condition(results.main[0], depth=False)}. Weights are geometric means over instances. "
        "Where thresholds differ, each weight is divided by its own, and instances with none above zero are left out. "
        f"The threshold needs the optimum, so it is a yardstick and not a rule. {HOLLOW}"
    )
    yield Plot("penalty", "Success against penalty", caption, figure)


def _panel(axes: Any, metric: str, samples: Sequence[Sample], depths: list[int | None]) -> list[float]:
    thresholds = {key: value for key, value in samples[0].by_instance("threshold").items() if value > 0}
    relative = bool(thresholds) and (
        len(set(thresholds.values())) > 1 or len(thresholds) < len(samples[0].values("weight"))
    )
    if relative:
        samples = [Sample([row for row in sample.rows if row["fingerprint"] in thresholds]) for sample in samples]

    def position(sample: Sample) -> float:
        weights = [w / (thresholds[key] if relative else 1) for key, w in sample.by_instance("weight").items()]
        return float(np.exp(np.log(weights).mean()))

    values = []
    for index, depth in enumerate(depths):
        points = [(position(sample), sample) for sample in samples if sample["depth"] == depth]
        values += curve(axes, metric, points, index, f"depth {depth}" if depth else samples[0]["solver"])
    values += baselines(axes, metric, samples, values)
    if thresholds:
        axes.axvline(1 if relative else max(thresholds.values()), color="black", linestyle=":", label="threshold")
    style.log_scale(axes, "x")
    _name_rules(axes, [(position(sample), sample["penalty"]) for sample in samples if sample["depth"] == depths[0]])
    axes.set(xlabel=("weight over the threshold" if relative else "penalty weight") + f" ({samples[0]['formulation']})")
    return values


def _name_rules(axes: Any, points: list[tuple[float, str]]) -> None:
    """Rule names along the top edge, with those that would overlap sharing a tick."""
    low, high = np.log(axes.get_xlim())
    ticks: list[tuple[float, list[str]]] = []
    for x, name in sorted(point for point in points if point[1].replace("-", "").isalpha()):
        if ticks and np.log(x / ticks[-1][0]) < (high - low) / 14:
            ticks[-1][1].append(name)
        else:
            ticks.append((x, [name]))
    if ticks:
        top = axes.secondary_xaxis("top")
        crowded = len(ticks) > 2 or any(len(names) > 1 for _, names in ticks)
        top.set_xticks([x for x, _ in ticks], [", ".join(names) for _, names in ticks], fontsize=7.5, color=style.GREY)
        top.tick_params(which="minor", top=False, labeltop=False)
        top.spines["top"].set_visible(False)
        for text in top.get_xticklabels() if crowded else ():
            text.set(rotation=35, horizontalalignment="left", rotation_mode="anchor")
