"""`QaoaOptimizer` in the place of `MinimumEigenOptimizer`."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import MinimumEigenOptimizer
from qiskit_optimization.converters import QuadraticProgramToQubo
from qiskit_optimization.minimum_eigensolvers import QAOA, NumPyMinimumEigensolver
from qiskit_optimization.optimizers import COBYLA, OptimizerResult

import qaoa_qubo as qq

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")


@pytest.fixture
def program():
    built = QuadraticProgram()
    for name in "abc":
        built.binary_var(name)
    built.minimize(2, [1, -2, 3], {("a", "b"): 1, ("a", "c"): -1})
    built.linear_constraint([1, 1, 1], "==", 1)
    return built


def stay(fun, x0, jac=None, bounds=None):
    result = OptimizerResult()
    result.x, result.fun = x0, fun(x0)
    return result


def circuit_mixer():
    circuit, beta = QuantumCircuit(3), Parameter("β")
    circuit.rx(beta, 0)
    circuit.ry(3 * beta, [1, 2])
    return circuit


def one_set():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"aggregation": 0.25},
        {"aggregation": lambda pairs: max(value for chance, value in pairs if chance > 0.1)},
        {"mixer": circuit_mixer()},
        {"mixer": SparsePauliOp(["XXI", "YYI", "IXX", "IYY"]), "initial_state": one_set()},
    ],
)
def test_it_runs_the_very_circuit_and_objective_that_qiskit_would(program, parts):
    results, calls = [], []
    for adapter in (MinimumEigenOptimizer, qq.QaoaOptimizer):
        qaoa = QAOA(
            StatevectorSampler(default_shots=20_000, seed=1),
            stay,
            reps=2,
            initial_point=np.array([-0.5, -0.3, 0.1, 0.2]),
            callback=lambda *call: calls.append(call),
            **parts,
        )
        results.append(adapter(qaoa, None, QuadraticProgramToQubo(4)).solve(program))
    stock, ours = ({tuple(sample.x): sample.probability for sample in result.raw_samples} for result in results)
    assert ours == pytest.approx(stock, abs=0.015)
    assert (results[1].fval, list(results[1].x)) == (results[0].fval, list(results[0].x))
    assert [calls[1][0], *calls[1][1], calls[1][2]] == pytest.approx([1, *calls[0][1], calls[0][2]], abs=0.1)
    np.testing.assert_allclose(results[1].min_eigen_solver_result.optimal_point, calls[0][1])


def test_its_optimizer_starts_from_our_angles_and_cannot_spoil_them(program):
    optimizer = qq.QaoaOptimizer(qaoa := QAOA(StatevectorSampler(seed=1), COBYLA(maxiter=6), reps=2))
    result = optimizer.solve(program)
    assert result.raw_results.energy <= qq.solve(program, 2, "exact").energy + 1e-5
    assert (
        optimizer.min_eigen_solver,
        result.raw_results.shots,
        result.min_eigen_solver_result.optimizer_result.nfev,
    ) == (qaoa, 1024, 6)


def test_an_exact_eigensolver_gives_the_exact_answer(program):
    assert qq.QaoaOptimizer(NumPyMinimumEigensolver()).solve(program).variables_dict == {"a": 0, "b": 1, "c": 0}


@pytest.mark.parametrize("parts", [{}, {"initial_state": one_set()}])
def test_a_qpu_is_used_only_with_a_budget(program, parts, stand_in, tmp_path):
    qaoa = QAOA(Sampler(QiskitRuntimeService().least_busy(), options={"default_shots": 50}), stay, **parts)
    with pytest.warns(UserWarning, match="sampler of the QAOA was not used, since it would spend"):
        assert qq.QaoaOptimizer(qaoa).solve(program).raw_results.backend == "aer"
    assert not stand_in.jobs
    run = qq.QaoaOptimizer(qaoa, max_qpu_seconds=200, out=tmp_path / "out").solve(program).raw_results
    assert (run.execution["job_id"] in stand_in.jobs, len(stand_in.jobs)) == (True, 1 + bool(parts))
