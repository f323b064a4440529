"""QAOA on a line of qubits: neighbours swap in alternating rounds until every coupled pair has met."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse

from qaoa_qubo.devices.chip import Chip, loss_of
from qaoa_qubo.devices.network import NO_PAIR, Network, Step
from qaoa_qubo.support.arrays import Array

_BEAM = 400


def line_network(pairs: Array, line: Sequence[int], *, reorder: bool = True) -> Network:
    """The variables start in their own order or, if that is worse and may change, with coupled ones close."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(line),) * 2)
    orders = (list(range(len(line))), reverse_cuthill_mckee((graph + graph.T).tocsr(), True).tolist())
    networks = (
        Network("swap network", [line[k] for k in np.argsort(order)], _steps(pairs, order, line))
        for order in orders[: 1 + reorder]
    )
    return min(networks, key=lambda network: sum(2 + step.swaps for step in network.steps))


def _steps(pairs: Array, order: Sequence[int], line: Sequence[int]) -> list[Step]:
    """One cost layer, starting with variable order[k] on qubit line[k]."""
    pending = {frozenset(pair): index for index, pair in enumerate(pairs.tolist())}
    held, steps = list(order), []
    for round_number in range(len(line)):
        for k in range(round_number % 2, len(line) - 1, 2) if pending else ():
            # Swaps in the first round would only amount to another starting order.
            steps.append(Step(line[k], line[k + 1], pending.pop(frozenset(held[k : k + 2]), NO_PAIR), round_number > 0))
            if round_number:
                held[k], held[k + 1] = held[k + 1], held[k]
    # A swap is wasted if nothing comes later on either of its qubits.
    needed, used = [], set[int]()
    for step in reversed(steps):
        swaps = step.swaps and not used.isdisjoint((step.a, step.b))
        if swaps or step.pair != NO_PAIR:
            needed.append(step._replace(swaps=swaps))
            used.update((step.a, step.b))
    return needed[::-1]


@lru_cache(maxsize=256)
def best_line(chip: Chip, length: int) -> tuple[int, ...] | None:
    """A path of healthy qubits with small errors, by beam search. None if none was found."""
    neighbours: dict[int, dict[int, float]] = defaultdict(dict)
    for a, b in chip.healthy_couplers:
        # A full network puts about 1.5 gates on each coupler for every qubit of the line.
        neighbours[a][b] = neighbours[b][a] = 1.5 * length * chip.gate_losses[a, b]
    own = loss_of(chip.readout_errors).tolist()
    paths: list[tuple[float, tuple[int, ...]]] = [(own[q], (q,)) for q in range(chip.size) if q not in chip.dead_qubits]
    for _ in range(length - 1):
        longer = [
            (cost + step + own[qubit], (*path, qubit))
            for cost, path in paths
            for qubit, step in neighbours[path[-1]].items()
            if qubit not in path
        ]
        paths = sorted(longer)[:_BEAM]
    return min(paths)[1] if paths else None
