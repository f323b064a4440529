"""Problems whose solution is a permutation matrix: assignment and the travelling salesman."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qaoa_qubo.algebra.quadratic import Quadratic, linear, products
from qaoa_qubo.modelling.domain_wall import DOMAIN_WALL, WALLS, wall_bound
from qaoa_qubo.modelling.formulation import Formulation
from qaoa_qubo.modelling.integer_program import IntegerProgram, binary_program, sum_rows
from qaoa_qubo.modelling.problem import Bound, Problem, item_labels, share_of
from qaoa_qubo.modelling.repairs import nearest_permutations
from qaoa_qubo.support.arrays import Array, finite_array
from qaoa_qubo.support.errors import InputError
from qaoa_qubo.support.limits import MAX_COUPLINGS, check_size


class PermutationProblem(Problem):
    """Every bound rests on one argument. With no negative cost, clearing a bit of a crowded row or column
    raises neither the cost nor the penalty. What is left is a partial permutation, and each bit that completes
    it removes a penalty of 2.

    With domain walls every row adds up to 1, so half of Σ |column − 1| counts the rows that must move. Mending a wall
    adds at most one to them, and a move costs at most twice the bound.
    """

    formulations = ("natural", DOMAIN_WALL)
    costs: Array
    table: Array

    @abstractmethod
    def cost(self) -> Quadratic: ...

    @abstractmethod
    def row_bound(self) -> float | None:
        """Half of what one more bit can add to the cost of a partial permutation, or None if a cost is negative."""

    def tight_bound(self, formulation: Formulation) -> Bound | None:
        if (bound := self.row_bound()) is None or formulation.name != DOMAIN_WALL:
            return bound
        return {"columns": bound, WALLS: 2 * bound + wall_bound(self.program.cost, self.table.size, list(self.table))}

    def build_program(self) -> IntegerProgram:
        names = [f"x[{row},{column}]" for row, column in np.ndindex(self.table.shape)]
        rows = sum_rows("rows", self.table, 1, 1), sum_rows("columns", self.table.T, 1, 1)
        return binary_program(names, self.cost(), *rows)

    def repair(self, solutions: Array) -> Array:
        return nearest_permutations(solutions[:, self.table]).reshape(solutions.shape)


class Assignment(PermutationProblem):
    """Give each row of a square cost table a column of its own. A solution lists the (row, column) pairs."""

    kind = "assignment"
    source = "cost-matrix"

    def __init__(self, costs: ArrayLike) -> None:
        self.costs = _square(costs, "the costs", nonnegative=False)
        self.table = np.arange(self.costs.size).reshape(self.costs.shape)

    def cost(self) -> Quadratic:
        return linear(self.table, self.costs)

    def row_bound(self) -> float | None:
        return float(self.costs.max()) / 2 if self.costs.min() >= 0 else None

    def cut_down(self, share: float, rng: np.random.Generator) -> Problem:
        rows, columns = (rng.permutation(len(self.costs))[: share_of(len(self.costs), share)] for _ in range(2))
        return Assignment(self.costs[np.ix_(rows, columns)])

    def describe(self, solution: Array) -> Any:
        return np.argwhere(solution[self.table]).tolist()

    def content(self) -> Iterable[Any]:
        return (self.costs,)

    def summary(self) -> str:
        return f"{len(self.costs)} by {len(self.costs)}"


class TravellingSalesman(PermutationProblem):
    """The shortest round trip. The first city is fixed, and bit x_ct puts another city c at stop t."""

    kind = "travelling-salesman"
    source = "distances"

    def __init__(self, distances: ArrayLike, names: Iterable[Any] | None = None) -> None:
        self.costs = _square(distances, "the distances", nonnegative=True)
        np.fill_diagonal(self.costs, 0)
        others = len(self.costs) - 1
        if others < 1:
            raise InputError("a round trip needs at least two cities")
        check_size(others**3, MAX_COUPLINGS, "couplings")
        self.labels = item_labels(names, others + 1, "cities")
        self.table = np.arange(others**2).reshape(others, others)

    def cost(self) -> Quadratic:
        out, back = linear(self.table[:, 0], self.costs[0, 1:]), linear(self.table[:, -1], self.costs[1:, 0])
        legs = products(self.table[:, None, :-1], self.table[None, :, 1:], self.costs[1:, 1:, None])
        return out + legs + back

    def row_bound(self) -> float:
        return float(self.costs.max())

    def cut_down(self, share: float, rng: np.random.Generator) -> Problem:
        cities = rng.permutation(len(self.costs))[: share_of(len(self.costs), share, 2)]
        return TravellingSalesman(self.costs[np.ix_(cities, cities)])

    def describe(self, solution: Array) -> list[Any]:
        return [self.labels[0], *(self.labels[city + 1] for _, city in np.argwhere(solution[self.table.T]))]

    def content(self) -> Iterable[Any]:
        return self.costs, [str(label) for label in self.labels]

    def summary(self) -> str:
        return f"{len(self.costs)} cities"


def _square(values: ArrayLike, what: str, *, nonnegative: bool) -> Array:
    table = finite_array(values, what, ndim=2, nonnegative=nonnegative)
    if table.shape[0] != table.shape[1] or not table.size:
        raise InputError(f"{what} must be a square table, not {table.shape[0]} by {table.shape[1]}")
    return table
