"""One training protocol for every variant, so that a comparison measures formulations and not luck.

Depth 1 is scanned on a fixed grid. Each further depth starts from the one before, and from the seeded random
points that do well in a short heat. L-BFGS refines each start on exact gradients. The optimum is never seen.

Training works on H divided by its typical local field, so no result depends on the problem's units. All γ here
are for that normalised H.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qaoa_qubo.arrays import Array
from qaoa_qubo.qubo import Qubo
from qaoa_qubo.simulator.simulator import Simulator
from qaoa_qubo.simulator.threads import serial_blas

SCHEDULES = ("interpolate", "fourier", "linear-ramp", "random")
DEFAULT_RESTARTS = 5

GAMMA_LIMIT = math.pi  # a larger γ could wrap a large penalty round to a small phase
SCAN_GAMMAS = np.geomspace(0.02, GAMMA_LIMIT, 24)
SCAN_BETAS = np.linspace(-math.pi / 2, math.pi / 2, 16, endpoint=False) + math.pi / 32
DRAWS_PER_RESTART = 8
DRAWN_GAMMA_LIMIT = 2.4
HEAT_ITERATIONS = 3
QUALIFYING_SHARE = 0.6
MAX_ITERATIONS = 100
TOLERANCE = 1e-6

PROTOCOL = {
    "version": 1,
    "gamma_range": [float(SCAN_GAMMAS[0]), GAMMA_LIMIT],
    "scan": [len(SCAN_GAMMAS), len(SCAN_BETAS)],
    "draws_per_restart": DRAWS_PER_RESTART,
    "heat_iterations": HEAT_ITERATIONS,
    "qualifying_share": QUALIFYING_SHARE,
    "optimizer": "L-BFGS-B",
    "max_iterations": MAX_ITERATIONS,
    "tolerance": TOLERANCE,
}


@dataclass(frozen=True)
class Trained:
    """Angles for the normalised H.

    `trace` (the descent at this depth) and `landscape` (the depth-1 scan) hold energies less the mean energy,
    over √n times the typical field.
    """

    gammas: list[float]
    betas: list[float]
    energy: float | None = None
    evaluations: int = 0
    trace: list[list[float]] = field(default_factory=list)
    landscape: list[list[float]] | None = None

    @property
    def depth(self) -> int:
        return len(self.gammas)


def field_scale(qubo: Qubo) -> float:
    """The root mean square, over qubits and random states, of the field that a qubit feels."""
    ising = qubo.ising
    largest = float(ising.magnitudes.max(initial=0))
    if not largest:
        return 1.0
    squares = ((ising.fields / largest) ** 2).sum() + 2 * ((ising.couplings.data / largest) ** 2).sum()
    return largest * math.sqrt(squares / qubo.num_variables)


def train(
    simulator: Simulator,
    depth: int,
    *,
    schedule: str = "interpolate",
    restarts: int = DEFAULT_RESTARTS,
    seed: int = 0,
    earlier: Trained | None = None,
) -> Trained:
    """Angles at `depth`. Passing the result of a smaller depth as `earlier` saves its work and changes nothing."""
    trainer = _Trainer(simulator, schedule, restarts, seed)
    with serial_blas():
        ramp = schedule == "linear-ramp"
        trained = earlier if earlier and (earlier.depth == depth or not ramp) else trainer.first_layer()
        while trained.depth < depth:
            trained = trainer.ramp(trained, depth) if ramp else trainer.next_layer(trained)
    return trained


def linear_ramp(first_layer: Trained, depth: int) -> Trained:
    """γ rising and β falling in straight lines whose means are the best depth-1 angles. Needs no state."""
    gammas, betas = _ramp_basis(depth) @ [first_layer.gammas[0], first_layer.betas[0]]
    return replace(first_layer, gammas=gammas.tolist(), betas=betas.tolist(), energy=None, trace=[])


def _ramp_basis(depth: int) -> Array:
    progress = (np.arange(depth) + 0.5) / depth
    basis = np.zeros((2, depth, 2))
    basis[0, :, 0], basis[1, :, 1] = 2 * progress, 2 * (1 - progress)
    return basis


def _fourier_basis(depth: int) -> Array:
    """Zhou et al.: γ is a sine series in the layer's number and β a cosine series."""
    phases = np.outer(np.arange(depth) + 0.5, np.arange(depth) + 0.5) * math.pi / depth
    basis = np.zeros((2, depth, 2 * depth))
    basis[0, :, :depth], basis[1, :, depth:] = np.sin(phases), np.cos(phases)
    return basis


def _free_basis(depth: int) -> Array:
    return np.eye(2 * depth).reshape(2, depth, -1)


def stretch(angles: list[float], depth: int) -> Array:
    """The same curve of angles, sampled at another number of layers."""
    return np.interp(np.linspace(0, 1, depth), np.linspace(0, 1, len(angles)), angles)


