"""The ansatz of a model under each mixer."""

import numpy as np

from qaoa_qubo.algebra.quadratic import Entries
from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.classical.rounding import lp_point
from qaoa_qubo.classical.semidefinite import relax
from qaoa_qubo.penalties.model import Model
from qaoa_qubo.qaoa.ansatz import Ansatz
from qaoa_qubo.simulator.mixers import WarmStart, XYMixer
from qaoa_qubo.simulator.simulator import Simulator
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.errors import NotApplicableError

WARM_START_MARGIN = 0.25  # a qubit that starts at 0 or 1 could never move


def make_ansatz(model: Model, mixer: str = "x") -> Ansatz:
    if mixer == "x" or not model.num_variables:
        return Ansatz(model.qubo)
    if mixer == "warm-start":
        return Ansatz(model.qubo, WarmStart(np.clip(relaxed_bits(model), WARM_START_MARGIN, 1 - WARM_START_MARGIN)))
    groups = list(model.formulation.one_hot_groups)
    if not groups:
        raise NotApplicableError(f"the xy mixer needs one-hot groups, and this {model.formulation.name} model has none")
    return Ansatz(on_one_hot_states(model.qubo, groups), XYMixer(model.num_variables, groups))


def make_simulator(model: Model, mixer: str, cvar: float) -> Simulator:
    ansatz = make_ansatz(model, mixer)
    return Simulator(ansatz.qubo, cvar=cvar, mixer=ansatz.mixer)


def on_one_hot_states(qubo: Qubo, groups: list[Array]) -> Qubo:
    """A QUBO with the same value wherever each group has exactly one 1, and no trace of the groups' penalties."""
    owner = -1 - np.arange(qubo.num_variables)
    linear, offset = qubo.linear.copy(), qubo.offset
    for number, group in enumerate(groups):
        owner[group] = number
        offset += linear[group].mean()
        linear[group] -= linear[group].mean()
    rows, columns, values = Entries.of_matrix(qubo.couplings)
    across = owner[rows] != owner[columns]
    couplings = Entries(rows[across], columns[across], values[across]).matrix(*qubo.couplings.shape)
    return Qubo._from_parts(linear, couplings, offset)


def relaxed_bits(model: Model) -> Array:
    """Each bit's value in a relaxation: the LP for a linear objective, and the semidefinite one otherwise."""
    from scipy.optimize import lsq_linear

    formulation, program, size = model.formulation, model.problem.program, model.num_variables
    if not formulation.objective.is_linear:
        gram = relax(model.qubo).gram
        # With no fields the extra spin is free, and any other spin can stand as the reference.
        return np.asarray((1 - gram[-1 if model.qubo.ising.fields.any() else 0, :-1]) / 2)
    base = program.matrix @ formulation.decoder.shift
    rows = program.matrix @ formulation.decoder.matrix, program.rows.lower - base, program.rows.upper - base
    point = lp_point(formulation.objective.matrices(size).linear, (0, 1), *rows)
    bits = np.full(size, 0.5) if point is None else point
    # Slack bits take the fractional values that best close their rows.
    slack = np.setdiff1d(np.arange(size), formulation.decoder.decision_bits)
    forms = formulation.violation.matrices(size).forms.toarray()
    if len(slack) and len(forms):
        bits[slack] = 0
        bits[slack] = lsq_linear(forms[:, slack], -(forms @ bits + formulation.violation.shifts), bounds=(0, 1)).x
    return bits
