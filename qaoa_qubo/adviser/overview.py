"""The advice as it is read: a headline, a table of the picks beside the control, and short lines."""

from collections.abc import Iterator, Mapping

from qaoa_qubo.adviser.advice import Recommendation
from qaoa_qubo.adviser.measurement import Metric
from qaoa_qubo.adviser.wording import range_text
from qaoa_qubo.report import phrases
from qaoa_qubo.report.naming import penalty_subject
from qaoa_qubo.report.samples import grouped
from qaoa_qubo.report.statistics import interval, number
from qaoa_qubo.run.controls import LABELS
from qaoa_qubo.support.words import counted, listed

Picks = Mapping[str, Recommendation]  # by title, the recommended first

DEFAULT = "Qiskit's default"


def headline(pick: Recommendation, default: Recommendation | None, *, is_variant: bool) -> str:
    return phrases.headline(_versions(pick, default, is_variant=is_variant))


def _versions(pick: Recommendation, default: Recommendation | None, *, is_variant: bool) -> Iterator[str]:
    value, metric = pick.value or 0, pick.metric
    if is_variant or pick.weight is None:
        subject = "the best variant" if is_variant else "QAOA"
    elif default and default.formulation == pick.formulation:
        subject = penalty_subject(pick.penalty)
    else:
        subject = f"the {pick.formulation} QUBO"
    claims = [phrases.achieves(metric, value)]
    if default and _clearly_beats(pick, default):
        gain = pick.gain_over_qiskit if pick.gain_over_qiskit and default.value else None
        claims.insert(0, phrases.outdoes(metric, value, default.value or 0, DEFAULT, gain))
    is_forecast = pick.signal_kept is not None and pick.basis != "cut"
    mark = phrases.estimate_mark(_error(pick), is_forecast=is_forecast) * (is_forecast or pick.basis == "estimate")
    for claim in claims:
        for ending in (pick.standing, phrases.briefly(pick.standing)):
            for doubt in (" (not exact)" * (pick.verdict in ("inexact", "value-only")), ""):
                yield subject + doubt + " " + claim + mark + ending


def _clearly_beats(pick: Recommendation, other: Recommendation) -> bool:
    if (pick.metric, pick.basis) != (other.metric, other.basis) or pick.basis == "cut" or "objective" in pick.metric:
        return False
    return min(pick.interval or [pick.value or 0]) > max(other.interval or [other.value or 0])


def _error(pick: Recommendation) -> float:
    return max(abs(end - (pick.value or 0)) for end in pick.interval) if pick.interval else 0.0


def table(picks: Picks) -> list[list[str]]:
    """The first row is the header. Picks that are one setting share a row."""
    first = next(iter(picks.values()))
    rows = [["", "setting", "qubits", "2q gates", "verdict", phrases.score_name(first.metric), "beats controls"]]
    for title, pick in _merged(picks):
        sizes = f"{pick.qubits:,}", f"{pick.two_qubit_gates:,}"
        beats = "yes" if pick.beats_controls else "no"
        rows.append([title, pick.name, *sizes, pick.verdict, _score_text(pick, first), beats])
    if first.control:
        score = number(first.control_value) + " on the cut" * (first.basis == "cut")
        rows.append(["strongest control", LABELS[first.control], "", "", "", score, ""])
    return rows


def _merged(picks: Picks) -> Iterator[tuple[str, Recommendation]]:
    for titles in grouped(picks, lambda title: picks[title].command).values():
        yield ", ".join(titles), picks[titles[0]]


def _score_text(pick: Recommendation, first: Recommendation) -> str:
    text = number(pick.value)
    if pick.basis == "estimate":
        text = f"estimated {text}" + f" ± {_error(pick):.2g}" * bool(pick.interval)
    elif pick.interval:
        text += f" ({interval(*pick.interval)})"
    text += " on a cut" * (pick.basis == "cut")
    if pick.metric == first.metric:
        return text
    return (
        "no hit; " * (first.metric == "p_optimal" and pick.p_optimal == 0) + f"{phrases.score_name(pick.metric)} {text}"
    )


def lines(picks: Picks, classical: str) -> Iterator[tuple[str, str]]:
    (_, first), *others = merged = [(title, pick) for title, pick in _merged(picks) if title != DEFAULT]
    yield "scores", _scores_text(first)
    if first.signal_kept is not None and first.signal_kept_low is not None:
        kept = f"{max(0, first.signal_kept):.2f} of the ideal signal, or {max(0, first.signal_kept_low):.2f} at worst"
        yield "forecast", f"at full size the device keeps an estimated {kept}"
    if any(pick.verdict != "exact" for _, pick in merged):
        yield "exactness", "unless a QUBO is exact, keep its best feasible shot and not its lowest energy"
    for doubt, alike in grouped((pair for pair in merged if pair[1].doubt), lambda pair: pair[1].doubt).items():
        yield "no credit", f"{listed([title.split(',')[0] for title, _ in alike])}: {doubt}"
    yield "classically", classical
    if step := _next_step(first, picks):
        yield "next", step
    yield "run it", first.command
    yield from ((f"run {title.split(',')[0]}", pick.command) for title, pick in others)


def _scores_text(pick: Recommendation) -> str:
    text = f"{Metric.of_column(pick.metric).words} at depth {pick.depth}"
    text += "; intervals are 95%" * (pick.basis == "shots")
    if pick.other_seeds:
        others = range_text(pick.other_seeds)
        return f"{text}; with {counted(len(pick.other_seeds), 'other seed')} the first scores {others}"
    return text + "; no other seed was tried" * (pick.depth > 1 and bool(pick.options["restarts"]))


def _next_step(first: Recommendation, picks: Picks) -> str:
    if not any(pick.beats_controls for pick in picks.values()):
        shown = "nothing shows that QAOA adds anything" if first.basis == "cut" or first.doubt else "QAOA adds nothing"
        return f"{shown} here, so run it only as an experiment"
    if first.signal_kept is None and "--backend ibm" not in first.command:
        return "see what a device would keep of it with --backend forecast:kingston"
    return "price it with --backend ibm --dry-run" if first.signal_kept else ""
