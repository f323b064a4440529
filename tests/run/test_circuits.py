"""Circuits to take away, and angles and layouts that are given."""

import networkx as nx
import numpy as np
import pytest
from qiskit import qpy
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import qaoa_qubo as qq
from qaoa_qubo.devices.routing import check_circuit
from qaoa_qubo.devices.snapshots import snapshot
from tests.devices.helpers import measured_probabilities

MODEL = qq.formulate(qq.StableSet(nx.house_graph()))
GAMMAS, BETAS = [0.1, 0.7], [-0.4, -0.2]
EXPECTED = qq.Simulator(MODEL.qubo).probabilities(GAMMAS, BETAS)
HOUSE = "1 2\n1 3\n2 4\n3 4\n3 5\n4 5\n"


def test_given_angles_are_used_as_they_are_and_set_the_depth():
    run = qq.solve(MODEL, backend="exact", gammas=np.array(GAMMAS), betas=BETAS)
    assert (run.gammas, run.betas, run.depth, run.training["source"]) == (GAMMAS, BETAS, 2, "given")
    assert run.energy == pytest.approx(qq.Simulator(MODEL.qubo).energy(GAMMAS, BETAS))


@pytest.mark.parametrize("parametrised", [False, True])
@pytest.mark.parametrize(
    "device",
    [
        None,
        "fake:kingston",
        "fake:fractional",
        GenericBackendV2(6, coupling_map=[[k, k + 1] for k in range(5)], seed=1),
        AerSimulator(),
    ],
)
def test_the_circuit_gives_the_runs_distribution(device, parametrised):
    circuit = qq.solve(MODEL, gammas=GAMMAS, betas=BETAS, shots=1).circuit(device, parametrised=parametrised)
    assert circuit.num_parameters == 4 * parametrised
    bound = circuit.assign_parameters(BETAS + GAMMAS) if parametrised else circuit
    if isinstance(device, str):
        check_circuit(bound, snapshot(device[5:]))
    np.testing.assert_allclose(measured_probabilities(bound), EXPECTED, atol=1e-7)


def test_export_routes_for_a_device(cli, write, tmp_path):
    write("g.txt", HOUSE)
    flags = ("--gammas", "0.1,0.7", "--betas=-0.4,-0.2", "--backend", "fake:fez", "--layout", "4,3,2,16,5")
    printed = cli("export", "g.txt", "--problem", "stable-set", "--to", "qpy", "--out", "c.qpy", *flags, "--json").json
    with (tmp_path / "c.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    assert (printed["layout"], printed["two_qubit_gates"]) == ([4, 3, 2, 16, 5], circuit.count_ops()["cz"])
    np.testing.assert_allclose(measured_probabilities(circuit), EXPECTED, atol=1e-7)


def test_a_study_takes_them_as_keys(cli, write):
    study = 'problem = "max-cut"\ninstances = [{ generate = "regular", n = 4 }]\nbackends = ["fake:fez"]\nshots = 8\n'
    write("s.toml", study + "gammas = [0.1, 1]\nbetas = [-0.4, -0.2]\nlayout = [3, 2, 1, 0]\n")
    cli("run", "s.toml", "--out", "out", "--workers", 1, "--no-report")
    (record,) = qq.load_runs("out")
    assert (record["training"]["gammas"], record["circuit"]["layout"]) == ([0.1, 1], [3, 2, 1, 0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gammas": [0.1]}, "there are 1 and 0"),
        ({"gammas": "0.1,x", "betas": [1, 2]}, "list of numbers"),
        ({"gammas": [float("nan")], "betas": [1]}, "finite"),
        ({"gammas": [1], "betas": [1], "depth": 2}, "does not match"),
        ({"layout": [0, 1, 2, 3, 4]}, "does not apply to the backend aer"),
        ({"layout": [0, 1, 2, 3, 3], "backend": "fake:fez"}, "qubit 3 more than once"),
    ],
)
def test_bad_angles_and_layouts_are_named(options, cause):
    with pytest.raises(qq.InputError, match=cause):
        qq.solve(MODEL, **options)


def test_only_qaoa_has_a_circuit_and_only_a_device_routes_it():
    with pytest.raises(qq.InputError, match="no circuit"):
        qq.solve(MODEL, solver="exact").circuit()
    with pytest.raises(qq.InputError, match="no device"):
        qq.solve(MODEL, depth=1).circuit("aer")
