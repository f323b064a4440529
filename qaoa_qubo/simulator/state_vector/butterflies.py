"""The innermost steps of a layer, on a few vectors held in registers.

The state stores eight real parts, then their eight imaginary parts: one `UNIT`. The three lowest qubits are
therefore lanes of a vector, and every other qubit is a stride in memory.

exp(−iβX) is cos β times the shear re' = re + t·im(partner), im' = im − t·re(partner), with t = tan β. That is one
fused multiply-add for each number, and the cosines are applied together.

The `undo` steps run the adjoint method: they invert a step on both ψ and λ = Hψ, and add Im⟨λ|G|ψ⟩ to `sums`,
where G generates the step.
"""

import math
from collections.abc import Callable
from typing import Any

from numpy.polynomial import Chebyshev, Polynomial

from qaoa_qubo.simulator.vectors import LANES, Index, Memory, Vector, traced

UNIT = 2 * LANES
LANE_QUBITS = 3

Pair = tuple[Vector, Vector]


def _series(first: int, terms: int) -> list[float]:
    """cos(πr) if `first` is 0, and sin(πr)/r if it is 1, as a polynomial in r² that is good to 1e-15 for |r| ≤ 1/2.

    It is the Taylor series less its last Chebyshev components, which needs fewer terms for the same error.
    """
    series = Polynomial([(-1) ** k * math.pi ** (2 * k + first) / math.factorial(2 * k + first) for k in range(12)])
    for degree in range(11, terms - 1, -1):
        chebyshev = Chebyshev.basis(degree, domain=[0, 0.25]).convert(kind=Polynomial)
        series = (series - series.coef[degree] / chebyshev.coef[degree] * chebyshev).cutdeg(degree - 1)
    return [float(coefficient) for coefficient in series.coef]


def _polynomial(coefficients: list[float], x: Vector) -> Vector:
    """Even and odd terms apart, which halves the chain of dependent instructions."""

    def horner(terms: list[float], argument: Vector) -> Vector:
        value = argument.fma(terms[-1], terms[-2])
        for term in reversed(terms[:-2]):
            value = value.fma(argument, term)
        return value

    square = x * x
    return horner(coefficients[1::2], square).fma(x, horner(coefficients[::2], square))


def _phase(cost: Vector, turns: Vector, turns_error: Vector, scale: Vector) -> Pair:
    """scale · exp(2πi · cost · turns). Whole turns leave the product before it is rounded, so large phases keep
    their accuracy.
    """
    r = cost.fma(turns_error, cost.fma(turns, -(cost * turns).rounded()))
    sine, cosine = r * _polynomial(_series(1, 8), r * r), _polynomial(_series(0, 9), r * r)
    doubled = sine * (scale + scale)
    return (-doubled).fma(sine, scale), doubled * cosine


def _times(a: Pair, b: Pair) -> Pair:
    return a[0].fma(b[0], -(a[1] * b[1])), a[0].fma(b[1], a[1] * b[0])


def _load(state: Memory, at: Index) -> Pair:
    return state[at], state[at + LANES]


def _store(state: Memory, at: Index, value: Pair) -> None:
    state[at], state[at + LANES] = value


def _flipped(value: Pair, mask: int) -> Pair:
    return value[0].flipped(mask), value[1].flipped(mask)


def _shear(value: Pair, partner: Pair, t: Vector) -> Pair:
    return partner[1].fma(t, value[0]), partner[0].fma(-t, value[1])


def _shear_lanes(value: Pair, t: Vector) -> Pair:
    for qubit in range(LANE_QUBITS):
        value = _shear(value, _flipped(value, 1 << qubit), t)
    return value


def _overlap(left: Pair, right: Pair) -> Vector:
    """Im(conj(left) · right)."""
    return left[0].fma(right[1], -(left[1] * right[0]))


@traced
def start_unit(
    state: Memory,
    at: Index,
    costs: Memory,
    cost_at: Index,
    turns: Vector,
    error: Vector,
    t: Vector,
    scale: Vector,
    re: Vector,
    im: Vector,
) -> None:
    """The first layer's phase and lane mixers, on a state whose amplitudes are all re + i·im."""
    _store(state, at, _shear_lanes(_times((re, im), _phase(costs[cost_at], turns, error, scale)), t))


@traced
def advance_unit(
    state: Memory, at: Index, costs: Memory, cost_at: Index, turns: Vector, error: Vector, t: Vector, scale: Vector
) -> None:
    _store(state, at, _shear_lanes(_times(_load(state, at), _phase(costs[cost_at], turns, error, scale)), t))


