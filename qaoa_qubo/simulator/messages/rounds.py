"""The large-girth iteration of Basso, Farhi, Marwaha, Villalonga and Zhou, with a message for each directed edge.

A qubit's *history* over k layers has a digit for each: its spin in the ket and in the bra as that cost layer sees
them, in the order ++, +−, −+, −−. The last layer's digit is the slowest. A table of level k has a row of 4^k entries
for each vertex, edge or slot:

- `weights`: what the qubit's own field and mixers give to a history.
- `links`: the coupling's phases between two histories. They depend on the spins' products alone, so they are
  diagonal after a Walsh transform, and that diagonal is what is kept.
- `messages`: all that lies beyond a neighbour, as a factor on the receiver's history.
- `spectra`: the Walsh transform of a vertex's weights, its measured Z and its messages from every slot but one.

A message one layer longer is the old one where that layer's ket and bra agree. Where they differ it is
cos 2θ · old ∓ i sin 2θ · new, with `new` the neighbour's spectrum sent through the link. So each round costs one
transform on a quarter of the entries that it produces.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qaoa_qubo.simulator.coupling_graph import CouplingGraph
from qaoa_qubo.simulator.messages import kernels
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.threads import spread, thread_count

_THREADED_ENTRIES = 2**18


@dataclass(frozen=True, eq=False)
class Layers:
    """A circuit as the rounds see it, or the derivatives by each of its parts. The first index is the layer."""

    steps: Array  # [k, vertex, digit, next digit]: the mixer before cost layer k + 1, and that layer's field
    observables: Array  # [k, vertex, digit]: ⟨Z⟩ after k layers. With none, only digit 0 is used.
    angles: Array  # [k, edge]: θ = γJ


class Rounds:
    """The tables for one graph and depth, reused from call to call."""

    def __init__(self, graph: CouplingGraph, depth: int) -> None:
        self.graph, self.depth = graph, depth
        slots, edges = len(graph.neighbours), len(graph.ends)
        self._weights, self._links = self._levels(graph.order), self._levels(edges)
        self._messages, self._spectra, self._news = self._levels(slots), self._levels(slots), self._levels(slots, -1)
        self._scratch = np.empty((kernels.SLICES, kernels.SCRATCH_ROWS, 4**depth), dtype=np.complex128)
        self._threads = thread_count()

    def _levels(self, rows: int, more: int = 0) -> list[Array]:
        return [np.ones((rows, 4**level), dtype=np.complex128) for level in range(self.depth + 1 + more)]

    @cached_property
    def _adjoints(self) -> list[list[Array]]:
        return [self._levels(len(tables[0])) for tables in (self._weights, self._links, self._messages, self._spectra)]

    @property
    def has_adjoints(self) -> bool:
        return "_adjoints" in vars(self)

    def _pass(self, kernel: Any, level: int, *arguments: Array) -> None:
        is_large = self._messages[level].size >= _THREADED_ENTRIES
        spread(kernel, kernels.SLICES, self._threads if is_large else 1, *arguments)

    def forward(self, layers: Layers) -> tuple[Array, Array]:
        """⟨Z⟩ of each vertex and ⟨ZZ⟩ of each edge."""
        graph, weights, links, messages, spectra = self.graph, self._weights, self._links, self._messages, self._spectra
        singles, pairs, link_steps = np.empty(graph.order), np.empty(len(graph.ends)), _link_steps(layers.angles)[0]
        for k in range(self.depth + 1):
            own = graph.starts, weights[k], layers.observables[k], messages[k]
            self._pass(kernels.gather, k, *own, spectra[k], singles, self._scratch)
            if k < self.depth:
                across = graph.slots, links[k], layers.angles[k], spectra[k], messages[k], self._news[k]
                self._pass(kernels.emit, k, *across, messages[k + 1])
                self._pass(kernels.extend, k, weights[k], layers.steps[k], weights[k + 1])
                self._pass(kernels.extend, k, links[k], link_steps[k], links[k + 1])
        self._pass(kernels.correlate, self.depth, graph.slots, links[-1], spectra[-1], pairs)
        return singles, pairs

    def backward(self, layers: Layers, by_singles: Array, by_pairs: Array) -> Layers:
        """The derivatives of by_singles·⟨Z⟩ + by_pairs·⟨ZZ⟩, straight after `forward` on the same layers."""
        graph, weights, links, messages, spectra = self.graph, self._weights, self._links, self._messages, self._spectra
        by_weights, by_links, by_messages, by_spectra = self._adjoints
        by = Layers(*(np.zeros_like(part) for part in (layers.steps, layers.observables, layers.angles)))
        link_steps, link_slopes = _link_steps(layers.angles, slopes=True)
        by_link_steps = np.zeros((len(graph.ends), 4, 4), dtype=np.complex128)
        for k in reversed(range(self.depth + 1)):
            if k == self.depth:
                by_messages[k].fill(0)
                self._pass(
                    kernels.correlate_back, k, graph.slots, links[k], spectra[k], by_pairs, by_spectra[k], by_links[k]
                )
            else:
                across = graph.slots, links[k], layers.angles[k], spectra[k], messages[k], self._news[k]
                results = by_messages[k], by_spectra[k], by_links[k], by.angles[k]
                self._pass(kernels.emit_back, k, *across, by_messages[k + 1], *results)
            own = (
                graph.starts,
                weights[k],
                layers.observables[k],
                messages[k],
                by_spectra[k],
                by_singles * (k == self.depth),
            )
            self._pass(
                kernels.gather_back,
                k,
                *own,
                by_messages[k],
                by_weights[k],
                by.observables[k],
                spectra[k],
                self._scratch,
            )
            if k < self.depth:
                self._pass(
                    kernels.extend_back, k, weights[k], layers.steps[k], by_weights[k + 1], by_weights[k], by.steps[k]
                )
                self._pass(kernels.extend_back, k, links[k], link_steps[k], by_links[k + 1], by_links[k], by_link_steps)
                by.angles[k] += np.einsum("edx,ex->e", by_link_steps[:, : 4 if k else 1], link_slopes[k]).real
        return by


def _link_steps(angles: Array, *, slopes: bool = False) -> tuple[Array, Array]:
    """One layer's factor of a link, which is the same after any digit, and its derivative by θ."""
    cos, sin = np.cos(2 * angles)[..., None], np.sin(2 * angles)[..., None]
    even, odd = np.array([0.5, 0, 0, -0.5]), np.array([0, 0.5j, -0.5j, 0])
    factors = np.abs(even) + cos * even + sin * odd
    steps = np.broadcast_to(factors[:, :, None], (*angles.shape, 4, 4))
    return steps, 2 * (cos * odd - sin * even) if slopes else factors