class _Trainer:
    def __init__(self, simulator: Simulator, schedule: str, restarts: int, seed: int) -> None:
        self.simulator, self.schedule, self.restarts, self.seed = simulator, schedule, restarts, seed
        self.scale = field_scale(simulator.qubo)
        self.centre = simulator.qubo.ising.offset
        self.spread = self.scale * math.sqrt(max(1, simulator.qubo.num_variables))
        self.energies: list[float] = []

    def first_layer(self) -> Trained:
        landscape = self.relative(self.simulator.landscape(SCAN_GAMMAS / self.scale, SCAN_BETAS))
        # Symmetric copies of the best point tie. Rounding must not choose among them: take small γ, then small β.
        preference = 1e-9 * (np.arange(len(SCAN_GAMMAS))[:, None] + np.abs(SCAN_BETAS + 0.01))
        row, column = np.unravel_index((landscape + preference).argmin(), landscape.shape)
        scanned = Trained([], [], evaluations=landscape.size, landscape=landscape.round(3).tolist())
        basis, start = _free_basis(1), np.array([SCAN_GAMMAS[row], SCAN_BETAS[column]])
        return self.keep_best(scanned, basis, [self.descend(basis, start)])

    def next_layer(self, previous: Trained) -> Trained:
        depth = previous.depth + 1
        if self.schedule == "fourier":
            earlier, basis = (
                _fourier_basis(previous.depth).reshape(2 * previous.depth, -1),
                _fourier_basis(depth),
            )
            series = np.linalg.solve(earlier, previous.gammas + previous.betas).reshape(2, -1)
            start = np.pad(series, [(0, 0), (0, 1)]).ravel()
        else:
            basis = _free_basis(depth)
            start = np.concatenate([stretch(previous.gammas, depth), stretch(previous.betas, depth)])
        fits = [] if self.schedule == "random" else [self.descend(basis, start)]
        for challenger in self.heat(basis, max(self.restarts, not fits)):
            # Values are measured from the mean energy, so this asks for most of the best descent so far.
            if not fits or challenger.fun < QUALIFYING_SHARE * min(fit.fun for fit in fits):
                fits.append(self.descend(basis, challenger.x))
        if previous.energy is not None and min(fit.fun for fit in fits) > self.relative(previous.energy):
            idle = np.linalg.solve(basis.reshape(2 * depth, -1), [*previous.gammas, 0, *previous.betas, 0])
            fits.append(self.descend(basis, idle))
        return self.keep_best(previous, basis, fits)

    def ramp(self, first_layer: Trained, depth: int) -> Trained:
        basis, start = _ramp_basis(depth), np.array([first_layer.gammas[0], first_layer.betas[0]])
        return self.keep_best(first_layer, basis, [self.descend(basis, start, gamma_limit=GAMMA_LIMIT / 2)])

    def heat(self, basis: Array, count: int) -> list[Any]:
        """Draw random angles, take a few steps from the best `count` of them, and rank the results."""
        depth = basis.shape[1]
        rng = np.random.default_rng([self.seed, depth])
        size = (count * DRAWS_PER_RESTART, depth)
        gammas, betas = rng.uniform(0, DRAWN_GAMMA_LIMIT, size), rng.uniform(-math.pi / 4, math.pi / 4, size)
        energies = [self.simulator.energy(g / self.scale, b) for g, b in zip(gammas, betas, strict=True)]
        self.energies += energies
        square = basis.reshape(2 * depth, -1)
        starts = [
            np.linalg.solve(square, np.append(gammas[k], betas[k])) for k in np.argsort(energies)[:count]
        ]
        return sorted(
            (self.descend(basis, start, HEAT_ITERATIONS) for start in starts), key=lambda fit: fit.fun
        )

    def relative(self, energy: Any) -> Any:
        return (energy - self.centre) / self.spread

    def descend(
        self, basis: Array, start: Array, iterations: int = MAX_ITERATIONS, gamma_limit: float = GAMMA_LIMIT
    ) -> Any:
        """L-BFGS from a point in the coordinates that `basis` maps to (γ, β)."""
        from scipy.optimize import minimize

        def objective(point: Array) -> tuple[float, Array]:
            gammas, betas = basis @ point
            energy, by_gamma, by_beta = self.simulator.energy_and_gradient(gammas / self.scale, betas)
            self.energies.append(energy)
            return self.relative(energy), (
                by_gamma / self.scale @ basis[0] + by_beta @ basis[1]
            ) / self.spread

        half = basis.shape[2] // 2
        bounds = [(-gamma_limit, gamma_limit)] * half + [(None, None)] * half
        options = {"maxiter": iterations, "ftol": TOLERANCE, "gtol": TOLERANCE}
        return minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)

    def keep_best(self, previous: Trained, basis: Array, fits: list[Any]) -> Trained:
        lowest = min(fit.fun for fit in fits)
        winner = next(
            fit for fit in fits if fit.fun <= lowest + 10 * TOLERANCE
        )  # ties go to the smoother start
        gammas, betas = basis @ winner.x
        energies, self.energies = self.energies, []
        return Trained(
            gammas.tolist(),
            betas.tolist(),
            float(winner.fun * self.spread + self.centre),
            previous.evaluations + len(energies),
            _trace(self.relative(np.array(energies))),
            previous.landscape,
        )


def _trace(values: Array) -> list[list[float]]:
    """Up to 30 of the evaluations that set a new low, as [evaluation, value], and the last."""
    lowest = np.minimum.accumulate(values).round(4)
    records = np.flatnonzero(np.diff(lowest, prepend=np.inf))
    kept = np.union1d(records[:: 1 + len(records) // 30], [len(values) - 1])
    return [[int(index) + 1, float(lowest[index])] for index in kept]
