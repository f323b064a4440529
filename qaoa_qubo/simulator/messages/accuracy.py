"""How far messages may be from the truth on a graph with short loops.

Two things can be known exactly at any size: depth 1, from the closed form, and a term whose light cone fits a small
state. A larger cone is cut to its most strongly coupled part, and messages are compared with the state on that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qaoa_qubo.algebra.qubo import Ising, Qubo
from qaoa_qubo.simulator.closed_form import ClosedForm
from qaoa_qubo.simulator.coupling_graph import CouplingGraph
from qaoa_qubo.simulator.messages.engine import Messages
from qaoa_qubo.simulator.mixers import WarmStart
from qaoa_qubo.simulator.moments import Moments
from qaoa_qubo.simulator.state_vector.engine import StateVector
from qaoa_qubo.support.arrays import Array

CONE_QUBITS = 14
SAMPLED_EDGES = 16
LEAST_SHARE = 0.02  # for loops that neither check can see


@dataclass(frozen=True, eq=False)
class Accuracy:
    moments: Moments
    sampled: Array  # the terms whose cones were simulated, as positions in `moments.terms`
    misses: Array  # the exact value of each, less that of messages
    share: float  # of the terms' total size, for what the cones leave out
    samples: Array | None = None  # rows of terms, if the moments are a mean over random circuits

    @classmethod
    def exact(cls, moments: Moments) -> "Accuracy":
        return cls(moments, np.zeros(0, dtype=np.int64), np.zeros(0), 0.0)

    @property
    def is_exact(self) -> bool:
        return not self.share and self.samples is None

    def error(self, function: Ising) -> float:
        """A margin for the mean of a quadratic function: the cones' bias, twice its standard error, and `share`."""
        moments, size = self.moments, len(self.moments.singles)
        coefficients, bias, variance = moments.coefficients(function), 0.0, 0.0
        for chosen, count in ((self.sampled < size, size), (self.sampled >= size, len(moments.pairs))):
            if len(values := count * (coefficients[self.sampled] * self.misses)[chosen]):
                bias += values.mean()
                variance += values.var(ddof=len(values) > 1) / len(values) * max(0.0, 1 - len(values) / count)
        if self.samples is not None:
            variance += (self.samples @ coefficients).var(ddof=1) / len(self.samples)
        unseen = self.share * np.abs(coefficients * moments.terms).sum()
        return float(abs(bias) + 2 * math.sqrt(variance) + unseen + moments.unknown_part(function))


def depth_one_gap(qubo: Qubo) -> float:
    """The error of messages at the best depth-1 angles, as a share of how far those lower the energy."""
    gammas, betas = np.geomspace(0.005, 1.2, 32) / qubo.ising.typical_field, np.linspace(-1, 0, 17)[:-1] * np.pi / 2
    exact = ClosedForm(qubo).landscape(gammas, betas)
    row, column = np.unravel_index(exact.argmin(), exact.shape)
    descent = qubo.ising.offset - float(exact.min())
    return (
        abs(Messages(qubo).energy([gammas[row]], [betas[column]]) - float(exact.min())) / descent
        if descent > 0
        else 0.0
    )


def accuracy_of(
    engine: Messages, gammas: Sequence[float], betas: Sequence[float], rng: np.random.Generator
) -> Accuracy:
    """The moments at these angles, with their error."""
    depth, closed_form = len(gammas), ClosedForm(engine.qubo, mixer=engine.mixer)
    if closed_form.can_do(depth):
        return Accuracy.exact(closed_form.moments(gammas, betas))
    moments, graph = engine.moments(gammas, betas), engine.graph
    if engine.is_exact(depth):
        return Accuracy.exact(moments)
    misses: dict[int, float] = {}
    solved: dict[tuple[int, ...], tuple[Array, Moments]] = {}
    for edge in rng.choice(len(graph.ends), min(SAMPLED_EDGES, len(graph.ends)), replace=False).tolist():
        cone = _cone(graph, graph.ends[edge].tolist(), depth)
        if cone not in solved:
            solved[cone] = _both_ways(engine, np.array(cone), gammas, betas)
        (probabilities, passed), ends = solved[cone], np.searchsorted(cone, graph.ends[edge])
        spins = 1 - 2 * (np.arange(len(probabilities)) >> ends[:, None] & 1)
        own_edge = np.flatnonzero((passed.ends == ends).all(axis=1))[0]
        misses[graph.order + edge] = spins.prod(axis=0) @ probabilities - passed.pairs[own_edge]
        misses |= dict(zip(graph.ends[edge].tolist(), spins @ probabilities - passed.singles[ends], strict=True))
    return Accuracy(
        moments, np.array(list(misses)), np.array(list(misses.values())), LEAST_SHARE + depth_one_gap(engine.qubo)
    )


def _cone(graph: CouplingGraph, ends: list[int], depth: int) -> tuple[int, ...]:
    """Vertices within `depth` steps of an edge. The near and the tightly bound come first, which closes loops."""
    distances, pulls, chosen = dict.fromkeys(ends, 0), dict.fromkeys(ends, math.inf), set[int]()
    while pulls and len(chosen) < CONE_QUBITS:
        vertex = max(pulls, key=pulls.__getitem__)
        chosen.add(vertex)
        del pulls[vertex]
        slots = graph.around(vertex)
        for other, coupling in zip(
            graph.neighbours[slots].tolist(), graph.couplings[graph.edge_of[slots]].tolist(), strict=True
        ):
            if other not in chosen and distances[vertex] < depth:
                distances[other] = min(distances.get(other, depth), distances[vertex] + 1)
                pulls[other] = pulls.get(other, 0.0) + abs(coupling) * 0.6 ** distances[vertex]
    return tuple(sorted(chosen))


def _both_ways(engine: Messages, cone: Array, gammas: Sequence[float], betas: Sequence[float]) -> tuple[Array, Moments]:
    """The exact probabilities of the model on these vertices alone, and its moments by messages."""
    ising = engine.qubo.ising
    qubo = Qubo.from_ising(ising.fields[cone], ising.couplings[cone][:, cone])
    mixer = WarmStart(engine.mixer.chances[cone]) if isinstance(engine.mixer, WarmStart) else None
    probabilities = StateVector(qubo, mixer=mixer).distribution(gammas, betas).marginal(np.arange(len(cone)))
    return probabilities, Messages(qubo, mixer=mixer).moments(gammas, betas)
