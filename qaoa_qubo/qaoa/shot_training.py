"""Training on sampled energies, for backends that give nothing else."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qaoa_qubo.qaoa.training import GAMMA_LIMIT, Trained
from qaoa_qubo.support.arrays import Array

Estimator = Callable[[list[Array]], list[float]]  # normalised energies of several points (γ..., β...) in one job


def train_on_shots(start: Trained, estimate: Estimator, optimizer: str, iterations: int, seed: int) -> Trained:
    """Refine `start` with at most `iterations` calls of `estimate`. The same answers lead to the same calls."""
    point, values = np.array(start.gammas + start.betas), []

    def observe(*points: Array) -> list[float]:
        found = estimate([_within_range(each) for each in points])
        values.extend(found)
        return found

    if optimizer == "spsa":
        rng = np.random.default_rng(seed)
        for step in range(iterations):  # Spall's gains
            width, rate = 0.1 / (step + 1) ** 0.101, 0.15 / (step + 1 + iterations / 10) ** 0.602
            direction = rng.choice([-1.0, 1.0], len(point))
            above, below = observe(point + width * direction, point - width * direction)
            point = point - direction * np.clip(rate * (above - below) / (2 * width), -0.2, 0.2)
    else:
        point = _cobyla(point, lambda each: observe(each)[0], iterations)
    gammas, betas = _within_range(point).reshape(2, -1).tolist()
    trace = [[index + 1, round(value, 4)] for index, value in enumerate(values)][:: 1 + len(values) // 30]
    return replace(start, gammas=gammas, betas=betas, energy=None, evaluations=len(values), trace=trace)


def _cobyla(start: Array, objective: Callable[[Array], float], budget: int) -> Array:
    from scipy.optimize import minimize

    seen: list[tuple[float, Array]] = []

    def within_budget(point: Array) -> float:
        """COBYLA insists on a whole first simplex, which may be more than was paid for."""
        if len(seen) < budget:
            seen.append((objective(point), point.copy()))
        return seen[-1][0]

    minimize(within_budget, start, method="COBYLA", options={"maxiter": max(budget, len(start) + 2), "rhobeg": 0.2})
    return min(seen, key=lambda entry: entry[0])[1]


def _within_range(point: Array) -> Array:
    gammas, betas = point.reshape(2, -1)
    return np.append(np.clip(gammas, -GAMMA_LIMIT, GAMMA_LIMIT), betas)
