"""A QUBO to and from Qiskit's `QuadraticProgram` and `SparsePauliOp`, and dimod's `BinaryQuadraticModel`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qaoa_qubo.algebra.quadratic import Entries
from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.modelling.problem import Sense
from qaoa_qubo.problems.program import Program, Row
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.errors import InputError, import_extra
from qaoa_qubo.support.limits import check_memory


def to_ising(qubo: Qubo) -> tuple[Any, float]:
    """A `SparsePauliOp` and its offset. Variable i is qubit i, and x = (1 − Z)/2."""
    from qiskit.quantum_info import PauliList, SparsePauliOp

    ising, size = qubo.ising, qubo.num_variables
    singles, pairs = np.flatnonzero(ising.fields), ising.couplings.tocoo()
    values = np.concatenate([ising.fields[singles], pairs.data]) if ising.magnitudes.size else np.zeros(1)
    check_memory(2 * len(values) * size, f"an operator of {len(values):,} terms on {size:,} qubits", "use qubo.ising")
    z = np.zeros((len(values), size), dtype=bool)
    z[np.arange(len(singles)), singles] = True
    for ends in (pairs.row, pairs.col):
        z[len(singles) + np.arange(pairs.nnz), ends] = True
    paulis = PauliList.from_symplectic(z, np.zeros(z.shape, dtype=bool))
    return SparsePauliOp(paulis, values, ignore_pauli_phase=True, copy=False), ising.offset


def from_ising(operator: Any, offset: float = 0.0) -> Qubo:
    """The QUBO of a `SparsePauliOp` of I, Z and ZZ terms. Repeated terms add up."""
    z, values, size = operator.paulis.z, np.asarray(operator.coeffs), operator.num_qubits
    orders = z.sum(axis=1)
    if operator.paulis.x.any() or (orders > 2).any() or values.imag.any():
        raise InputError("only real multiples of I, Z and ZZ make a QUBO")
    ends = np.nonzero(z[orders == 2])[1].reshape(-1, 2)
    couplings = Entries.of(ends[:, 0], ends[:, 1], values.real[orders == 2]).matrix(size, size)
    fields = np.bincount(np.nonzero(z[orders == 1])[1], values.real[orders == 1], size)
    return Qubo.from_ising(fields, couplings, offset + values.real[orders == 0].sum())


def to_quadratic_program(qubo: Qubo, names: Sequence[str] | None = None) -> Any:
    """An unconstrained binary `QuadraticProgram` that minimises the QUBO."""
    from qiskit_optimization import QuadraticProgram

    program = QuadraticProgram("qubo")
    for index in range(qubo.num_variables):
        program.binary_var(f"x{index}" if names is None else names[index])
    if qubo.num_variables:
        program.minimize(qubo.offset, qubo.linear, sparse.csr_matrix(qubo.couplings))
    else:
        program.minimize(qubo.offset)
    return program


def from_quadratic_program(program: Any) -> Program:
    """The problem that a `QuadraticProgram`, or a docplex model, states."""
    from qiskit_optimization import QuadraticProgram
    from qiskit_optimization.exceptions import QiskitOptimizationError
    from qiskit_optimization.translators import from_docplex_mp

    if not isinstance(program, QuadraticProgram):
        try:
            program = from_docplex_mp(program)
        except QiskitOptimizationError as error:
            raise InputError(f"expected a QuadraticProgram or a docplex model: {error.message}") from None
    names = [variable.name for variable in program.variables]
    for variable in program.variables:
        if variable.vartype == variable.Type.CONTINUOUS:
            raise InputError(f"variable {variable.name!r} is continuous; only binary and integer variables fit a QUBO")
    bounds = {v.name: (_finite_or_not(v.lowerbound), _finite_or_not(v.upperbound)) for v in program.variables}
    objective = {
        (): program.objective.constant,
        **{names[i]: value for i, value in program.objective.linear.to_dict().items()},
        **{(names[i], names[j]): value for (i, j), value in program.objective.quadratic.to_dict().items()},
    }
    rows = [_row(row, {names[i]: v for i, v in row.linear.to_dict().items()}) for row in program.linear_constraints]
    rows += [row for constraint in program.quadratic_constraints for row in _linear_rows(constraint, bounds)]
    sense: Sense = "max" if program.objective.sense.name == "MAXIMIZE" else "min"
    problem = Program(bounds, objective, rows, sense=sense)
    problem.name = program.name
    return problem


def _finite_or_not(bound: float) -> float:
    """Qiskit and docplex write infinity as 1e20."""
    return math.copysign(math.inf, bound) if abs(bound) >= 1e20 else bound


def _row(constraint: Any, coefficients: dict[str, float]) -> Row:
    sense, limit = constraint.sense.name, constraint.rhs
    return Row(
        constraint.name, coefficients, -math.inf if sense == "LE" else limit, math.inf if sense == "GE" else limit
    )


def _linear_rows(constraint: Any, bounds: dict[str, tuple[float, float]]) -> list[Row]:
    """Linear rows for the quadratic ones that have them: squares of bits, and products of bits forced to zero."""
    pairs = {pair: value for pair, value in constraint.quadratic.to_dict(use_name=True).items() if value}
    singles = {name: value for name, value in constraint.linear.to_dict(use_name=True).items() if value}
    if all(bounds[name] == (0, 1) for pair in pairs for name in pair):
        for name in [a for a, b in pairs if a == b]:
            singles[name] = singles.get(name, 0) + pairs.pop((name, name))
        if not pairs:
            return [_row(constraint, singles)]
        forbidding = ("EQ", "LE") if min(pairs.values()) > 0 else ("EQ", "GE") if max(pairs.values()) < 0 else ()
        if not singles and constraint.rhs == 0 and constraint.sense.name in forbidding:
            return [Row(constraint.name, dict.fromkeys(pair, 1), upper=1) for pair in pairs]
    raise InputError(f"row {constraint.name!r} is quadratic, and squaring it would give more than a QUBO holds")


def to_bqm(qubo: Qubo) -> Any:
    """A dimod `BinaryQuadraticModel` over the variables 0..n−1."""
    pairs = qubo.couplings.tocoo()
    model = import_extra("dimod", "classical").BinaryQuadraticModel
    return model.from_numpy_vectors(qubo.linear, (pairs.row, pairs.col, pairs.data), qubo.offset, "BINARY")


def from_bqm(model: Any) -> Qubo:
    """The QUBO of a dimod model. Variables 0..n−1 keep their numbers, and any others their order.

    A spin model goes through dimod's own convention, s = 2x − 1.
    """
    size = model.num_variables
    order = range(size) if set(model.variables) == set(range(size)) else model.variables
    linear, pairs, offset = model.change_vartype("BINARY", inplace=False).to_numpy_vectors(list(order))
    diagonal: Array = np.arange(size)
    entries = Entries.joined([Entries.of(diagonal, diagonal, linear), Entries.of(*pairs)])
    return Qubo(entries.matrix(size, size), offset)
