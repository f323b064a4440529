"""What a folder keeps and reuses."""

import json

import pytest

import qaoa_qubo as qq
from qaoa_qubo.qaoa import training
from qaoa_qubo.run import execute
from tests.helpers import results_of
from tests.study.helpers import INLINE, STUDY, counts, lines


def test_a_finished_study_is_reused_and_left_as_it_is(cli, write, tmp_path):
    write("study.toml", STUDY)
    assert counts(cli(*INLINE)) == [8, 8, 0, 0, 0]
    stored = (tmp_path / "out/runs.jsonl").read_bytes()
    assert counts(cli(*INLINE)) == [8, 0, 8, 0, 0]
    write("out/runs.jsonl", stored[:-200])  # a torn last line
    assert len(qq.load_runs("out")) == 7
    assert counts(cli(*INLINE)) == [8, 1, 7, 0, 0]
    assert lines(tmp_path / "out/runs.jsonl") == 8
    write("out/runs.jsonl", stored[:-1])  # only the newline is missing
    assert counts(cli(*INLINE)) == [8, 0, 8, 0, 0]
    assert (tmp_path / "out/runs.jsonl").read_bytes() == stored


def test_an_edited_study_runs_what_is_new_and_reports_what_it_asks_for(cli, write, tmp_path):
    write("study.toml", STUDY)
    cli(*INLINE)
    write("study.toml", STUDY.replace('"tight", 3', "3.0, 5"))
    assert counts(cli(*INLINE)) == [8, 4, 4, 0, 0]
    cli("report", "out")
    assert "tight" not in (tmp_path / "out/summary.csv").read_text()
    assert len(qq.load_runs("out", everything=True)) == 12


def test_shared_work_is_done_once_and_changes_no_result(cli, write, monkeypatch):
    calls = []
    for module, name in ((execute, "find_optimum"), (execute, "certify"), (training._Trainer, "keep_best")):
        original = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given, name=name, original=original: calls.append(name) or original(*given)
        )
    write("study.toml", STUDY)
    cli(*INLINE)
    assert counts(cli(*INLINE, "--backend", "aer")) == [8, 8, 0, 0, 0]
    assert [calls.count(name) for name in ("find_optimum", "certify", "keep_best")] == [2, 4, 8]

    problem = qq.generate("stable-set", "gnp", n=6, count=2, seed=1)[1]
    alone = qq.solve(qq.formulate(problem, penalty=3), depth=2, shots=64, restarts=8)
    assert results_of([json.loads(json.dumps(alone.record))]) == results_of(qq.load_runs("out")[-1:])


def test_a_run_is_known_by_content_not_by_path(cli, write):
    for name, content in (
        ("a.gph", "p edge 3 2\ne 1 2\ne 2 3\n"),
        ("moved/b.gph", "c again\np edge 3 2\ne 3 2\ne 1 2\n"),
    ):
        write(name, content)
        write("study.toml", f'problem = "max-cut"\ninstances = ["{name}"]\nbackends = ["exact"]')
        result = cli(*INLINE)
    assert counts(result) == [1, 0, 1, 0, 0]


def test_skipped_and_failed_runs_do_not_stop_the_rest(cli, write, monkeypatch, tmp_path):
    write("study.toml", STUDY.replace("seed = 1 }", 'seed = 1 }, { generate = "gnp", n = 60 }'))
    certify = execute.certify
    with monkeypatch.context() as patch:
        patch.setattr(
            execute, "certify", lambda model, *rest: certify(model, *rest) if model.rule == "tight" else 1 / 0
        )
        result = cli(*INLINE)
    assert (result.status, counts(result)) == (1, [12, 4, 0, 4, 4])
    reasons = {record["status"]: record["reason"] for record in qq.load_runs("out")}
    assert "60 qubits" in reasons["skipped"]
    assert "ZeroDivisionError" in reasons["failed"]
    result = cli(*INLINE)
    assert (result.status, counts(result), lines(tmp_path / "out/runs.jsonl")) == (0, [12, 4, 4, 4, 0], 12)


@pytest.mark.parametrize(
    ("line", "message"),
    [('{"format": 2}', "line 1: this record has format 2"), ("{oops", "line 1: this record is damaged")],
)
def test_a_newer_or_damaged_record_is_refused_and_kept(cli, write, line, message):
    write("study.toml", STUDY)
    store = write("out/runs.jsonl", line + "\n")
    for result in (cli(*INLINE), cli("report", "out")):
        assert result.status == 2
        assert message in result.err
    assert store.read_text() == line + "\n"
