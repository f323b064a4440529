"""What the data shows: the largest effect that it supports in one sentence, and then a few short lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qaoa_qubo.backends.device import DeviceBackend
from qaoa_qubo.backends.registry import backend_class
from qaoa_qubo.report import naming, phrases
from qaoa_qubo.report.effects import Effect, Family, largest_effect, standing_of
from qaoa_qubo.report.phrases import Standing, beside_controls, briefly, headline
from qaoa_qubo.report.results import METRIC_NAMES, Results
from qaoa_qubo.report.samples import Sample, difference
from qaoa_qubo.report.scaling import Scaling
from qaoa_qubo.report.statistics import MIN_UNITS, hides_wins, number
from qaoa_qubo.run.controls import LABELS, OWN_PARTS
from qaoa_qubo.support.words import counted, listed

Line = tuple[str, str]

_MOST_EXPONENTS = 4


@dataclass(frozen=True)
class Finding:
    headline: str
    lines: list[Line] = field(default_factory=list)


def finding_of(results: Results, scaling: Scaling | None = None) -> Finding:
    if not results.samples:
        return Finding("No run has finished, so there is nothing to compare.")
    if results.is_mixed:
        return _across_problems(results)
    if scaling and scaling.settings[0].exponent:
        return _with_size(results, scaling)
    effect, metric = largest_effect(results), results.metric
    choices = Family(results.ranked(results.contest), metric)
    family = effect.family if effect and naming.differing([effect.better, *choices.ranked[:1]]) else choices
    if not family.ranked:
        untrusted = any(row["estimate"] for sample in results.contest for row in sample.rows)
        return Finding(f"No run has a {METRIC_NAMES[metric]}" + ", since messages cannot estimate it" * untrusted + ".")
    standing = standing_of(family.ranked[0], metric, len(family.ranked))
    lines = [
        ("best", _best_text(results, family)),
        ("verdict", _verdict_text(family.ranked, metric)),
        ("controls", _controls_text(family.ranked[0], metric)),
        ("scores", _scope_text(results, family.ranked)),
        ("next", _next_step(family, standing[0])),
    ]
    return Finding(headline(_headlines(family, effect, *standing)), [line for line in lines if line[1]])


def _headlines(family: Family, effect: Effect | None, standing: Standing, control: str) -> Iterator[str]:
    best, metric = family.ranked[0], family.metric
    achieves = phrases.achieves(metric, best.median(metric) or 0)
    if effect:
        subject, rival = naming.subjects(effect.better, effect.worse, effect.key)
        outdoes = phrases.outdoes(metric, *effect.medians, rival, effect.gain)
        doubt = " (not exact)" * best.is_refuted
        claims = [f"{effect.proviso}{subject}{each} {outdoes}" for each in (doubt, "")] + [f"{subject} {achieves}"]
    elif len(family.ranked) == 1:
        claims = [f"{naming.words(best, 'solver')} {achieves}"]
    else:
        opening = "too few runs to name a winner" if _is_short_of_runs(family) else "no setting clearly leads"
        claims = [f"{opening}: the highest {achieves}", f"no clear winner: the highest {achieves}"]
    for claim in claims:
        for name in (control, briefly(control)):
            yield claim + _mark(best, metric) + beside_controls(metric, standing, name)


def _mark(sample: Sample, metric: str) -> str:
    if not any(row["estimate"] or row["forecast"] for row in sample.rows):
        return ""
    return phrases.estimate_mark(sample.values(f"{metric}_error").max(initial=0), is_forecast=bool(sample["forecast"]))


def _is_short_of_runs(family: Family) -> bool:
    return len(family.ranked) > 1 and difference(family.ranked[0], family.ranked[1], family.metric).over is None


def _best_text(results: Results, family: Family) -> str:
    ranked, metric = family.ranked, family.metric
    text = f"{naming.name_among(ranked[0], ranked)}: {ranked[0].summary(metric)}"
    if _is_short_of_runs(family):
        return f"{text}; then {naming.name_among(ranked[1], ranked)}: {number(ranked[1].median(metric))}"
    if tied := family.tied:
        names = [naming.name_among(other, [ranked[0], other]).replace(", ", " with ") for other in tied]
        return f"{text}; it ties with {listed(names, 2)}"
    if results.unbeaten(ranked):
        return f"{text}; the best of {len(ranked)} needs more instances to be named the winner"
    return text + "; it beats every other setting" * (len(ranked) > 1)


def _verdict_text(ranked: Sequence[Sample], metric: str) -> str:
    if ranked[0].all_exact:
        return "that QUBO is exact" * bool(ranked[0].verdicts)
    state = "not exact" if ranked[0].is_refuted else "not proved exact"
    text = f"that QUBO is {state}" + f" ({naming.exactness(ranked[0])})" * (len(ranked[0].verdicts) > 1)
    if exact := next((other for other in ranked if other.all_exact), None):
        return f"{text}; the best exact one is {naming.name_among(exact, ranked)}: {number(exact.median(metric))}"
    return text


def _controls_text(sample: Sample, metric: str) -> str:
    names = sorted(LABELS | OWN_PARTS, key=lambda name: -(sample.mean(f"{metric}_{name}") or 0))
    return "; ".join(filter(None, (_control_text(sample, metric, name) for name in names)))


def _control_text(sample: Sample, metric: str, name: str) -> str:
    label, median, mean = (LABELS | OWN_PARTS)[name], sample.median(f"{metric}_{name}"), sample.mean(f"{metric}_{name}")
    if median is None or mean is None:
        return f"{label} is missing" * (name in ("feasible", "rounding"))
    if not mean and sample.mean(f"{metric}_{name}_error"):
        return f"{label} had no hit"
    return f"{label} {number(median)}" + f" (mean {number(mean)})" * hides_wins(median, mean)


def _scope_text(results: Results, ranked: Sequence[Sample]) -> str:
    best, count = ranked[0], len(ranked[0].by_instance(results.metric))
    instances = counted(count, f"{best['problem']} instance")
    over = "the median of" if count > 1 else "on"
    text = f"{METRIC_NAMES[results.metric]}, {over} {instances} ({naming.condition(best)})"
    if results.passed_over:
        text += f", since every setting's {METRIC_NAMES[results.passed_over[0]]} is 0"
    if left_out := len(results.contest) - len(results.ranked(results.contest)):
        text += f"; {counted(left_out, 'setting')} ran on too few of them to be compared"
    return ". ".join(filter(None, [text, results.caveat(ranked)]))


def _next_step(family: Family, standing: Standing) -> str:
    best = family.ranked[0]
    if _is_short_of_runs(family):
        return f"it takes {MIN_UNITS} instances or repeats to tell a lead from luck"
    if best["solver"] != "qaoa" or standing == "unscored" or not best["backend"]:
        return ""
    if standing != "beats":
        return "spend no QPU time on this yet; the compare command also tries other mixers and learned penalties"
    backend = backend_class(best["backend"])
    if backend.spends:
        return ""
    if issubclass(backend, DeviceBackend):
        return "price it with --backend ibm --dry-run"
    return "see what a device would keep of it with --backend forecast:kingston"


def _with_size(results: Results, scaling: Scaling) -> Finding:
    leader, size = scaling.settings[0], scaling.largest
    assert leader.exponent
    largest = Sample([row for row in leader.sample.rows if row["size"] == size])
    standing, label = standing_of(largest, "p_optimal", len(scaling.settings))
    control = next((each.exponent for each in scaling.controls if each.name == label), None)
    fit, keys = leader.exponent, naming.differing(results.samples)
    interval = f"95%: {fit.low:z.2f} to {fit.high:z.2f}" if fit.is_bounded else "too few instances for an interval"
    subject = naming.penalty_subject(leader.sample["penalty"]) if keys == ["penalty"] else leader.name
    claim = f"shots to solution grow as 2^({fit.value:z.2f}n) ({interval}){_mark(leader.sample, 'p_optimal')}"
    # A control's steeper curve is no credit while it still lies lower.
    if control and (standing == "beats" or control.value <= fit.value):
        beside = f", against 2^({control.value:z.2f}n) for {label}"
    else:
        verbs = {"beats": "beats", "unclear": "does not clearly beat"}
        beside = f"; at n={size} that {verbs.get(standing, 'does not beat')} {label}" * (standing != "unscored")
    versions = (
        claim + own + name
        for own in (f" with {subject}" * bool(keys), " at best")
        for name in (beside, briefly(beside))
    )
    instances = counted(len(leader.sample.by_instance("p_optimal")), f"{leader.sample['problem']} instance")
    lines = [
        *(
            (each.name, f"exponent {each}; {_shots_text(each.at(size).value)} at n={size}")
            for each in (*scaling.settings[:_MOST_EXPONENTS], *scaling.controls)
        ),
        ("verdict", _verdict_text([leader.sample], "p_optimal").replace("that QUBO", "the first QUBO")),
        ("scores", f"median shots on {instances}, n={min(leader.shots)} to {size} ({naming.condition(leader.sample)})"),
    ]
    return Finding(headline(versions), [line for line in lines if line[1]])


def _shots_text(shots: float) -> str:
    return "no optimum" if shots == float("inf") else f"{number(shots)} shot{'s' * (shots != 1)}"


def _across_problems(results: Results) -> Finding:
    lines, leads, wins = [], 0, 0
    for kind, own in results.by_problem.items():
        effect = largest_effect(own)
        if not (ranked := effect.family.ranked if effect else own.ranked(own.contest)):
            lines.append((kind, "no run has a score"))
            continue
        best, metric = ranked[0], own.metric
        standing, sides = standing_of(best, metric, len(ranked))[0], [best, effect.worse] if effect else ranked
        text = f"{naming.name_among(best, sides)}: {number(best.median(metric))}{_mark(best, metric)}"
        text += " (not exact)" * (not best.all_exact)
        if effect:
            text += f", against {number(effect.medians[1])} ({naming.name_among(effect.worse, sides)})"
        text += ", with no clear lead" * (len(ranked) > 1 and not effect)
        if control := best.strongest_control(metric):
            text += f"; {'it beats ' * (standing == 'beats')}{_control_text(best, metric, control)}"
        lines.append((kind, text + f" ({phrases.score_name(own.metric)})" * (own.metric != results.metric)))
        everything = own.ranked(own.samples)
        leads += bool(effect)
        wins += "beats" in (standing, standing_of(everything[0], metric, len(everything))[0])
    lines.append(("scores", f"{METRIC_NAMES[results.metric]}, the median of each problem's instances"))
    estimated = " (estimated)" * bool(results.caveat(results.samples))
    claim = f"one setting clearly beats another on {leads or 'none'} of {len(results.by_problem)} problems{estimated}"
    return Finding(headline([f"{claim}, and the best beats guessing and rounding on {wins or 'none'}"]), lines)
