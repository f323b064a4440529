"""Bounds that follow from the rows, and the rows that are left to penalise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qaoa_qubo.modelling.integer_program import IntegerProgram
from qaoa_qubo.support.arrays import Array

_MAX_ROUNDS = 200  # bounds can creep one step a round; any round's bounds are valid


def tighten_bounds(program: IntegerProgram) -> tuple[Array, Array] | None:
    """The bounds that single rows imply, applied until nothing moves. None if they contradict each other."""
    entries = program.matrix.tocoo()
    # Every row becomes two of the form a·x ≤ b.
    row = np.concatenate([entries.row, entries.row + len(program.rows)])
    column = np.concatenate([entries.col, entries.col])
    coefficient = np.concatenate([entries.data, -entries.data])
    limit = np.concatenate([program.rows.upper, -program.rows.lower])
    lower, upper = program.lower.copy(), program.upper.copy()
    for _ in range(_MAX_ROUNDS):
        least = coefficient * np.where(coefficient > 0, lower[column], upper[column])
        unbounded = np.isinf(least)
        least[unbounded] = 0
        others = np.bincount(row, least, len(limit))[row] - least
        usable = (np.bincount(row, unbounded, len(limit))[row] == unbounded) & np.isfinite(limit[row])
        room = (limit[row] - others)[usable] // np.abs(coefficient[usable])
        rising = coefficient[usable] > 0
        before = lower.copy(), upper.copy()
        np.minimum.at(upper, column[usable][rising], room[rising])
        np.maximum.at(lower, column[usable][~rising], -room[~rising])
        if (lower > upper).any():
            return None
        if np.array_equal(before, (lower, upper)):
            break
    return lower + 0.0, upper + 0.0


@dataclass(frozen=True, eq=False)
class ActiveRow:
    """low ≤ a·(x − lower bounds) ≤ high in coprime integers, over the variables that are not fixed."""

    name: str
    variables: Array
    coefficients: Array
    low: int
    high: int
    least: int  # the range that the left side can reach
    greatest: int
    scale: float


def active_rows(program: IntegerProgram, lower: Array, upper: Array) -> Iterator[ActiveRow]:
    """The rows that some point within the bounds breaks. One that no point meets has low > high."""
    matrix, rows = program.matrix, program.rows
    least, greatest = program.activity(lower, upper)
    base = matrix @ lower
    for r in np.flatnonzero((least < rows.lower) | (greatest > rows.upper) | (rows.lower > rows.upper)):
        span = slice(matrix.indptr[r], matrix.indptr[r + 1])
        free = (upper > lower)[matrix.indices[span]]
        coefficients = matrix.data[span][free].astype(np.int64)
        divisor = math.gcd(*coefficients.tolist()) or 1
        floor, ceiling = int(least[r] - base[r]) // divisor, int(greatest[r] - base[r]) // divisor
        low = -(int(base[r] - max(rows.lower[r], least[r])) // divisor)
        high = int(min(rows.upper[r], greatest[r]) - base[r]) // divisor
        variables = matrix.indices[span][free]
        scale = float(rows.scales[r]) / divisor
        yield ActiveRow(rows.names[r], variables, coefficients // divisor, low, high, floor, ceiling, scale)
