"""A measurement in plain words."""

from collections.abc import Sequence

import numpy as np

from qaoa_qubo.adviser.measurement import Measurement, Metric
from qaoa_qubo.report.phrases import beside_controls
from qaoa_qubo.report.statistics import interval, number
from qaoa_qubo.run.controls import LABELS, RIVALS, controls_of
from qaoa_qubo.run.record import Record
from qaoa_qubo.support.words import duration

FITTED = (
    "The best overall was trained on the decoded score of every bitstring of a simulated state. That fits the circuit "
    "to the answers, and less of the gain carries over to an instance too large to simulate."
)


def result_text(found: Measurement, run: Record) -> str:
    value, error = number(found.value), number(float(f"{found.high - found.value:.2g}"))
    if found.basis == "estimate":
        return f"has an estimated {found.metric.words} of {value}" + f" ± {error}" * (found.high > found.value)
    ends = f" (95%: {interval(found.low, found.high)})" * (found.high > found.low)
    check = run.training and run.training.transfer and run.training.transfer.check
    where = f" on a cut of {check.instance}" if check and found.basis == "cut" else ""
    if found.metric.field == "p_optimal":
        return f"gives an optimal solution with probability {value}{ends}{where}"
    return f"has a {found.metric.words} of {value}{ends}{where}"


def controls_text(found: Measurement, run: Record) -> str:
    if found.control is None or found.control_value is None:
        return "No control could be scored, so nothing shows that QAOA adds anything."
    unseen = found.control_value == 0 and found.metric.field == "p_optimal"
    rival = (
        f"{LABELS[found.control]}, which {'found no optimum' if unseen else f'scores {number(found.control_value)}'}"
    )
    if found.basis == "cut":
        there = "beats" if found.is_ahead else "does not beat"
        return f"On that cut QAOA {there} {rival}. Nothing shows that it beats the controls at full size."
    if found.beats_controls:
        return f"QAOA beats the strongest control, {rival}."
    if _is_only_rounding(found, run):
        return f"This warm start does no better than {rival.replace('the', 'its own', 1)} with no circuit."
    if _is_behind(found, run):
        return f"QAOA adds nothing here: it does not beat {rival} with no circuit."
    if found.is_ahead:
        return f"QAOA is ahead of {rival}, but {doubt_text(found, run)}."
    return f"QAOA does not clearly beat the strongest control, {rival}."


def _is_behind(found: Measurement, run: Record) -> bool:
    return found.control_value is not None and found.metric.sign(run) * (found.value - found.control_value) <= 1e-9


def _is_only_rounding(found: Measurement, run: Record) -> bool:
    return _is_behind(found, run) and run.settings.get("mixer") == "warm-start" and found.control == "rounding"


def doubt_text(found: Measurement, run: Record) -> str | None:
    """Why a score that looks good is no credit to QAOA."""
    if _is_only_rounding(found, run):
        return "this warm start does no better than rounding its own relaxation"
    if not found.is_ahead or found.basis == "cut" or found.beats_controls:
        return None
    if found.unbeaten_part:
        return f"it is no better than {found.unbeaten_part[0]} ({number(found.unbeaten_part[1])})"
    if found.repair_alone is not None:
        return f"with no circuit, repairing the objective's own best bits gives {number(found.repair_alone)}"
    return f"the `{found.missing_controls[0]}` control could not be scored"


def standing_text(found: Measurement, run: Record) -> str:
    """The end of a headline."""
    if found.basis == "cut":
        return " on a smaller cut; nothing is shown at full size"
    metric, control = str(found.metric), LABELS.get(found.control or "", "")
    if not control or found.beats_controls:
        return beside_controls(metric, "beats" if control else "unscored", control)
    if not found.is_ahead:
        return beside_controls(metric, "behind" if _is_behind(found, run) else "unclear", control)
    if found.unbeaten_part:
        return beside_controls(metric, "behind", found.unbeaten_part[0])
    return ", but a control is missing" if found.repair_alone is None else ", but the repair alone does as well"


def forecast_text(found: Measurement, kept: float | None, low: float | None) -> str:
    if kept is None or low is None:
        return ""
    opening = (
        "That is without noise. In a forecast at full size," if found.basis == "cut" else "This is a forecast, in which"
    )
    return f"{opening} the device keeps {max(0, kept):.2f} of the ideal signal, or {max(0, low):.2f} at worst."


def range_text(values: Sequence[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def seeds_text(found: Measurement, *, is_seeded: bool) -> str:
    if not found.other_seeds:
        return "Another seed may train other angles; none was tried." * is_seeded
    gives, count = range_text(found.other_seeds), len(found.other_seeds)
    return f"Another seed gives {gives}." if count == 1 else f"{count} other seeds give {gives}."


def classical_text(runs: Sequence[Record], metric: Metric) -> str:
    """What annealing and the exact solver achieve on the user's own instances, and in how long."""
    optima, controls = [run.optimum for run in runs if run.optimum], [controls_of(run) for run in runs]
    seconds, proved = duration(max(optimum.seconds for optimum in optima)), sum(optimum.proven for optimum in optima)
    if len(optima) > 1:
        sentences = [f"The exact solver proves {proved} of the {len(optima)} optima, in at most {seconds} each."]
    elif proved:
        sentences = [f"The exact solver proves the optimum, {optima[0].objective}, in {seconds}."]
    else:
        reached = "no solution" if optima[0].best_known is None else optima[0].best_known
        sentences = [f"The exact solver reaches {reached} in {seconds}, with no proof."]
    names = ["anneal"] if all(run.metrics for run in runs) else [*RIVALS, "anneal"]
    shown = (
        metric
        if any(metric.of_control(controls[0], name) for name in names)
        else Metric("mean_objective", metric.repaired)
    )
    found = {name: [shown.of_control(own, name) for own in controls] for name in names}
    means = {name: float(np.array(values)[:, 0].mean()) for name, values in found.items() if all(values)}
    if "anneal" in means:
        read = max(own["anneal"].seconds or 0 for own in controls)
        sentences.append(
            f"One read of annealing takes {duration(read)}, with a {shown.words} of {number(means.pop('anneal'))}."
        )
    if means:
        best = max(means, key=lambda name: shown.sign(runs[0]) * means[name])
        sentences.append(f"At full size, {LABELS[best]} has a {shown.words} of {number(means[best])}.")
    return " ".join(sentences)
