"""What the data shows, in a few sentences. A winner is named only when the paired test supports it."""

from collections.abc import Callable, Sequence

from qaoa_qubo.report.results import METRIC_NAMES, Results, choice, exactness
from qaoa_qubo.report.samples import Sample, beats_controls, difference
from qaoa_qubo.report.statistics import MIN_UNITS, number, tail_for_best_of
from qaoa_qubo.run.controls import LABELS, RIVALS


def main_finding(results: Results) -> str:
    if not results.samples:
        return "No run has finished, so there is nothing to compare."
    if len(results.main) > 1 or len(results.samples) == 1:
        return finding_under(results, results.main)
    return _finding(results, results.contest, results.condition, f"(formulation {choice(results.main[0])})")


def finding_under(results: Results, samples: Sequence[Sample]) -> str:
    return _finding(results, samples, choice, f"({results.condition(samples[0])})")


def _finding(results: Results, samples: Sequence[Sample], name: Callable[[Sample], str], setting: str) -> str:
    metric, ranked = results.metric, results.ranked(samples)
    if not ranked:
        untrusted = any(row["estimate"] for sample in samples for row in sample.rows)
        return (
            f"No run {setting} has a {METRIC_NAMES[metric]}" + ", since messages cannot estimate it" * untrusted + "."
        )
    best, count = ranked[0], len(ranked[0].by_instance(metric))
    scope = f"On {count} {best['problem']} instance{'s' * (count > 1)} {setting}"
    worst = f", against {number(ranked[-1].median(metric))} for the worst ({name(ranked[-1])})" * (len(ranked) > 1)
    sentences = [
        f"{scope}, {_claim(results, ranked, name)}.",
        f"Its {METRIC_NAMES[metric]} is {best.summary(metric)}{' in the median' * (count > 1)}{worst}.",
        _beside_controls(best, metric, len(ranked)),
    ]
    if results.passed_over:
        zero = METRIC_NAMES[results.passed_over[0]]
        sentences.insert(
            0, f"Every setting's {zero} is 0{' in the median' * (count > 1)}, so they are ranked by another score."
        )
    sentences.append(results.caveat(ranked))
    if not best.all_exact:
        sentences.append(f"That QUBO is not exact (verdict: {exactness(best)}).")
        if exact := next((other for other in ranked if other.all_exact), None):
            sentences.append(f"The highest exact one is {name(exact)}, with {exact.summary(metric)}.")
    if left_out := len(samples) - len(ranked):
        sentences.append(f"{left_out} more ran on too few of these instances to be compared.")
    return " ".join(filter(None, sentences))


def _claim(results: Results, ranked: Sequence[Sample], name: Callable[[Sample], str]) -> str:
    best, unbeaten = name(ranked[0]), results.unbeaten(ranked)
    if len(ranked) == 1:
        return f"the only setting is {best}"
    if not unbeaten:
        return f"the best of {len(ranked)} settings is {best}"
    more = f" and {len(unbeaten) - 1} more" if unbeaten[1:] else ""
    if all(other.by_run(results.metric) == ranked[0].by_run(results.metric) for other in unbeaten):
        return f"{best} gives the same results as {name(unbeaten[0])}{more}"
    if difference(ranked[0], unbeaten[0], results.metric).over is None:
        advice = f"it takes {MIN_UNITS} instances or repeats to tell a lead from luck"
        return f"{best} is the highest of {len(ranked)} settings, but {advice}"
    return f"there is no clear winner: {best} leads {name(unbeaten[0])}{more} only within the error"


def _beside_controls(best: Sample, metric: str, rivals: int) -> str:
    if (strongest := best.strongest_control(metric)) is None:
        return ""
    control = best.as_control(metric, strongest)
    value, median, mean = best.median(metric) or 0, control.median(metric) or 0, control.mean(metric) or 0
    figure = "no hit in its draws" if not mean and control.mean(f"{metric}_error") else number(median)
    if mean > 1.5 * median and mean > 0:
        figure += f"; on average {number(mean)}, against its own {number(best.mean(metric))}"
    beside = f"{LABELS[strongest]} ({figure})"
    if (start := best.median(f"{metric}_initial")) is not None:
        beside += f"; its initial state gives {number(start)}"
    if beats_controls(best, metric, tail_for_best_of(rivals)):
        return f"It beats the strongest control, {beside}."
    if value <= median or (best.mean(metric) or 0) <= mean:
        return f"It does not beat the strongest control, {beside}."
    if missing := [name for name in RIVALS if best.mean(f"{metric}_{name}") is None]:
        return f"It is above {beside}, but these runs have no `{missing[0]}` control."
    return f"The data does not show that it beats the strongest control, {beside}."
