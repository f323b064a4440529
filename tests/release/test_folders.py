"""Folders that the first release wrote. Never regenerate them.

`format-1-ibm/service.json` holds the jobs that the stand-in had been paid for when those folders were left.
"""

import json
import shutil
from pathlib import Path

import pytest

import qaoa_qubo as qq
from tests.helpers import FIXTURES

QUIETLY = ("--workers", 1, "--yes", "--json")


def lines_of(folder):
    return [json.loads(line) for line in Path(folder, "runs.jsonl").read_text().splitlines()]


def paid_runs(folder):
    return [record for record in qq.load_runs(folder) if record["settings"]["backend"] == "ibm"]


@pytest.fixture
def service(stand_in, cli, tmp_path):
    shutil.copytree(FIXTURES / "format-1-ibm", tmp_path, dirs_exist_ok=True)
    stand_in.jobs.update(json.loads(Path("service.json").read_text()))
    return stand_in


def test_simulated_runs_open_whole_and_outlast_a_rerun(cli, tmp_path):
    shutil.copytree(FIXTURES / "format-1", tmp_path, dirs_exist_ok=True)
    stored = lines_of("out")
    assert qq.load_runs("out", everything=True) == stored
    assert "knapsack" in cli("report", "out").out
    result = cli("run", "study.toml", "--out", "out", *QUIETLY).json
    assert result["planned"] == result["executed"] + result["reused"] == len(stored)
    assert qq.load_runs("out", everything=True)[: len(stored)] == stored


def test_finished_jobs_are_not_sent_again(service, cli):
    before = paid_runs("finished")
    assert cli("run", "study.toml", "--out", "finished", "--dry-run", "--json").json.get("jobs", 0) == 0
    assert cli("run", "study.toml", "--out", "finished", *QUIETLY).json["pending"] == 0
    assert (service.posts, len(before), paid_runs("finished")) == (0, 2, before)


def test_waiting_jobs_are_collected_with_the_protocol_that_made_them(service, cli):
    (entry,) = (json.loads(path.read_text()) for path in Path("waiting/jobs").iterdir())
    assert cli("run", "study.toml", "--out", "waiting", *QUIETLY).json["pending"] == 0
    records = paid_runs("waiting")
    assert (service.posts, [record["id"] for record in records]) == (0, entry["keys"])
    for record in records:
        assert record["training"] == entry["drafts"][record["id"]]["training"]
        assert (record["status"], sum(record["counts"].values())) == ("done", 200)


def test_a_training_loop_goes_on_from_its_paid_steps(service, cli):
    assert cli("run", "loop.toml", "--out", "half-trained", *QUIETLY).json["executed"] == 1
    training = paid_runs("half-trained")[0]["training"]
    assert service.posts == 2
    # As the first release finishes it. Other starting angles or directions would misread the paid steps.
    assert training["gammas"] + training["betas"] == pytest.approx([1.626, 2.258, -1.063, -0.312], abs=0.01)


def test_advice_that_was_paid_for_is_not_paid_for_again(service, cli):
    before = json.loads(Path("advice/study.json").read_text())["advice"]["recommended"]
    assert before["summary"] in cli("report", "advice").out
    options = ("--depth", 2, "--budget", 1, "--backend", "ibm", "--shots", 200, "--out", "advice")
    after = cli("compare", "items.txt", *options, *QUIETLY).json["recommended"]
    assert (service.posts, after["penalty"], after["p_optimal"]) == (0, before["penalty"], before["p_optimal"])
