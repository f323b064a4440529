"""Conversions and exports, each equal on every bitstring."""

import dimod
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

import qaoa_qubo as qq
from tests.helpers import all_bits, energies


@pytest.fixture(params=[1, 2, 6])
def qubo(request):
    return qq.Qubo(np.random.default_rng(request.param).normal(size=(request.param,) * 2), offset=1.5)


def test_a_qubo_is_its_matrix_whichever_triangle_holds_it():
    matrix = np.random.default_rng(0).normal(size=(4, 4))
    expected = [x @ matrix @ x + 2 for x in all_bits(4)]
    for given in (matrix, matrix.tolist(), sparse.coo_matrix(matrix)):
        np.testing.assert_allclose(qq.Qubo(given, 2).energy(all_bits(4)), expected)


def test_quadratic_program_and_back(qubo):
    program = qq.to_quadratic_program(qubo)
    np.testing.assert_allclose([program.objective.evaluate(x) for x in all_bits(qubo.num_variables)], energies(qubo))
    np.testing.assert_allclose(energies(qq.formulate(qq.from_quadratic_program(program)).qubo), energies(qubo))


def test_ising_operator_and_back(qubo):
    operator, offset = qq.to_ising(qubo)
    theirs, their_offset = qq.to_quadratic_program(qubo).to_ising()
    assert operator.equiv(theirs)
    assert offset == pytest.approx(their_offset)
    np.testing.assert_allclose(operator.to_matrix().diagonal().real + offset, energies(qubo))
    np.testing.assert_allclose(energies(qq.from_ising(operator, offset)), energies(qubo))


def test_repeated_ising_terms_add_up_and_others_are_refused():
    operator = SparsePauliOp(["IZ", "ZZ", "IZ", "II"], [1, 2, 3, 4])
    np.testing.assert_allclose(energies(qq.from_ising(operator)), operator.to_matrix().diagonal().real)
    for label in ("IXZ", "ZZZ"):
        with pytest.raises(qq.InputError):
            qq.from_ising(SparsePauliOp(label))


def test_dimod_and_back(qubo):
    model = qq.to_bqm(qubo)
    np.testing.assert_allclose(
        model.energies((all_bits(qubo.num_variables), range(qubo.num_variables))), energies(qubo)
    )
    np.testing.assert_allclose(energies(qq.from_bqm(model.change_vartype(dimod.SPIN, inplace=False))), energies(qubo))


@pytest.mark.parametrize("size", [0, 2])
def test_a_constant_qubo_converts(size):
    qubo = qq.Qubo(np.zeros((size, size)), 7)
    operator, offset = qq.to_ising(qubo)
    assert (operator.num_qubits, offset, operator.coeffs.any()) == (size, 7, False)
    assert qq.to_quadratic_program(qubo).objective.constant == 7


@pytest.mark.parametrize("matrix", [[[1, 2]], [1, 2], [[np.nan]], [[1j]], [["a"]], [[1], [1, 2]]])
def test_a_bad_matrix_is_refused(matrix):
    with pytest.raises(qq.InputError):
        qq.Qubo(matrix)
