"""Intervals, and when a winner is named."""

from collections import defaultdict

import numpy as np
import pytest

from qaoa_qubo.report.finding import main_finding
from qaoa_qubo.report.results import Results
from qaoa_qubo.report.statistics import bootstrap


def finding(shares, shots=None, verdicts=()):
    """The finding for `shares`: for each penalty, p_optimal on each instance (None where it was skipped)."""
    rows = [
        defaultdict(
            lambda: None,
            status="done",
            fingerprint=str(instance),
            problem="stable-set",
            formulation="edge",
            penalty=penalty,
            solver="qaoa",
            depth=1,
            backend="aer",
            weight=1,
            verdict=dict(verdicts).get(penalty, "exact"),
            p_optimal=share,
            scored_shots=shots,
        )
        for penalty, values in shares.items()
        for instance, share in enumerate(values)
        if share is not None
    ]
    return main_finding(Results(rows))


def test_a_small_but_steady_lead_wins_because_instances_are_paired():
    base = np.linspace(0.1, 0.8, 8)
    assert "the best of 2 settings is edge at penalty a" in finding({"a": base + np.linspace(0.01, 0.02, 8), "b": base})


def test_a_lead_within_the_error_names_no_winner():
    assert "no clear winner" in finding(
        {"a": [0.5, 0.1, 0.5, 0.1, 0.5, 0.1, 0.5], "b": [0.1, 0.5, 0.1, 0.5, 0.1, 0.5, 0.1]}
    )
    assert "no clear winner" in finding({"a": [0.12], "b": [0.10]}, shots=200)
    assert "the best of 2" in finding({"a": [0.12], "b": [0.10]}, shots=20_000)
    assert "too few instances" in finding({"a": [0.9, 0.9], "b": [0.1, 0.1]})


def test_skipping_the_hard_instances_wins_nothing():
    assert "On 3 stable-set instances" in (
        sentence := finding({"a": [0.9] * 3 + [0.0] * 3, "b": [0.8] * 3 + [None] * 3}, shots=10**4)
    )
    assert "is edge at penalty a" in sentence


def test_an_inexact_leader_is_called_so():
    sentence = finding({"a": [0.5], "b": [0.1]}, shots=1000, verdicts={"a": "inexact"})
    assert "That QUBO is not exact (verdict: inexact). The highest exact one is edge at penalty b" in sentence


@pytest.mark.parametrize("count", [6, 20])
def test_bootstrap_intervals_cover_the_mean(count):
    estimates = map(bootstrap, np.random.default_rng(0).normal(size=(1000, count)))
    assert 0.92 < np.mean([estimate.low <= 0 <= estimate.high for estimate in estimates]) < 0.98
