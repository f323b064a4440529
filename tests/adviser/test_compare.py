"""`compare`: what it recommends, and that its figures are not the ones that chose."""

import shlex

import pytest

import qaoa_qubo as qq

ITEMS = "5 12\n9 6\n7 5\n6 4\n4 3\n3 2\n"


def test_it_recommends_from_a_file_and_its_command_runs(cli, write, tmp_path):
    write("my items.txt", ITEMS)
    advice = cli("compare", "my items.txt", "--depth", 2, "--budget", 3, "--workers", 1, "--out", "out", "--json").json
    recommended, exact, candidates = advice["recommended"], advice["best_exact"], advice["candidates"]
    assert {candidate["formulation"] for candidate in candidates} >= {"binary", "lagrangian", "slack-free"}
    assert recommended["penalty"] == candidates[0]["penalty"]
    assert recommended["gain_over_guessing"] == pytest.approx(
        recommended["p_optimal"] / recommended["p_optimal_uniform"]
    )
    assert recommended["gain_over_qiskit"] > 2
    assert (recommended["verdict"] != "exact") == ("not exact" in advice["finding"])
    assert exact["verdict"] == "exact"
    assert "Recommended at depth 2" in (tmp_path / "out/report.html").read_text(encoding="utf-8")

    # The scan scored exactly, so a figure that is a whole number of shots came from somewhere else.
    assert recommended["p_optimal"] != candidates[0]["p_optimal"]
    assert (recommended["p_optimal"] * 16_384).is_integer()
    rerun = cli(*shlex.split(recommended["command"])[1:], "--json").json
    assert rerun["p_optimal"] == pytest.approx(candidates[0]["p_optimal"], abs=0.03)


def test_with_several_instances_a_rule_is_chosen_on_the_small_and_scored_on_the_large(tmp_path):
    problems = [qq.generate("stable-set", "gnp", n=size)[0] for size in (9, 5, 60, 8, 6)]
    advice = qq.compare(problems, depth=1, budget=1, workers=1, out=tmp_path)
    assert advice.chosen_on == [problems[1].name, problems[4].name]
    assert advice.scored_on == [problems[3].name, problems[0].name]
    assert any("n60" in note and "too large" in note for note in advice.notes)
    assert all("threshold" not in candidate.penalty for candidate in advice.candidates)
    assert not advice.best_exact.penalty.startswith("0.")
    final = [r for r in qq.load_runs(tmp_path) if r["settings"]["backend"] == "aer"]
    assert {record["instance"]["name"] for record in final} == set(advice.scored_on)


def test_a_gain_over_a_baseline_that_was_seldom_hit_is_a_lower_bound(tmp_path):
    problem = qq.generate("stable-set", "gnp", n=11, p=0.3, seed=1)[0]
    recommended = qq.compare(problem, budget=1, shots=2000, workers=1, out=tmp_path).recommended
    (default,) = (
        r for r in qq.load_runs(tmp_path) if (r["settings"]["backend"], r["settings"]["penalty"]) == ("aer", "qiskit")
    )
    assert recommended.gain_over_qiskit == pytest.approx(
        recommended.p_optimal / default["metrics"]["raw"]["p_optimal_interval"][1]
    )
    assert "at least" in recommended.summary


def test_a_problem_with_no_penalty_has_one_candidate():
    advice = qq.compare(qq.NumberPartitioning([3, 1, 1, 2, 2, 1]), depth=1, workers=1)
    assert (len(advice.candidates), advice.recommended.verdict, advice.report) == (1, "exact", None)


def test_a_problem_too_large_to_simulate_is_refused():
    with pytest.raises(qq.InputError, match="60 qubits"):
        qq.compare(qq.generate("stable-set", "gnp", n=60))
