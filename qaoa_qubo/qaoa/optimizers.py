"""Training by an optimizer that the user chose: SPSA, a method of SciPy's, or a callable like `minimize`."""

import contextlib
import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qaoa_qubo.qaoa.surface import Units
from qaoa_qubo.qaoa.training import GAMMA_LIMIT, Trained
from qaoa_qubo.support.arrays import Array, finite_array
from qaoa_qubo.support.errors import InputError

Estimator = Callable[[list[Array]], list[float]]  # relative energies of several points (γ..., β...), in one job
Gradient = Callable[[Array], Array]

_NEEDS_GRADIENT = ("newton-cg",)
_USES_GRADIENT = ("bfgs", "l-bfgs-b", "cg", "tnc", "slsqp", "trust-constr", *_NEEDS_GRADIENT)


class _SpentError(Exception):
    """The optimizer asks for more evaluations than are allowed."""


@dataclass(frozen=True)
class Search:
    optimizer: str | Callable[..., Any]
    budget: float  # calls of the estimator
    units: Units
    seed: int
    gamma_limit: float = GAMMA_LIMIT

    def refine(self, start: Trained, estimate: Estimator, gradient: Gradient | None = None) -> Trained:
        """The same answers lead to the same calls."""
        point, seen = np.array(start.gammas + start.betas), list[tuple[float, Array]]()

        def observe(*points: Array) -> list[float]:
            found = estimate([self._within_range(each) for each in points])
            seen.extend((value, each.copy()) for value, each in zip(found, points, strict=True))
            return found

        def objective(each: Array) -> float:
            if len(seen) >= self.budget:
                raise _SpentError
            return observe(each)[0]

        found = None
        with contextlib.suppress(_SpentError):
            found = (
                self._spsa(point, observe) if self.optimizer == "spsa" else self._minimised(point, objective, gradient)
            )
        point = min(seen, key=lambda entry: entry[0])[1] if found is None else found
        gammas, betas = self._within_range(point).reshape(2, -1).tolist()
        trace = [[index + 1, round(value, 4)] for index, (value, _) in enumerate(seen)][:: 1 + len(seen) // 30]
        return replace(start, gammas=gammas, betas=betas, energy=None, evaluations=len(seen), trace=trace)

    def _spsa(self, point: Array, observe: Callable[..., list[float]]) -> Any:
        rng = np.random.default_rng(self.seed)
        for step in range(int(self.budget)):  # Spall's gains
            width, rate = 0.1 / (step + 1) ** 0.101, 0.15 / (step + 1 + self.budget / 10) ** 0.602
            direction = rng.choice([-1.0, 1.0], len(point))
            above, below = observe(point + width * direction, point - width * direction)
            point = point - direction * np.clip(rate * (above - below) / (2 * width), -0.2, 0.2)
        return point

    def _minimised(self, start: Array, objective: Callable[[Array], float], gradient: Gradient | None) -> Array | None:
        """None stands for the best point that was seen."""
        from scipy.optimize import minimize

        if not isinstance(self.optimizer, str):
            return self._by_callable(self.optimizer, start, objective, gradient)
        if self.optimizer in _NEEDS_GRADIENT and not gradient:
            raise InputError(f"the optimizer {self.optimizer} needs gradients, which shots do not give")
        # COBYLA insists on a whole first simplex, which may be more than was paid for.
        options = (
            {"maxiter": max(1000 if math.isinf(self.budget) else self.budget, len(start) + 2), "rhobeg": 0.2}
            if self.optimizer == "cobyla"
            else {}
        )
        minimize(
            objective,
            start,
            method=self.optimizer,
            jac=gradient if self.optimizer in _USES_GRADIENT else None,
            options=options,
        )
        return None

    def _by_callable(
        self, minimize: Callable[..., Any], start: Array, objective: Callable[[Array], float], gradient: Gradient | None
    ) -> Array:
        """It sees the angles and the energy of the QUBO as given."""
        scale, units = np.repeat([self.units.field, 1.0], len(start) // 2), self.units

        def energy(angles: Array, *unused: Any) -> float:
            return objective(np.asarray(angles) * scale) * units.spread + units.mean

        optional = {
            "jac": gradient and (lambda angles: gradient(angles * scale) * scale * units.spread),
            "bounds": None,
        }
        try:
            accepted = (signature := inspect.signature(minimize)).parameters
            signature.bind(energy, start, **{name: None for name in optional if name in accepted})
        except (TypeError, ValueError):
            raise InputError("an optimizer must take a function and a first point, as SciPy's minimize does") from None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Method .* does not use gradient", RuntimeWarning)
            result = minimize(energy, start / scale, **{name: optional[name] for name in optional if name in accepted})
        found: Any = getattr(result, "x", result[0] if isinstance(result, tuple) else result)
        if (point := finite_array(found, "the optimizer's result, or its `x`,")).shape != start.shape:
            raise InputError(f"the optimizer returned {len(point)} angles in place of {len(start)}")
        return np.asarray(point * scale)

    def _within_range(self, point: Array) -> Array:
        gammas, betas = point.reshape(2, -1)
        return np.append(np.clip(gammas, -self.gamma_limit, self.gamma_limit), betas)