@traced
def undo_unit(
    state: Memory,
    adjoint: Memory,
    at: Index,
    costs: Memory,
    cost_at: Index,
    turns: Vector,
    error: Vector,
    t: Vector,
    scale: Vector,
    sums: Memory,
    slot: Index,
) -> None:
    """Adds the mixer's overlap at `slot` and the cost's one vector later."""
    psi, lam, cost = _load(state, at), _load(adjoint, at), costs[cost_at]
    first, second, third = (_flipped(psi, 1 << qubit) for qubit in range(LANE_QUBITS))
    sums[slot] += _overlap(lam, (first[0] + second[0] + third[0], first[1] + second[1] + third[1]))
    phase = _phase(cost, turns, error, scale)
    psi, lam = _times(_shear_lanes(psi, t), phase), _times(_shear_lanes(lam, t), phase)
    sums[slot + LANES] = _overlap(lam, psi).fma(cost, sums[slot + LANES])
    _store(state, at, psi)
    _store(adjoint, at, lam)


def _orbit(at: Index, stride: Index, qubits: int, plane: int) -> list[Index]:
    """The 2^qubits vectors that mix only with each other: real parts at even corners and imaginary at odd, or
    the other way round.
    """
    return [at + stride * corner + LANES * ((corner.bit_count() + plane) % 2) for corner in range(2**qubits)]


def _is_real(corner: int, plane: int) -> bool:
    return (corner.bit_count() + plane) % 2 == 0


def _mix_orbit(memory: Memory, places: list[Index], values: list[Vector], plane: int, t: Vector, scale: Vector) -> None:
    for qubit in range(len(places).bit_length() - 1):
        values = [values[k ^ (1 << qubit)].fma(t if _is_real(k, plane) else -t, own) for k, own in enumerate(values)]
    for place, value in zip(places, values, strict=True):
        memory[place] = value * scale


def mixer(qubits: int) -> Callable[[tuple[Any, ...]], None]:
    """The mixer on `qubits` qubits whose strides are stride, 2·stride, and so on."""

    def mix(state: Memory, at: Index, stride: Index, t: Vector, scale: Vector) -> None:
        for plane in (0, 1):
            places = _orbit(at, stride, qubits, plane)
            _mix_orbit(state, places, [state[place] for place in places], plane, t, scale)

    return traced(mix)


def unmixer(qubits: int) -> Callable[[tuple[Any, ...]], None]:
    def undo(
        state: Memory, adjoint: Memory, at: Index, stride: Index, t: Vector, scale: Vector, sums: Memory, slot: Index
    ) -> None:
        overlaps = []
        for plane in (0, 1):
            places = _orbit(at, stride, qubits, plane)
            psi, lam = [state[place] for place in places], [adjoint[place] for place in places]
            for k, own in enumerate(lam):
                neighbours = [psi[k ^ (1 << qubit)] for qubit in range(qubits)]
                overlaps.append((own if _is_real(k, plane) else -own) * sum(neighbours[1:], neighbours[0]))
            _mix_orbit(state, places, psi, plane, t, scale)
            _mix_orbit(adjoint, places, lam, plane, t, scale)
        while len(overlaps) > 1:
            overlaps = [a + b for a, b in zip(overlaps[::2], overlaps[1::2], strict=True)]
        sums[slot] += overlaps[0]

    return traced(undo)


def _reflect(state: Memory, at: Index, opposite: Index, t: Vector, scale: Vector) -> None:
    near, far = _load(state, at), _load(state, opposite)
    for place, own, other in ((at, near, far), (opposite, far, near)):
        re, im = _shear(own, _flipped(other, LANES - 1), t)
        _store(state, place, (re * scale, im * scale))


reflect = traced(_reflect)


@traced
def undo_reflect(
    state: Memory, adjoint: Memory, at: Index, opposite: Index, t: Vector, scale: Vector, sums: Memory, slot: Index
) -> None:
    for own, other in ((at, opposite), (opposite, at)):
        sums[slot] += _overlap(_load(adjoint, own), _flipped(_load(state, other), LANES - 1))
    _reflect(state, at, opposite, t, scale)
    _reflect(adjoint, at, opposite, t, scale)


@traced
def weigh_unit(state: Memory, at: Index, values: Memory, value_at: Index, sums: Memory, slot: Index) -> None:
    re, im = _load(state, at)
    sums[slot] += re.fma(re, im * im) * values[value_at]


@traced
def observe_unit(state: Memory, adjoint: Memory, at: Index, values: Memory, value_at: Index) -> None:
    re, im = _load(state, at)
    _store(adjoint, at, (re * values[value_at], im * values[value_at]))
