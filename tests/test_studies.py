"""Study files, the store, workers, and what survives a crash."""

import contextlib
import json
import os
import random
import resource
import signal
import subprocess
import sys
import time

import psutil
import pytest

import qaoa_qubo as qq
from qaoa_qubo.run import execute, qaoa_run
from qaoa_qubo.study import dispatch
from qaoa_qubo.study.study_file import load_study
from tests.helpers import ROOT, results_of, start, wait_until

STUDY = """name = "café"
problem = "stable-set"
instances = [{ generate = "gnp", n = 6, count = 2, seed = 1 }]
penalties = ["tight", 3]
depths = [1, 2]
backends = ["exact"]
shots = 64
"""
LONG_STUDY = STUDY.replace("n = 6, count = 2", "n = 9, count = 40")
RUN = ("run", "study.toml", "--out", "out", "--no-report", "--json")
INLINE = (*RUN, "--workers", 1)


def counts(result):
    return [result.json[name] for name in ("planned", "executed", "reused", "skipped", "failed")]


def lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uninterrupted")
    (folder / "study.toml").write_text(LONG_STUDY, encoding="utf-8")
    start(*INLINE, cwd=folder).communicate()
    return results_of(qq.load_runs(folder / "out"))


@pytest.fixture
def long_study(cli, write, tmp_path, uninterrupted):
    """Yields a way to start the study. Afterwards, resuming it must give what an uninterrupted run gave."""
    write("study.toml", LONG_STUDY)
    store, processes = tmp_path / "out/runs.jsonl", []

    def run_until_it_stores_something(workers):
        before = lines(store)
        processes.append(start(*RUN, "--workers", workers, start_new_session=True))
        wait_until(lambda: lines(store) > before)
        return processes[-1]

    yield run_until_it_stores_something
    for process in processes:
        process.kill()
        process.wait()
    finished = lines(store)
    assert counts(cli(*INLINE)) == [160, 160 - finished, finished, 0, 0]
    assert lines(store) == 160
    assert results_of(qq.load_runs("out")) == uninterrupted


def test_sigkill_at_random_moments_leaves_no_worker_and_loses_no_run(long_study):
    rng = random.Random(0)
    for workers in (1, 2):
        process = long_study(workers)
        children = psutil.Process(process.pid).children()
        time.sleep(rng.uniform(0, 0.2))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                wait_until(lambda child=child: child.status() == psutil.STATUS_ZOMBIE, 30)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_with_one_line(long_study, workers):
    process = long_study(workers)
    os.killpg(process.pid, signal.SIGINT)
    error = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "finished runs are kept" in error
    assert "Traceback" not in error


def test_a_dead_worker_is_replaced(long_study):
    process = long_study(2)
    max(psutil.Process(process.pid).children(), key=lambda child: child.memory_info().rss).kill()
    assert json.loads(process.communicate(timeout=120)[0])["executed"] == 160


def test_a_second_run_on_the_same_folder_is_refused(long_study, cli):
    process = long_study(1)
    process.send_signal(signal.SIGSTOP)
    result = cli(*INLINE)
    assert result.status == 2
    assert "another run is using this folder" in result.err


def test_a_full_disk_stops_with_a_plain_message(long_study):
    """A limit on file size fails a write half-way, as a full disk does."""
    process = start(*INLINE, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)))
    error = process.communicate()[1]
    assert process.returncode == 1
    assert "Finished runs are safe" in error


def test_a_dask_cluster_with_no_shared_disk_gives_the_same_results(cli, write, tmp_path, uninterrupted):
    write("study.toml", LONG_STUDY)
    (elsewhere := tmp_path / "cluster").mkdir()
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    roles = [["scheduler", "--port", "0"]] + [["worker", "--nthreads", "1", "--no-nanny"]] * 2
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *local], cwd=elsewhere, stderr=subprocess.DEVNULL)
        for role in roles
    ]
    try:
        wait_until(
            lambda: (elsewhere / "scheduler.json").exists() and (elsewhere / "scheduler.json").read_text().endswith("}")
        )
        address = json.loads((elsewhere / "scheduler.json").read_text())["address"]
        assert counts(cli(*RUN, "--scheduler", address)) == [160, 160, 0, 0, 0]
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert results_of(qq.load_runs("out")) == uninterrupted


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
    for module, name in ((execute, "find_optimum"), (execute, "certify"), (qaoa_run.training._Trainer, "keep_best")):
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


