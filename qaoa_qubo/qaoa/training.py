"""One training protocol for every variant, so that a comparison measures formulations and not luck.

Depth 1 is scanned on a fixed grid. Each further depth starts from the one before and, if the scan shows more than one
basin, from the promising ones among some seeded random points. L-BFGS refines each start on exact gradients.
The optimum is never seen.

Training works on H divided by its typical local field, so no result depends on the problem's units. All γ here are for
that normalised H.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.qaoa.schedules import coordinates, fourier_basis, free_basis, ramp_basis, stretch
from qaoa_qubo.simulator.simulator import Simulator
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.threads import serial_blas

GAMMA_LIMIT = math.pi  # a larger γ could wrap a large penalty round to a small phase
SCAN_GAMMAS = np.geomspace(0.02, GAMMA_LIMIT, 24)
SCAN_BETAS = np.linspace(-math.pi / 2, math.pi / 2, 16, endpoint=False) + math.pi / 32
SMOOTH_GAMMA = 1.2  # the basin that deepens smoothly with each layer lies below this
RESTARTS = 8
SECOND_BASIN_SHARE = 0.15  # of the best descent, which the scan must reach at a large γ for restarts to be made
DRAWS_PER_RESTART = 8
DRAWN_GAMMA_LIMIT = 2.4
PROMISING_SHARE = 0.4  # of the best descent so far, which a draw must reach to be refined
PATIENCE = 10  # a restart is dropped if this many times its last two steps' gain would not catch up
MAX_ITERATIONS = 100
TOLERANCE = 1e-6
FIRST_STEP = 0.2

PROTOCOL = {
    "version": 2,
    "gamma_range": [float(SCAN_GAMMAS[0]), GAMMA_LIMIT],
    "scan": [len(SCAN_GAMMAS), len(SCAN_BETAS)],
    "restarts": RESTARTS,
    "second_basin_share": SECOND_BASIN_SHARE,
    "draws_per_restart": DRAWS_PER_RESTART,
    "promising_share": PROMISING_SHARE,
    "patience": PATIENCE,
    "optimizer": "L-BFGS-B",
    "max_iterations": MAX_ITERATIONS,
    "tolerance": TOLERANCE,
}


@dataclass(frozen=True)
class Trained:
    """Angles for the normalised H. `trace` (this depth's descent) and `landscape` (the scan) hold relative energies."""

    gammas: list[float]
    betas: list[float]
    energy: float | None = None
    evaluations: int = 0
    trace: list[list[float]] = field(default_factory=list)
    landscape: list[list[float]] | None = None

    @property
    def depth(self) -> int:
        return len(self.gammas)

    @property
    def has_second_basin(self) -> bool:
        scan = np.array(self.landscape)
        return bool(scan[SCAN_GAMMAS > SMOOTH_GAMMA].min() < SECOND_BASIN_SHARE * scan.min())

    @property
    def smooth_start(self) -> Array:
        """The best depth-1 (γ, β) with a small γ. A better one at a large γ is a resonance, and leads nowhere."""
        if abs(self.gammas[0]) <= SMOOTH_GAMMA or self.landscape is None:
            return np.array([self.gammas[0], self.betas[0]])
        return _lowest(np.array(self.landscape)[SCAN_GAMMAS <= SMOOTH_GAMMA])


@dataclass(frozen=True)
class Units:
    """What makes γ and energies comparable between QUBOs."""

    field: float
    mean: float
    spread: float

    @classmethod
    def of(cls, qubo: Qubo) -> "Units":
        typical = qubo.ising.typical_field
        return cls(typical, qubo.ising.offset, typical * math.sqrt(max(1, qubo.num_variables)))

    def relative(self, energy: Any) -> Any:
        return (energy - self.mean) / self.spread


def train(
    simulator: Simulator,
    depth: int,
    *,
    schedule: str = "interpolate",
    restarts: int | None = None,
    seed: int = 0,
    earlier: Trained | None = None,
) -> Trained:
    """Angles at `depth`. A number of `restarts` is made whatever the scan shows.

    Passing the result of a smaller depth as `earlier` saves its work and changes nothing.
    """
    trainer = _Trainer(simulator, schedule, restarts, seed)
    with serial_blas():
        ramp = schedule == "linear-ramp"
        trained = earlier if earlier and (earlier.depth == depth or not ramp) else trainer.first_layer()
        while trained.depth < depth:
            trained = trainer.ramp(trained, depth) if ramp else trainer.next_layer(trained)
    return trained


def stretched(trained: Trained, depth: int) -> Trained:
    """The same curves of angles over another number of layers."""
    gammas, betas = (stretch(angles, depth).tolist() for angles in (trained.gammas, trained.betas))
    return replace(trained, gammas=gammas, betas=betas, energy=None, trace=[])


def linear_ramp(first_layer: Trained, depth: int) -> Trained:
    """γ rising and β falling in straight lines whose means are the depth-1 angles. Needs no state."""
    gammas, betas = ramp_basis(depth) @ first_layer.smooth_start
    return replace(first_layer, gammas=gammas.tolist(), betas=betas.tolist(), energy=None, trace=[])


def _lowest(landscape: Array) -> Array:
    """Symmetric copies of the best point tie. Rounding must not choose among them: take small γ, then small β."""
    preference = 1e-9 * (np.arange(len(landscape))[:, None] + np.abs(SCAN_BETAS + 0.01))
    row, column = np.unravel_index((landscape + preference).argmin(), landscape.shape)
    return np.array([SCAN_GAMMAS[row], SCAN_BETAS[column]])


class _Trainer:
    def __init__(self, simulator: Simulator, schedule: str, restarts: int | None, seed: int) -> None:
        self.simulator, self.schedule, self.restarts, self.seed = simulator, schedule, restarts, seed
        self.units = Units.of(simulator.qubo)
        self.seen: list[float] = []

    def first_layer(self) -> Trained:
        landscape = self.units.relative(self.simulator.landscape(SCAN_GAMMAS / self.units.field, SCAN_BETAS))
        scanned = Trained([], [], evaluations=landscape.size, landscape=landscape.round(3).tolist())
        return self.keep_best(scanned, free_basis(1), [self.descend(free_basis(1), _lowest(landscape))])

    def next_layer(self, previous: Trained) -> Trained:
        depth = previous.depth + 1
        basis = fourier_basis(depth) if self.schedule == "fourier" else free_basis(depth)
        fits = [self.descend(basis, start) for start in self.inherited_starts(previous)]
        restarts = RESTARTS * (previous.has_second_basin or not fits) if self.restarts is None else self.restarts
        for value, start in self.draws(basis, max(restarts, not fits)):
            best = min((fit.fun for fit in fits), default=math.inf)
            if not fits or value < PROMISING_SHARE * best:
                fits.append(self.descend(basis, start, rival=best))
        if previous.energy is not None and min(fit.fun for fit in fits) > self.units.relative(previous.energy):
            fits.append(self.descend(basis, coordinates(basis, [*previous.gammas, 0], [*previous.betas, 0])))
        return self.keep_best(previous, basis, fits)

    def inherited_starts(self, previous: Trained) -> list[Array]:
        if self.schedule == "random":
            return []
        parents = [(previous.gammas, previous.betas)]
        if previous.depth == 1 and abs(previous.gammas[0]) > SMOOTH_GAMMA:
            gamma, beta = previous.smooth_start
            parents.insert(0, ([gamma], [beta]))
        if self.schedule == "fourier":
            series = (coordinates(fourier_basis(previous.depth), *parent).reshape(2, -1) for parent in parents)
            return [np.pad(each, [(0, 0), (0, 1)]).ravel() for each in series]
        return [np.concatenate([stretch(angles, previous.depth + 1) for angles in parent]) for parent in parents]

    def ramp(self, first_layer: Trained, depth: int) -> Trained:
        basis = ramp_basis(depth)
        return self.keep_best(first_layer, basis, [self.descend(basis, first_layer.smooth_start, GAMMA_LIMIT / 2)])

    def draws(self, basis: Array, count: int) -> list[tuple[float, Array]]:
        """The best `count` of several times as many random points, with their values."""
        depth = basis.shape[1]
        rng = np.random.default_rng([self.seed, depth])
        size = (count * DRAWS_PER_RESTART, depth)
        gammas, betas = rng.uniform(0, DRAWN_GAMMA_LIMIT, size), rng.uniform(-math.pi / 4, math.pi / 4, size)
        energies = (self.simulator.energy(g / self.units.field, b) for g, b in zip(gammas, betas, strict=True))
        values = [self.units.relative(energy) for energy in energies]
        self.seen += values
        return [(values[k], coordinates(basis, gammas[k], betas[k])) for k in np.argsort(values)[:count]]

    def descend(self, basis: Array, start: Array, gamma_limit: float = GAMMA_LIMIT, *, rival: float = math.inf) -> Any:
        """L-BFGS from a point in the coordinates that `basis` maps to (γ, β)."""
        from scipy.optimize import minimize

        # L-BFGS-B's first step has length 1, which in plain angles would leave the basin.
        units, steps, basis, limit = self.units, [], basis * FIRST_STEP, gamma_limit / FIRST_STEP

        def objective(point: Array) -> tuple[float, Array]:
            gammas, betas = basis @ point
            energy, by_gamma, by_beta = self.simulator.energy_and_gradient(gammas / units.field, betas)
            self.seen.append(units.relative(energy))
            return self.seen[-1], (by_gamma / units.field @ basis[0] + by_beta @ basis[1]) / units.spread

        def give_up_if_hopeless(intermediate_result: Any) -> None:
            steps.append(intermediate_result.fun)
            if len(steps) > 2 and steps[-1] - PATIENCE * (steps[-3] - steps[-1]) > rival:
                raise StopIteration

        half = basis.shape[2] // 2
        fit = minimize(
            objective,
            start / FIRST_STEP,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-limit, limit)] * half + [(None, None)] * half,
            callback=give_up_if_hopeless,
            options={"maxiter": MAX_ITERATIONS, "ftol": TOLERANCE, "gtol": TOLERANCE},
        )
        fit.x *= FIRST_STEP
        return fit

    def keep_best(self, previous: Trained, basis: Array, fits: list[Any]) -> Trained:
        lowest = min(fit.fun for fit in fits)
        winner = next(fit for fit in fits if fit.fun <= lowest + 10 * TOLERANCE)  # ties go to the smoother start
        gammas, betas = basis @ winner.x
        seen, self.seen = self.seen, []
        energy = float(winner.fun * self.units.spread + self.units.mean)
        return Trained(
            gammas.tolist(), betas.tolist(), energy, previous.evaluations + len(seen), _trace(seen), previous.landscape
        )


def _trace(values: list[float]) -> list[list[float]]:
    """Up to 30 of the evaluations that set a new low, as [evaluation, value], and the last."""
    lowest = np.minimum.accumulate(values).round(4)
    records = np.flatnonzero(np.diff(lowest, prepend=np.inf))
    kept = np.union1d(records[:: 1 + len(records) // 30], [len(values) - 1])
    return [[int(index) + 1, float(lowest[index])] for index in kept]
