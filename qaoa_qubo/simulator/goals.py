"""What training can minimise in place of the mean energy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qaoa_qubo.support.arrays import Array

GIBBS_SHARPNESS = 12.0  # η, for scores in units of the objective's standard deviation


@dataclass(frozen=True, eq=False)
class Goal:
    """The CVaR of a score of each bitstring, or its Gibbs objective −ln⟨exp(−η·score)⟩."""

    kind: Literal["cvar", "gibbs"]
    fraction: float  # of the CVaR
    scores: Callable[[Array], Array]  # infinite for a bitstring that has no solution
    worst: float  # what such a one counts as
    decision_bits: Array  # all that the scores depend on

    def finite_scores(self, bits: Array) -> Array:
        return np.asarray(np.minimum(self.scores(bits), self.worst))

    def of_shots(self, bits: Array) -> float:
        """In units of the scores."""
        scores = self.finite_scores(bits)
        if self.kind == "cvar":
            return tail_mean(scores, self.fraction)
        least = float(scores.min())
        return least - math.log(np.exp(GIBBS_SHARPNESS * (least - scores)).mean()) / GIBBS_SHARPNESS


def tail_mean(values: Array, fraction: float) -> float:
    """The mean of the lowest `fraction` of the shots: their CVaR."""
    return float(np.sort(values)[: max(1, round(fraction * len(values)))].mean())
