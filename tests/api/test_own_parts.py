"""The user's own angles, optimizers, backends, samplers and counts."""

import json
import warnings
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.optimize import minimize

import qaoa_qubo as qq
from qaoa_qubo.run.settings import Settings
from qaoa_qubo.run.task import Task
from tests.helpers import ROOT

MODEL = qq.formulate(qq.StableSet([(0, 1), (1, 2), (1, 3)]))
START = [0.9, 1.1], [-0.5, -0.2]


@pytest.mark.parametrize("optimizer", [None, "COBYLA", "L-BFGS-B", "spsa", minimize])
def test_training_descends_from_the_angles_that_are_given(optimizer):
    run, simulator = (
        qq.solve(MODEL, backend="exact", initial_angles=START, optimizer=optimizer),
        qq.Simulator(MODEL.qubo),
    )
    assert run.energy == pytest.approx(simulator.energy(run.gammas, run.betas))
    assert run.energy < simulator.energy(*START) - 0.01
    assert optimizer == "spsa" or np.abs(simulator.energy_and_gradient(run.gammas, run.betas)[1]).max() < 0.01


def test_a_callable_sees_the_qubos_own_angles_and_energy():
    seen = []
    run = qq.solve(
        MODEL,
        backend="exact",
        initial_angles=START,
        optimizer=lambda f, x: seen.append(f(x)) or SimpleNamespace(x=2 * x),
    )
    assert seen == [pytest.approx(qq.Simulator(MODEL.qubo).energy(*START))]
    assert run.gammas + run.betas == pytest.approx([1.8, 2.2, -1.0, -0.4])


def noisy_sampler():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.9, 2), ["cx"])
    return SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})


@pytest.mark.parametrize(
    ("make", "kept"),
    [
        (lambda: StatevectorSampler(default_shots=3000, seed=1), (0.95, 1.05)),
        (AerSimulator, (0.95, 1.05)),
        (lambda: GenericBackendV2(5, coupling_map=[[k, k + 1] for k in range(4)], seed=1), (0.8, 1)),
        (FakeManilaV2, (0.5, 0.9)),
        (noisy_sampler, (0, 0.25)),
    ],
)
def test_a_backend_or_a_sampler_gives_the_shots(make, kept):
    ideal, run = (qq.solve(MODEL, 2, backend) for backend in ("exact", make()))
    assert kept[0] < run.p_optimal / ideal.p_optimal < kept[1]
    assert sum(run.counts.values()) == run.shots == getattr(make(), "default_shots", 4096)


def test_ibms_objects_go_through_the_ledger_and_its_budget(stand_in, tmp_path, monkeypatch):
    device = QiskitRuntimeService().least_busy()
    monkeypatch.delenv("QISKIT_IBM_TOKEN")  # the object brings its own account
    with pytest.raises(qq.InputError, match="nothing was sent"):
        qq.solve(MODEL, 1, device, out=tmp_path / "out")
    sampler = Sampler(device, options={"default_shots": 100, "max_execution_time": 9000})
    for _ in range(2):
        with pytest.warns(UserWarning, match="max_execution_time will not be used"):
            run = qq.solve(MODEL, 1, sampler, out=tmp_path / "out", max_qpu_seconds=20)
    (job,) = (json.loads(path.read_text()) for path in (tmp_path / "out/jobs").glob("*.json"))
    assert (run.backend, run.shots, len(stand_in.jobs), job["cap_seconds"] <= 20) == (
        f"ibm:{device.name}",
        100,
        1,
        True,
    )


def test_a_job_that_was_paid_for_while_its_optimizer_was_ignored_is_still_found():
    assert (
        len({Task(MODEL.problem, Settings(backend="ibm", optimizer=name)).id for name in (None, "cobyla", "spsa")}) == 1
    )


def test_an_option_with_no_bearing_is_named(cli, write):
    with pytest.warns(UserWarning, match="bond_limit was not used"):
        assert "bond_limit was not used" in qq.solve(MODEL, 1, "exact", bond_limit=4).notes[-1]
    assert "depth was not used" in cli("solve", write("n.txt", "1\n2\n"), "--solver", "anneal", "--depth", 2).out
    study = write("s.toml", 'instances = ["n.txt"]\nsolvers = ["exact"]\ndepths = [1, 2]\n')
    assert "warning: depth was not used" in cli("run", study, "--dry-run").err
    with warnings.catch_warnings(action="error"):
        qq.solve(MODEL, solver="exact")


def test_counts_from_elsewhere_score_as_the_runs_own():
    run = qq.solve(MODEL, 1)
    for counts in (run.counts, BitArray.from_counts(run.counts, 4), {int(key, 2): n for key, n in run.counts.items()}):
        scored = qq.score(MODEL, counts)
        assert (scored.p_optimal, scored.best, scored.repaired) == (run.p_optimal, run.best, run.repaired)
        assert scored.controls["feasible"] == run.controls["feasible"]
    for wrong in ({"101": 1}, {"1101": 0.5}, {}):
        with pytest.raises(qq.InputError):
            qq.score(MODEL, wrong)


def test_a_study_from_a_dict_gives_figures_and_a_frame():
    graphs = [qq.StableSet(nx.cycle_graph(size)) for size in (4, 5)]
    study = qq.run_study(
        {"instances": graphs, "penalties": (0.5, "tight"), "depths": 1, "backends": "exact"}, workers=1
    )
    assert study.to_pandas()["p_optimal"].tolist() == [run.p_optimal for run in study.runs] != []
    assert (isinstance(study.figures["penalty"], Figure), "tight" in dict(study.lines)["best"], study.report) == (
        True,
        True,
        None,
    )
    with pytest.raises(qq.InputError, match="did you mean 'depths'"):
        qq.run_study({"instances": graphs, "depth": 1})


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QAOA_QUBO_THREADS", "1")
    names = {}
    for cell in json.loads((ROOT / "examples/portfolio.ipynb").read_text(encoding="utf-8"))["cells"]:
        exec("".join(cell["source"]) if cell["cell_type"] == "code" else "", names)
    assert 0 < names["forecast"].signal_kept < 1.1
    assert names["circuit"].count_ops()["cz"] == names["forecast"].two_qubit_gates
