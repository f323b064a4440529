"""The figures that compare settings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from qaoa_qubo.report import style
from qaoa_qubo.report.results import METRIC_NAMES, Results, choice
from qaoa_qubo.report.statistics import Sample, comparable, grouped
from qaoa_qubo.report.style import Plot

_MAX_PANELS, _MAX_ROWS, _MAX_DEPTH_LINES = 6, 24, 4
_HOLLOW = "A hollow marker is a QUBO that is not proved exact on every instance."


def comparison_plots(results: Results) -> Iterator[Plot]:
    if results.across_depths:
        for draw in (_by_penalty, _by_formulation, _by_depth, _by_condition, _by_size):
            yield from draw(results)


def _spread(items: Sequence[Any], count: int) -> list[Any]:
    """At most `count` items, from the first to the last."""
    return [items[int(index)] for index in np.unique(np.linspace(0, len(items) - 1, count).round())] if items else []


def _curve(
    axes: Any, results: Results, points: list[tuple[float, Sample]], index: int, name: str
) -> list[float | None]:
    """Joined estimates. Returns their values, for the choice of scale."""
    estimates = [
        (x, sample, e) for x, sample in sorted(points, key=lambda p: p[0]) if (e := sample.estimate(results.metric))
    ]
    look = style.series(index)
    axes.plot(
        [x for x, _, _ in estimates], [e.mean for _, _, e in estimates], **look, linewidth=1.2, label=style.label(name)
    )
    for x, sample, estimate in estimates:
        style.point(axes, x, estimate, look, filled=sample.all_exact)
    return [estimate.mean for _, _, estimate in estimates]


def _baselines(axes: Any, results: Results, samples: Sequence[Sample]) -> list[float | None]:
    """Lines for guessing and any initial state. Where formulations differ, the highest is drawn."""
    drawn: list[float | None] = []
    for suffix, look in (
        ("uniform", style.GUESSING),
        ("initial", style.GUESSING | {"linestyle": "-.", "label": "initial state"}),
    ):
        if values := [value for sample in samples if (value := sample.mean(f"{results.metric}_{suffix}")) is not None]:
            axes.axhline(max(values), **look)
            drawn.append(max(values))
    return drawn


def _by_penalty(results: Results) -> Iterator[Plot]:
    weighted = [
        sample for sample in results.across_depths if len(sample.values("weight")) and sample.values("weight").all()
    ]
    groups = list(grouped(weighted, lambda sample: sample["formulation"]).items())[:_MAX_PANELS]
    if not groups:
        return
    figure, axes_list = style.panels(len(groups), sharey=True)
    depths = _spread(sorted({sample["depth"] for sample in weighted}, reverse=True), _MAX_DEPTH_LINES)
    values: list[float | None] = []
    for number, (axes, (formulation, samples)) in enumerate(zip(axes_list, groups, strict=True)):
        thresholds = samples[0].by_instance("threshold")
        positive = [value for value in thresholds.values() if value > 0]
        relative = len(set(positive)) > 1 and all(
            thresholds.get(key) for s in samples for key in s.by_instance("weight")
        )

        def position(sample: Sample, divisors: dict[str, float] = thresholds if relative else {}) -> float:
            return float(
                np.exp(np.mean([np.log(w / divisors.get(key, 1)) for key, w in sample.by_instance("weight").items()]))
            )

        for index, depth in enumerate(depths):
            points = [(position(sample), sample) for sample in samples if sample["depth"] == depth]
            values += _curve(axes, results, points, index, f"depth {depth}" if depth else samples[0]["solver"])
        values += _baselines(axes, results, samples)
        if positive:
            name = "threshold" if relative or len(set(thresholds.values())) == 1 else "median threshold"
            axes.axvline(
                1 if relative else np.median(positive), color="black", linestyle=":", linewidth=1.1, label=name
            )
        style.log_scale(axes, "x")
        _name_rules(axes, [(position(sample), sample["penalty"]) for sample in samples if sample["depth"] == depths[0]])
        axes.set(xlabel=f"{formulation}: " + ("weight over the threshold" if relative else "penalty weight"))
        axes.set(ylabel="" if number % 2 else METRIC_NAMES[results.metric])
    style.value_scale(axes_list[0], "y", values)
    style.legend_below(figure, 4 if len(groups) == 1 else 6)
    caption = (
        f"Condition: {results.condition(results.main[0], depth=False)}. Weights are geometric means over instances, "
        "of the largest term's weight. The threshold needs the optimum, so it is a yardstick and not a rule. "
        f"{_HOLLOW}"
    )
    yield Plot("penalty", "Success against penalty", caption, figure)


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


def _by_formulation(results: Results) -> Iterator[Plot]:
    ranked = results.ranked(results.main)
    shown = ranked if len(ranked) <= _MAX_ROWS else ranked[: _MAX_ROWS - 6] + _spread(ranked[_MAX_ROWS - 6 :], 6)
    if not shown:
        return
    stages = {"": "before repair"}
    if shown[0].by_instance(f"{results.metric}_repaired"):
        stages["_repaired"] = "after repair"
    figure, axes_list = style.panels(len(stages), 0.9 + 0.21 * len(shown), sharey=True)
    formulations = list(dict.fromkeys(sample["formulation"] for sample in results.samples))
    for axes, (suffix, title) in zip(axes_list, stages.items(), strict=True):
        column, values = results.metric + suffix, []
        for row, sample in enumerate(shown):
            if estimate := sample.estimate(column):
                look = style.series(formulations.index(sample["formulation"]))
                style.point(axes, row, estimate, look, filled=sample.all_exact, sideways=True)
            if (guess := sample.mean(f"{column}_uniform")) is not None:
                axes.plot([guess] * 2, [row - 0.5, row + 0.5], **style.GUESSING)
            values += [estimate.mean if estimate else None, guess]
        style.value_scale(axes, "x", values)
        axes.set(
            title=title if len(stages) > 1 else "",
            xlabel=METRIC_NAMES[results.metric].replace(" solution", "\nsolution"),
        )
    axes_list[0].set_yticks(range(len(shown)), [style.label(choice(sample)) for sample in shown])
    axes_list[0].set_ylim(len(shown) - 0.5, -0.5)
    style.legend_below(figure)
    cut = f" {len(shown)} of {len(ranked)} settings are shown." if len(shown) < len(ranked) else ""
    yield Plot(
        "formulation",
        "Success by formulation",
        f"Condition: {results.condition(results.main[0])}. {_HOLLOW}{cut}",
        figure,
    )


def _leading_choices(results: Results, count: int) -> list[str]:
    """The best choice of each formulation, then others spread from the best to the worst."""
    ranked = results.ranked(results.main)
    leaders = [group[0] for group in grouped(ranked, lambda sample: sample["formulation"]).values()][:count]
    rest = [sample for sample in reversed(ranked) if all(sample is not leader for leader in leaders)]
    picked = {choice(sample) for sample in leaders + _spread(rest, count - len(leaders))}
    return [choice(sample) for sample in ranked if choice(sample) in picked]


def _by_depth(results: Results) -> Iterator[Plot]:
    if not results.main[0]["depth"]:
        return
    figure, (axes,) = style.panels(1, 3.3)
    groups, values = grouped(results.across_depths, choice), []
    for index, name in enumerate(name for name in _leading_choices(results, 6) if name in groups):
        values += _curve(axes, results, [(float(sample["depth"]), sample) for sample in groups[name]], index, name)
    style.value_scale(axes, "y", values + _baselines(axes, results, results.across_depths))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="QAOA depth", ylabel=METRIC_NAMES[results.metric])
    style.legend_below(figure, 2)
    yield Plot("depth", "Success against depth", f"Up to six settings, from the best to the worst. {_HOLLOW}", figure)


def _by_condition(results: Results) -> Iterator[Plot]:
    names = _leading_choices(results, 8)
    deepest = [s for s in results.samples if s["depth"] in (results.main[0]["depth"], None) and choice(s) in names]
    groups = list(grouped(comparable(deepest, results.metric), results.condition).items())[: style.MAX_SERIES]
    if len(groups) < 2:
        return
    figure, (axes,) = style.panels(1, 1.2 + len(names) * (0.16 + 0.09 * len(groups)) + 0.08 * len(groups))
    figure.set_figwidth(6.6)
    values: list[float | None] = []
    for index, (condition, samples) in enumerate(groups):
        axes.plot([], [], **style.series(index), linestyle="none", label=style.label(condition, 52))
        for sample in samples:
            row = names.index(choice(sample)) + 0.7 * ((index + 0.5) / len(groups) - 0.5)
            if estimate := sample.estimate(results.metric):
                style.point(axes, row, estimate, style.series(index), filled=sample.all_exact, sideways=True)
                values.append(estimate.mean)
            if (start := sample.mean(f"{results.metric}_initial")) is not None:
                axes.plot([start], [row], "|", color="black", markersize=8, label="its initial state")
            if not index and (guess := sample.mean(f"{results.metric}_uniform")) is not None:
                axes.plot([guess] * 2, names.index(choice(sample)) + np.array([-0.5, 0.5]), **style.GUESSING)
                values.append(guess)
    style.value_scale(axes, "x", values)
    axes.set_yticks(range(len(names)), [style.label(name) for name in names])
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=METRIC_NAMES[results.metric])
    style.legend_below(figure, 2)
    yield Plot("conditions", "Success under each condition", _HOLLOW, figure)


def _by_size(results: Results) -> Iterator[Plot]:
    ranked = results.ranked(results.main)
    sizes = ranked[0].by_instance("qubits") if ranked else {}
    if len(set(sizes.values())) < 3 or max(sizes.values()) < 2 * min(sizes.values()) or not min(sizes.values()):
        return
    figure, (axes,) = style.panels(1, 3.3)
    samples, values = {choice(sample): sample for sample in ranked}, []
    for index, name in enumerate(_leading_choices(results, 6)):
        by_size = grouped(samples[name].rows, lambda row: sizes[row["fingerprint"]])
        values += _curve(axes, results, [(size, Sample(rows)) for size, rows in by_size.items()], index, name)
    guesses = {size: Sample(rows).mean(f"{results.metric}_uniform") for size, rows in sorted(by_size.items())}
    if None not in guesses.values():
        axes.plot(list(guesses), list(guesses.values()), **style.GUESSING)
    style.log_scale(axes, "x")
    style.value_scale(axes, "y", values + list(guesses.values()))
    axes.set(xlabel=f"variables in the {ranked[0]['formulation']} formulation", ylabel=METRIC_NAMES[results.metric])
    style.legend_below(figure, 2)
    yield Plot("size", "Success against size", f"Condition: {results.condition(results.main[0])}. {_HOLLOW}", figure)
