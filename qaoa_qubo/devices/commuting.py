"""A router for terms that commute: run every pair that is adjacent, take the swap that helps most, and repeat.

One pass is cheap, so many are tried. The placement that one ends in is a good start for the next.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qaoa_qubo.devices import commuting_kernels as kernels
from qaoa_qubo.devices.chip import Region, loss_of
from qaoa_qubo.devices.commuting_kernels import EMPTY, Board, Demand, Map
from qaoa_qubo.devices.network import Network, Step
from qaoa_qubo.support.arrays import Array

_WORK = 8e8  # pairs looked at, in all passes together. No clock is read, so a route is always the same.
_MOST_PASSES, _PASSES_PER_PAIR = 4_000, 25
_PLACEMENTS, _STAGES, _MOVES = 10, 24, 12  # moves at each stage, for each variable and qubit
_POWERS = (0.7, 1.0, 1.3)  # of the distance. A low one finishes near pairs first.


class _Recipe(NamedTuple):
    start: Array
    chart: Map
    haste: float
    offsets: Array  # into the whims, for each step


class _Pass(NamedTuple):
    loss: float
    recipe: _Recipe
    end: Array
    steps: Array


class CommutingRouter:
    def __init__(self, region: Region, size: int, pairs: Array) -> None:
        self.region, self.size, self.rng = region, size, np.random.default_rng(0)
        ends = np.ascontiguousarray(pairs, dtype=np.int64).reshape(-1, 2)
        order = np.argsort(ends.ravel(), kind="stable")
        starts = np.searchsorted(ends.ravel()[order], np.arange(size + 1))
        self.demand = Demand(ends, starts, ends.ravel()[order ^ 1], order // 2)
        distances, next_hop = region.paths
        self.charts = [Map(region.couplers, region.coupler_at, region.lengths, next_hop, distances**p) for p in _POWERS]
        self._readout = loss_of(region.chip.readout_errors)
        self._steps = np.empty((2 * (len(ends) + 1) * region.chip.size, 4), dtype=np.int32)
        self._whims = self.rng.normal(scale=0.15, size=4099)

    def network(self, start: Sequence[int] | None = None, effort: float = 1.0) -> Network:
        """From `start`, or from the best placement that is found."""
        starts = [np.array(start)] if start else [self.placement(effort) for _ in range(_PLACEMENTS)]
        field = [self._pass(self._recipe(each)) for each in starts]
        pairs = len(self.demand.pairs)
        work = len(field[0].steps) * (len(self.region.couplers) + 6 * pairs) + 1
        passes = int(effort * min(_WORK / work, _MOST_PASSES, _PASSES_PER_PAIR * pairs)) // 4
        field = [self._restarted(each, passes // len(field), may_move=not start) for each in field]
        field = [self._refined(each, passes // 3) for each in sorted(field, key=_loss)[:3]]
        best = self._refined(min(field, key=_loss), 2 * passes)
        steps = [Step(a, b, pair, bool(swaps)) for a, b, pair, swaps in best.steps.tolist() if swaps or pair != EMPTY]
        return Network("commuting", best.recipe.start.tolist(), steps)

    def placement(self, effort: float) -> Array:
        """By annealing on the sum of distances over the pairs."""
        rng, qubits = self.rng, self.region.qubits
        board = self._board(rng.permutation(qubits)[: self.size])
        degree = max(1.0, 2 * len(self.demand.pairs) / self.size)
        # A move takes time in proportion to the degree, and the denser the model, the less its placement matters.
        count = int(effort * _MOVES * self.size * min(3 * self.size, len(qubits)) * min(1, 4 / degree) ** 1.5) + 200
        rent = self._readout / (3 * np.median(self.region.losses))
        nearest = qubits[np.argsort(self.region.paths[0][:, qubits], axis=1, kind="stable")]
        for temperature in np.geomspace(1.2 * degree, 0.3, _STAGES):
            ranks = (len(qubits) ** rng.random(count)).astype(np.int64)  # mostly near, since far moves seldom pay
            moves = np.column_stack([rng.integers(self.size, size=count), ranks])
            kernels.anneal(
                self.demand, self.charts[1].tension, board, rent, nearest, moves, rng.exponential(temperature, count)
            )
        return board.place

    def _restarted(self, best: _Pass, passes: int, *, may_move: bool) -> _Pass:
        for number in range(passes):
            start = best.end if may_move and number % 2 else best.recipe.start
            best = min(best, self._pass(self._recipe(start)), key=_loss)
        return best

    def _refined(self, best: _Pass, passes: int) -> _Pass:
        """Keep the route up to some step, and choose anew from there. That step moves on as the passes go by."""
        for number in range(passes):
            offsets, kept = best.recipe.offsets.copy(), number * len(best.steps) // passes
            offsets[kept:] = self.rng.integers(len(self._whims), size=len(offsets[kept:]))
            best = min(best, self._pass(best.recipe._replace(offsets=offsets)), key=_loss)
        return best

    def _recipe(self, start: Array) -> _Recipe:
        rng, offsets = self.rng, self.rng.integers(len(self._whims), size=8 * len(self.demand.pairs) + 1)
        return _Recipe(start, self.charts[rng.integers(len(self.charts))], 0.1 * rng.random() ** 2, offsets)

    def _pass(self, recipe: _Recipe) -> _Pass:
        (start, chart, haste, offsets), region, board = recipe, self.region, self._board(recipe.start)
        steps = board.steps[: kernels.route_layer(self.demand, chart, board, haste, self._whims, offsets)].copy()
        loss, depth = kernels.loss_and_depth(steps, region.coupler_at, region.losses, board.clock)
        readout = (self._readout[start].sum() + self._readout[board.place].sum()) / 2
        return _Pass(loss + depth * self.size * region.chip.idle_loss + readout, recipe, board.place, steps)

    def _board(self, start: Array) -> Board:
        qubits, couplers = self.region.chip.size, len(self.region.couplers)
        holder = np.full(qubits, EMPTY)
        holder[start] = np.arange(self.size)
        return Board(
            place=start.astype(np.int64),
            holder=holder,
            clock=np.zeros_like(holder),
            moved_at=np.full(qubits, EMPTY),
            turned_at=np.full(couplers, EMPTY),
            is_pending=np.ones(len(self.demand.pairs), dtype=bool),
            is_stale=np.ones(qubits, dtype=bool),
            reliefs=np.zeros(couplers),
            steps=self._steps,
        )


def _loss(found: _Pass) -> float:
    return found.loss
