"""QAOA on a line of qubits: neighbours swap in alternating rounds until every coupled pair has met."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qaoa_qubo.qaoa.ansatz import Ansatz, Gate, build_circuit


class Step(NamedTuple):
    position: int  # of the left one of two neighbours
    coupling: float  # 0 if they only swap
    swaps: bool


def plan_steps(ansatz: Ansatz, order: Sequence[int]) -> list[Step]:
    """One cost layer, starting with variable order[k] at position k."""
    pending = {frozenset((i, j)): value for i, j, value in ansatz.couplings}
    line, steps = list(order), []
    for round_number in range(len(line)):
        for position in range(round_number % 2, len(line) - 1, 2) if pending else ():
            # Swaps in the first round would only amount to another starting order.
            steps.append(Step(position, pending.pop(frozenset(line[position : position + 2]), 0.0), round_number > 0))
            if round_number:
                line[position], line[position + 1] = line[position + 1], line[position]
    # A swap is wasted if nothing comes later on either of its qubits.
    needed, used = [], set[int]()
    for step in reversed(steps):
        swaps = step.swaps and not used.isdisjoint((step.position, step.position + 1))
        if swaps or step.coupling:
            needed.append(step._replace(swaps=swaps))
            used.update((step.position, step.position + 1))
    return needed[::-1]


def line_circuit(ansatz: Ansatz, gammas: Sequence[float], betas: Sequence[float]) -> Any:
    """The circuit on a line, for a mixer of one-qubit gates. Bit i still reads variable i."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    couplings = ansatz.qubo.couplings
    orders = (list(range(ansatz.num_qubits)), reverse_cuthill_mckee((couplings + couplings.T).tocsr(), True).tolist())
    line, steps = min(
        ((order, plan_steps(ansatz, order)) for order in orders), key=lambda plan: sum(2 + s.swaps for s in plan[1])
    )

    def placed(gates: Iterator[Gate]) -> list[Gate]:
        where = {variable: position for position, variable in enumerate(line)}
        return [(name, angles, (where[qubit],)) for name, angles, (qubit,) in gates]

    gates = placed(ansatz.preparation())
    for layer, (gamma, beta) in enumerate(zip(gammas, betas, strict=True)):
        gates += placed(ansatz.fields(gamma))
        # Running the network backwards on alternate layers brings every variable home again.
        for step in reversed(steps) if layer % 2 else steps:
            gates += _gates(step, gamma)
            if step.swaps:
                line[step.position], line[step.position + 1] = line[step.position + 1], line[step.position]
        gates += placed(ansatz.mixing(beta))
    return build_circuit(len(line), iter(gates), [line.index(variable) for variable in range(len(line))])


def _gates(step: Step, gamma: float) -> list[Gate]:
    """ZZ is CX·RZ·CX and a swap is three CX. Side by side two of them cancel, which leaves three."""
    a, b, angle = step.position, step.position + 1, 2 * gamma * step.coupling
    if not step.swaps:
        return [("rzz", (angle,), (a, b))]
    rotation: list[Gate] = [("rz", (angle,), (b,))] if angle else []
    return [("cx", (), (a, b)), *rotation, ("cx", (), (b, a)), ("cx", (), (a, b))]
