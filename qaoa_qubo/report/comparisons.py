"""The figures that compare settings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from matplotlib.ticker import MaxNLocator

from qaoa_qubo.report import style
from qaoa_qubo.report.curves import HOLLOW, baselines, control_lines, curve, evenly, off_the_axis
from qaoa_qubo.report.penalty_figure import penalty_plot
from qaoa_qubo.report.results import METRIC_NAMES, Results, choice
from qaoa_qubo.report.samples import Sample, comparable, grouped
from qaoa_qubo.report.style import Plot
from qaoa_qubo.run.controls import LABELS

_MAX_ROWS = 24


def comparison_plots(results: Results) -> Iterator[Plot]:
    if results.across_depths:
        for draw in (penalty_plot, _by_formulation, _by_depth, _by_condition, _by_size):
            shown = results.samples if draw is _by_condition else results.across_depths
            yield from (replace(plot, caveat=results.caveat(shown)) for plot in draw(results))


def _by_formulation(results: Results) -> Iterator[Plot]:
    ranked = results.ranked(results.main)
    shown = ranked if len(ranked) <= _MAX_ROWS else ranked[: _MAX_ROWS - 6] + evenly(ranked[_MAX_ROWS - 6 :], 6)
    if not shown:
        return
    stages, metric = {"": "before repair"}, results.metric.removesuffix("_repaired")
    if shown[0].by_instance(f"{metric}_repaired"):
        stages["_repaired"] = "after repair"
    figure, axes_list = style.panels(len(stages), 0.9 + 0.21 * len(shown), sharey=True)
    figure.set_figwidth(7.6 if len(stages) > 1 else 6.0)
    formulations = list(dict.fromkeys(sample["formulation"] for sample in results.samples))
    for axes, (suffix, title) in zip(axes_list, stages.items(), strict=True):
        column, values = metric + suffix, []
        for row, sample in enumerate(shown):
            if summary := sample.summary(column):
                look = style.series(formulations.index(sample["formulation"]))
                style.point(axes, row, summary, look, filled=sample.all_exact, sideways=True)
                values.append(summary.value)
            values += _controls_across(axes, sample, column, row)
        style.value_scale(axes, "x", values)
        axes.set(title=title if len(stages) > 1 else "", xlabel=METRIC_NAMES[metric])
    axes_list[0].set_yticks(range(len(shown)), [style.label(choice(sample)) for sample in shown])
    axes_list[0].set_ylim(len(shown) - 0.5, -0.5)
    style.legend_below(figure)
    cut = f" {len(shown)} of {len(ranked)} settings are shown." if len(shown) < len(ranked) else ""
    yield Plot(
        "formulation",
        "Success by formulation",
        f"Condition: {results.condition(results.main[0])}. {HOLLOW}{cut}",
        figure,
    )


def _controls_across(axes: Any, sample: Sample, column: str, row: int) -> list[float]:
    lines = control_lines(sample, column)
    for value, look in lines:
        axes.plot([value] * 2, [row - 0.5, row + 0.5], **look)
    return [value for value, _ in lines]


def _leading_choices(results: Results, count: int) -> list[str]:
    """The best choice of each formulation, then others spread from the best to the worst."""
    ranked = results.ranked(results.main)
    leaders = [group[0] for group in grouped(ranked, lambda sample: sample["formulation"]).values()][:count]
    rest = [sample for sample in reversed(ranked) if all(sample is not leader for leader in leaders)]
    picked = {choice(sample) for sample in leaders + evenly(rest, count - len(leaders))}
    return [choice(sample) for sample in ranked if choice(sample) in picked]


def _by_depth(results: Results) -> Iterator[Plot]:
    if len({sample["depth"] for sample in results.across_depths}) < 2:
        return
    figure, (axes,) = style.panels(1, 3.3)
    groups, values = grouped(results.across_depths, choice), []
    for index, name in enumerate(name for name in _leading_choices(results, 6) if name in groups):
        values += curve(
            axes, results.metric, [(float(sample["depth"]), sample) for sample in groups[name]], index, name
        )
    style.value_scale(axes, "y", values + baselines(axes, results.metric, results.across_depths, values))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="QAOA depth", ylabel=METRIC_NAMES[results.metric])
    style.legend_below(figure, 2)
    yield Plot("depth", "Success against depth", f"Up to six settings, from the best to the worst. {HOLLOW}", figure)


def _by_condition(results: Results) -> Iterator[Plot]:
    names = _leading_choices(results, 8)
    deepest = [s for s in results.samples if s["depth"] in (results.main[0]["depth"], None) and choice(s) in names]
    groups = list(grouped(comparable(deepest, results.metric), results.condition).items())[: style.MAX_SERIES]
    if len(groups) < 2:
        return
    figure, (axes,) = style.panels(1, 1.2 + len(names) * (0.16 + 0.09 * len(groups)) + 0.08 * len(groups))
    figure.set_figwidth(6.6)
    shared = [word for word in groups[0][0].split(", ") if all(word in name.split(", ") for name, _ in groups)]
    values: list[float | None] = []
    for index, (condition, samples) in enumerate(groups):
        own = ", ".join(word for word in condition.split(", ") if word not in shared) or "plain"
        axes.plot([], [], **style.series(index), linestyle="none", label=style.label(own, 52))
        for sample in samples:
            row = names.index(choice(sample)) + 0.7 * ((index + 0.5) / len(groups) - 0.5)
            if summary := sample.summary(results.metric):
                style.point(axes, row, summary, style.series(index), filled=sample.all_exact, sideways=True)
                values.append(summary.value)
            if (start := sample.median(f"{results.metric}_initial")) is not None:
                axes.plot([start], [row], "|", color="black", markersize=8, label="its initial state")
            if not index:
                values += _controls_across(axes, sample, results.metric, names.index(choice(sample)))
    style.value_scale(axes, "x", values)
    axes.set_yticks(range(len(names)), [style.label(name) for name in names])
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=METRIC_NAMES[results.metric])
    style.legend_below(figure, 2)
    yield Plot(
        "conditions",
        "Success under each condition",
        f"Throughout: {', '.join(shared)}. " * bool(shared) + HOLLOW,
        figure,
    )


def _by_size(results: Results) -> Iterator[Plot]:
    ranked = results.ranked(results.main)
    sizes = ranked[0].by_instance("qubits") if ranked else {}
    if len(set(sizes.values())) < 3 or max(sizes.values()) < 2 * min(sizes.values()) or not min(sizes.values()):
        return
    figure, (axes,) = style.panels(1, 3.3)
    samples, values = {choice(sample): sample for sample in ranked}, []
    for index, name in enumerate(_leading_choices(results, 6)):
        by_size = grouped(samples[name].rows, lambda row: sizes[row["fingerprint"]])
        values += curve(axes, results.metric, [(size, Sample(rows)) for size, rows in by_size.items()], index, name)
    strongest = samples[name].strongest_control(results.metric)
    medians = {size: Sample(rows).median(f"{results.metric}_{strongest}") for size, rows in sorted(by_size.items())}
    levels = {size: median for size, median in medians.items() if median is not None}
    if levels and off_the_axis(results.metric, values, max(levels.values())):
        baselines(axes, results.metric, list(map(Sample, by_size.values())), values)
    elif strongest and levels:
        axes.plot(list(levels), list(levels.values()), **style.CONTROL, label=LABELS[strongest])
        values += levels.values()
    style.log_scale(axes, "x")
    style.value_scale(axes, "y", values)
    axes.set(xlabel=f"variables in the {ranked[0]['formulation']} formulation", ylabel=METRIC_NAMES[results.metric])
    style.legend_below(figure, 2)
    yield Plot("size", "Success against size", f"Condition: {results.condition(results.main[0])}. {HOLLOW}", figure)
