"""Angles from smaller instances, for a model that neither a state nor messages can train.

One set of angles is trained on several cuts at once. The best depth-1 angles are known exactly at any size, so the
γ and the β are each scaled by how those differ between the cuts and the whole. A larger cut then checks the transfer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.cuts import Cutter, model_like
from qaoa_qubo.penalties.model import Model
from qaoa_qubo.qaoa.training import Trained, Units, train
from qaoa_qubo.qaoa.variants import make_simulator
from qaoa_qubo.simulator.simulator import Simulator
from qaoa_qubo.support.errors import NotApplicableError

TRAINED_QUBITS, CHECKED_QUBITS = 13, 18
_CUTS = 3
_SCALE_RANGE = (0.05, 2.0)


@dataclass(frozen=True)
class Check:
    model: Model
    simulator: Simulator
    angles: tuple[list[float], list[float]]  # as transferred, for its QUBO
    share_kept: float  # of the descent that training on this cut itself reaches


@dataclass(frozen=True)
class Transferred:
    trained: Trained
    cuts: list[Model]
    check: Check | None


def transfer(
    model: Model, whole: Simulator, mixer: str, trainer: Callable[[Simulator], Trained], seed: int, time_limit: float
) -> Transferred:
    """`trainer` is the run's own protocol. Raises `NotApplicableError` if no cut has anything to train."""
    cutter, cvar = Cutter(model.problem, time_limit), whole.state_vector.cvar
    size, form = math.log2(whole.state_vector.amplitudes), model.problem.parse_formulation(model.formulation.name)[0]

    def cut_within(qubits: float, number: int) -> Model | None:
        def fits(cut: Problem) -> bool:
            if cut.formulation(form).num_bits <= qubits:
                return True
            try:  # its structure may still make it small
                return make_simulator(model_like(model, cut), mixer, cvar).state_vector.amplitudes <= 2 ** (qubits - 2)
            except NotApplicableError:
                return False

        cut = cutter.largest(fits, seed + number)
        smaller = cut and model_like(model, cut)
        return smaller if smaller and smaller.qubo.num_couplings else None

    # Only the plain state falls into independent parts, so other variants train on one cut.
    together = mixer == "x" and cvar == 1
    found = (cut_within(min(TRAINED_QUBITS, math.ceil(0.7 * size)), number) for number in range(_CUTS))
    if not (cuts := [cut for cut in found if cut][: _CUTS if together else 1]):
        raise NotApplicableError("no cut of it that fits has any couplings")
    small = make_simulator(cuts[0], mixer, cvar)
    if together:
        small = Simulator(Qubo(sparse.block_diag([cut.qubo.matrix / cut.qubo.ising.typical_field for cut in cuts])))
    trained = trainer(small)

    def moved_to(target: Simulator) -> Trained:
        ours, theirs = (train(Simulator(each.qubo), 1) for each in (target, small))
        scales = ours.smooth_start / theirs.smooth_start
        gamma, beta = np.clip(scales, *_SCALE_RANGE) if mixer == "x" and (scales > 0).all() else (1.0, 1.0)
        gammas, betas = np.multiply(trained.gammas, gamma).tolist(), np.multiply(trained.betas, beta).tolist()
        return replace(trained, gammas=gammas, betas=betas, energy=None, trace=[], landscape=None)

    larger, check = cut_within(min(CHECKED_QUBITS, size - 1), _CUTS), None
    if larger and larger.num_variables > max(cut.num_variables for cut in cuts):
        simulator = make_simulator(larger, mixer, cvar)
        moved, units = moved_to(simulator), Units.of(simulator.qubo)
        angles = [gamma / units.field for gamma in moved.gammas], moved.betas
        start, reached = simulator.energy([0], [0]), simulator.energy(*angles)
        best = min(reached, train(simulator, trained.depth, restarts=0).energy or 0.0)
        check = Check(larger, simulator, angles, (start - reached) / (start - best) if best < start else 1.0)
    return Transferred(moved_to(whole), cuts, check)
