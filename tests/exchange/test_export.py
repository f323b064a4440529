"""Exported files read back as they were written."""

import json

import numpy as np
import pytest
from qiskit import qasm3, qpy
from qiskit.quantum_info import Statevector

import qaoa_qubo as qq
from tests.helpers import energies


@pytest.fixture(params=[1, 2, 6])
def qubo(request):
    return qq.Qubo(np.random.default_rng(request.param).normal(size=(request.param,) * 2), offset=1.5)


@pytest.fixture
def items(write):
    return write("items.csv", 'name,value,weight\n"a b",3.1,2\nEnd,1,3\n=1+1,4,4\n')


@pytest.mark.parametrize("form", ["lp", "qubo", "json"])
def test_exported_models_read_back_equal(cli, items, form):
    assert cli("export", items, "--capacity", 6, "--to", form, "--out", f"model.{form}").status == 0
    expected = energies(qq.formulate(qq.read(items, capacity=6)).qubo)
    np.testing.assert_allclose(energies(qq.formulate(qq.read(f"model.{form}")).qubo), expected, rtol=1e-14, atol=1e-12)


def test_the_ising_part_of_a_json_export_is_enough(cli, items, write, tmp_path):
    cli("export", items, "--capacity", 6, "--to", "json", "--out", "both.json")
    document = json.loads((tmp_path / "both.json").read_text())
    assert document["variables"][:2] == ["x[a b]", "x[End]"]
    spins = write("spins.json", json.dumps({"ising": document["ising"]}))
    np.testing.assert_allclose(energies(qq.read(spins).qubo), energies(qq.read("both.json").qubo), atol=1e-10)


@pytest.mark.parametrize("form", ["qasm", "qpy"])
def test_exported_circuits_read_back_equal(cli, items, form, tmp_path):
    written = cli("export", items, "--capacity", 6, "--depth", 2, "--to", form, "--out", "circuit", "--json").json
    with (tmp_path / "circuit").open("rb") as file:
        circuit = qasm3.loads(file.read().decode()) if form == "qasm" else qpy.load(file)[0]
    expected = qq.Simulator(qq.formulate(qq.read(items, capacity=6)).qubo).probabilities(
        written["gammas"], written["betas"]
    )
    np.testing.assert_allclose(
        Statevector(circuit.remove_final_measurements(False)).probabilities(), expected, atol=1e-12
    )


def test_export_never_overwrites_its_input(cli, items):
    before = items.read_text()
    assert cli("export", items, "--capacity", 6, "--to", "lp", "--out", items).status == 2
    assert items.read_text() == before


def test_an_lp_file_has_no_bare_constant_and_no_keyword_for_a_name(cli, write, tmp_path):
    names = ["e", "int", "ints", "pwl", "E12", "constant"]
    write("m.json", json.dumps({"variables": names, "qubo": {"linear": [1] * 6, "offset": 2.5}}))
    cli("export", "m.json", "--to", "lp", "--out", "m.lp")
    text = (tmp_path / "m.lp").read_text()
    assert text.split("Binaries")[1].split()[:-1] == [f"x_{name}" for name in names]
    assert ("+2.5 constant\n" in text, "Bounds\n  constant = 1" in text) == (True, True)
