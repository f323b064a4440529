"""When a winner is named, and what is said of the controls."""

from collections import defaultdict

import numpy as np
import pytest

import qaoa_qubo as qq
from qaoa_qubo.report.finding import main_finding
from qaoa_qubo.report.results import Results
from qaoa_qubo.report.rows import flatten
from qaoa_qubo.study.store import read_records

BASE = np.linspace(0.1, 0.8, 8)


def results(shares, *, repeats=1, verdicts=(), **columns):
    """For each penalty, p_optimal on each run (None where it was skipped). A column is one value, or one a run."""
    common = {
        "status": "done",
        "problem": "stable-set",
        "formulation": "edge",
        "solver": "qaoa",
        "depth": 1,
        "weight": 1,
    }
    return Results(
        [
            defaultdict(
                lambda: None,
                common,
                fingerprint=str(run // repeats),
                repeat=run % repeats,
                penalty=penalty,
                verdict=dict(verdicts).get(penalty, "exact"),
                p_optimal=share,
                **{name: value[run] if np.ndim(value) else value for name, value in columns.items()},
            )
            for penalty, values in shares.items()
            for run, share in enumerate(values)
            if share is not None
        ]
    )


def winner(shares, **options):
    found = results(shares, **options)
    assert (found.winner is not None) == ("the best of" in main_finding(found))
    return found.winner and found.winner["penalty"]


def test_a_small_but_steady_lead_wins_because_instances_are_paired():
    assert winner({"b": BASE, "a": BASE + np.linspace(0.01, 0.02, 8)}) == "a"


def test_two_lucky_instances_make_no_winner():
    lucky = np.r_[0.9, 0.8, np.tile([0.011, 0.009], 9)]
    assert winner({"a": lucky, "b": [0.01] * 20}) is None


def test_the_winner_must_beat_the_second_and_not_just_the_worst():
    assert winner({"a": BASE + 0.01 * (-1) ** np.arange(8), "b": BASE, "c": BASE / 10}) is None


def test_the_best_of_many_needs_more_evidence_than_the_better_of_two():
    def ladder(settings, instances):
        return {str(k): BASE[:instances] * (1 - k / 100) for k in range(settings)}

    assert [winner(ladder(*each)) for each in ((3, 6), (4, 6), (12, 8), (13, 8))] == ["0", None, "0", None]


def test_equal_results_and_the_optimisers_tolerance_are_ties():
    assert winner({"a": BASE * (1 + 1e-8), "b": BASE}) is None
    assert "a gives the same results as edge at penalty b" in main_finding(
        results({"a": BASE, "b": BASE, "c": BASE / 2})
    )


def test_few_instances_need_repeats_wherever_training_has_luck():
    assert winner({"a": [0.12], "b": [0.10]}, scored_shots=200) is None
    assert winner({"a": [0.12], "b": [0.10]}, scored_shots=20_000) == "a"
    lucky = results({"a": [0.099], "b": [0.056]}, scored_shots=20_000, seeded_training=True)
    assert (lucky.winner, lucky.main[0].summary("p_optimal").is_bounded) == (None, False)
    assert "6 instances or repeats" in main_finding(lucky)
    assert winner({"a": [0.1, 0.05] * 3, "b": [0.05, 0.1] * 3}, repeats=6, seeded_training=True) is None
    assert winner({"a": [0.1, 0.09] * 3, "b": [0.05, 0.06] * 3}, repeats=6, seeded_training=True) == "a"


def test_skipping_the_hard_instances_wins_nothing():
    found = results({"a": [0.9] * 3 + [0.0] * 3, "b": [0.8] * 3 + [None] * 3}, scored_shots=10**4)
    assert ("On 3 stable-set instances" in main_finding(found), found.winner["penalty"]) == (True, "a")


def test_an_inexact_leader_is_called_so():
    sentence = main_finding(results({"a": [0.5], "b": [0.1]}, scored_shots=1000, verdicts={"a": "inexact"}))
    assert "That QUBO is not exact (verdict: inexact). The highest exact one is edge at penalty b" in sentence


@pytest.mark.parametrize(
    ("controls", "said"),
    [
        ({}, "It beats the strongest control, a random feasible solution (0.02)"),
        ({"p_optimal_feasible": 0.5}, "It does not beat the strongest control, a random feasible solution (0.5)"),
        (
            {"p_optimal_rounding": [1, 1] + [0] * 18},
            "does not beat the strongest control, rounding the relaxation (0; on",
        ),
        ({"p_optimal_rounding_error": 0.2}, "does not show that it beats"),
        ({"p_optimal_rounding": None}, "these runs have no `rounding` control"),
    ],
)
def test_qaoa_is_credited_only_with_beating_every_control(controls, said):
    weak = {"p_optimal_uniform": 0.001, "p_optimal_feasible": 0.02, "p_optimal_rounding": 0}
    assert said in main_finding(results({"a": np.linspace(0.05, 0.1, 20)}, **weak | controls))


def test_settings_that_all_score_zero_are_ranked_by_the_repaired_ratio():
    found = results({"a": [0] * 6, "b": [0] * 6}, approximation_ratio_repaired=0.7)
    assert (found.metric, found.winner) == ("approximation_ratio_repaired", None)
    assert main_finding(found).startswith("Every setting's probability of an optimal solution is 0")
    signed = results({"a": [0]}, signed=True, approximation_ratio=0.9, normalised_ratio=0.2)
    assert signed.metric == "normalised_ratio"


def test_one_qubo_under_two_names_has_no_winner(cli, write):
    write("costs.txt", "6 14 19\n11 18 8\n6 9 4\n")
    write("s.toml", 'problem = "assignment"\ninstances = ["costs.txt"]\npenalties = ["tight", "auto"]\nrepeats = 6')
    result = cli("run", "s.toml", "--out", "out", "--workers", 1, "--no-report", "--json").json
    assert (result["executed"], result["winner"]) == (12, None)


@pytest.mark.parametrize(("kind", "pick"), [("max-cut", max), ("vertex-cover", min)])
def test_the_best_known_is_the_best_that_any_run_found(kind, pick, tmp_path):
    (problem,) = qq.generate(kind, "gnp", n=12)
    for seed in range(4):
        qq.solve(problem, depth=1, shots=3, seed=seed, out=tmp_path)
    records = read_records(tmp_path)
    for record in records:
        record.optimum = None
    rows = flatten(records, {})
    found = {row[name] for row in rows for name in ("best", "best_repaired")} - {None}
    assert (len(found) > 1, {row["best_known"] for row in rows}) == (True, {pick(found)})
    for row in rows:
        low, high = sorted([row["best"] or 0, row["best_known"]])
        assert row["best_known_ratio"] == pytest.approx(low / high)