def test_tasks_in_flight_stay_within_memory_and_a_killer_fails_alone(write):
    from concurrent.futures import ThreadPoolExecutor

    tasks = load_study(write("study.toml", STUDY.replace("count = 2", "count = 6").replace("[1, 2]", "[1]"))).tasks
    flying, peaks = set(), []

    def work(task):
        flying.add(task)
        peaks.append(len(flying))
        time.sleep(0.02)
        flying.remove(task)
        if task is tasks[4]:
            raise RuntimeError("killed")
        return dispatch.new_record(task, "skipped")

    with ThreadPoolExecutor(8) as pool:
        workers = type(
            "Pool",
            (),
            {
                "slots": 8,
                "memory": 2.5 * dispatch.memory_of(tasks[0], 1e9),
                "submit": lambda _, task, known: pool.submit(work, task),
            },
        )()
        records = list(dispatch.dispatch(tasks, dispatch.Known(), workers))
    assert max(peaks) == 2
    assert sorted(record["id"] for record in records) == sorted(task.id for task in tasks)
    assert [record["id"] for record in records if record["status"] == "failed"] == [tasks[4].id]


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


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_reads_the_same_however_it_was_saved(write, encoding):
    clean, saved = (
        load_study(write("study.toml", content))
        for content in (STUDY, STUDY.replace("\n", "\r\n\r\n").encode(encoding))
    )
    assert (saved.name, [task.id for task in saved.tasks]) == ("café", [task.id for task in clean.tasks])


def test_axes_multiply_only_where_they_apply(write):
    study = load_study(
        write(
            "s.toml",
            STUDY.replace('["exact"]', '["exact", "aer"]') + 'noise = [0, 0.1]\nsolvers = ["qaoa", "anneal", "exact"]',
        )
    )
    assert len(study.tasks) == 2 * (2 * 2 * 3 + 2 + 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("penalties", "penalites", "line 4: unknown key 'penalites' (did you mean 'penalties'?)"),
        ('"tight"', '"tigth"', "line 4: unknown penalty rule 'tigth' (did you mean 'tight'?)"),
        ("stable-set", "stable-sett", "line 2: unknown problem"),
        ("[1, 2]", "[1, 0]", "line 5: depth must be a whole number from 1 to 1,000"),
        ("[1, 2]", '["two"]', "line 5: depths: input should be a valid integer"),
        ("[1, 2]", "[]", "line 5: depths must not be empty"),
        ("64", "64 64", "line 7: this is not TOML"),
        ("64", "100000000000", "line 7: shots must be"),
        ("count = 2", "count = 900000", "line 3: 3,600,000 runs exceed the limit"),
        ("n = 6", "n = 1000000000000", "exceed the limit"),
        ("n = 6", "nn = 6", "line 3: unknown parameter of gnp 'nn'"),
        ("[{", '["graphs/*.gph", {', "line 3: no file matches 'graphs/*.gph'"),
        ("shots", 'formulations = ["edges"]\nshots', "line 7: unknown stable-set formulation 'edges'"),
    ],
)
def test_a_bad_study_gets_one_line_and_writes_nothing(cli, write, tmp_path, old, new, message):
    write("study.toml", STUDY.replace(old, new))
    result = cli(*INLINE)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert not (tmp_path / "out").exists()


def test_a_damaged_study_raises_nothing_but_input_errors(write):
    rng, refused = random.Random(0), 0
    values = [
        "0",
        "-1",
        "2.5",
        "nan",
        "true",
        '""',
        '"x"',
        "[]",
        "[[1]]",
        "{}",
        "{ a = 1 }",
        "[{ file = 3 }]",
        "1979-05-27",
        '"\\u0000"',
    ]
    keys = [
        "name",
        "problem",
        "k",
        "instances",
        "penalties",
        "noise",
        "seed",
        "time_limit",
        "angles_from",
        "cvars",
        "repeats",
        "coefficient_bits",
    ]
    for _ in range(400):
        key, value = rng.choice(keys), rng.choice(values)
        kept = [line for line in STUDY.splitlines() if not line.startswith(key)]
        inner = STUDY.replace(
            "seed = 1",
            f"{rng.choice(['p', 'low', 'high', 'seed', 'k', 'max_vertex_weight', 'problem', 'generator'])} = {value}",
        )
        try:
            load_study(write("study.toml", rng.choice(["\n".join([*kept, f"{key} = {value}"]), inner])))
        except qq.InputError:
            refused += 1
    assert refused > 200


@pytest.mark.parametrize("path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda path: path.stem)
def test_each_experiment_loads_and_has_a_make_target(path):
    study = load_study(path)
    assert study.name == path.stem
    assert path.stem in (ROOT / "Makefile").read_text()
    assert len({task.problem.fingerprint for task in study.tasks}) >= (
        1 if path.stem.startswith(("quick", "hardware")) else 20
    )
