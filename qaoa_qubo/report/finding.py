"""What the data shows, in a sentence. A winner is named only when the intervals support it."""

from collections.abc import Callable, Sequence

from qaoa_qubo.report.results import METRIC_NAMES, Results, choice, exactness
from qaoa_qubo.report.statistics import Sample, difference, number


def main_finding(results: Results) -> str:
    if not results.samples:
        return "No run has finished, so there is nothing to compare."
    if len(results.main) > 1 or len(results.samples) == 1:
        return finding_under(results, results.main)
    same_choice = [sample for sample in results.samples if choice(sample) == choice(results.main[0])]
    return _finding(results, same_choice, results.condition, f"(formulation {choice(results.main[0])})")


def finding_under(results: Results, samples: Sequence[Sample]) -> str:
    return _finding(results, samples, choice, f"({results.condition(samples[0])})")


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _finding(results: Results, samples: Sequence[Sample], name: Callable[[Sample], str], setting: str) -> str:
    metric, ranked = results.metric, results.ranked(samples)
    if not ranked:
        return f"No run {setting} has a {METRIC_NAMES[metric]}."
    best, *others = ranked
    count = len(best.by_instance(metric))
    scope = f"On {count} {best['problem']} instance{'s' * (count > 1)} {setting}"
    gaps = [difference(best, other, metric) for other in others]
    unbeaten = [other for other, gap in zip(others, gaps, strict=True) if gap.low is None or gap.low <= 0]
    if not others:
        claim = f"{name(best)} gives"
    elif not unbeaten:
        claim = f"the best of {len(ranked)} settings is {name(best)}, with"
    elif gaps[0].over is None:
        claim = f"with too few instances for an interval, the highest of {len(ranked)} settings is {name(best)}, with"
    else:
        more = f" and {len(unbeaten) - 1} more" if unbeaten[1:] else ""
        claim = f"there is no clear winner: {name(best)} leads {name(unbeaten[0])}{more} only within the error, with"
    against = [f"{number(others[-1].mean(metric))} for the worst ({name(others[-1])})"] if others else []
    for baseline, label in (("initial", "its initial state"), ("uniform", "guessing")):
        if (value := best.mean(f"{metric}_{baseline}")) is not None:
            unseen = not value and any(row["uniform_shots"] for row in best.rows)
            against.append(f"no hit in the shots drawn for {label}" if unseen else f"{number(value)} for {label}")
    article = "an" if METRIC_NAMES[metric][0] in "aeiou" else "a"
    sentence = f"{scope}, {claim} {article} {METRIC_NAMES[metric]} of {best.estimate(metric)}"
    sentence += f", against {_listed(against)}." if against else "."
    if not best.all_exact:
        sentence += f" That QUBO is not exact (verdict: {exactness(best)})."
        if exact := next((other for other in others if other.all_exact), None):
            sentence += f" The highest exact one is {name(exact)}, with {exact.estimate(metric)}."
    if left_out := len(samples) - len(ranked):
        sentence += f" {left_out} more ran on too few of these instances to be compared."
    return sentence
