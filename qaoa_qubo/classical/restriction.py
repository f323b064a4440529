"""Any integer program cut down: some variables stay free, and the others keep their values in a random solution."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from qaoa_qubo.algebra.quadratic import Entries, linear, products, total
from qaoa_qubo.modelling.domain_wall import DOMAIN_WALL
from qaoa_qubo.modelling.encodings import INEQUALITY_FORMS
from qaoa_qubo.modelling.formulation import Formulation
from qaoa_qubo.modelling.integer_program import IntegerProgram, Monomial, Rows, selection
from qaoa_qubo.modelling.penalise import penalise
from qaoa_qubo.modelling.problem import Bound, Problem, share_of
from qaoa_qubo.modelling.sampling import neighbourhood
from qaoa_qubo.support.arrays import Array


class Restriction(Problem):
    kind = "restriction"
    source = "program"
    formulations = (*INEQUALITY_FORMS, "natural", DOMAIN_WALL)

    def __init__(self, whole: Problem, solution: Array, share: float, rng: np.random.Generator) -> None:
        self.whole, self.sense, program = whole, whole.sense, whole.program
        parts = program.cost.matrices(program.size)
        links = sparse.vstack([program.matrix, parts.forms])
        adjacency = sparse.block_array([[parts.products, links.T], [links, None]])
        self.free = neighbourhood(adjacency, program.size, share_of(program.size, share), rng)
        self.fixed = np.where(np.isin(np.arange(program.size), self.free), 0.0, solution)

    def build_program(self) -> IntegerProgram:
        whole, free = self.whole.program, self.free
        matrix, base = whole.matrix[:, free], whole.matrix @ self.fixed
        used = np.flatnonzero(np.diff(matrix.indptr))
        limits = (whole.rows.lower - base)[used], (whole.rows.upper - base)[used]
        rows = Rows(
            Entries.of_matrix(matrix[used]), *limits, tuple(whole.rows.names[r] for r in used), whole.rows.scales[used]
        )
        terms = [self._restricted(monomial) for monomial in whole.monomials]
        cost = total(
            [
                whole.cost.substitute(selection(whole.size, free), self.fixed),
                linear([], [], sum(value for factors, value in terms if not factors)),
                *(linear(factors, value) for factors, value in terms if len(factors) == 1),
                *(products(factors[0], factors[1], value) for factors, value in terms if len(factors) == 2),
            ]
        )
        higher = tuple(term for term in terms if len(term[0]) > 2)
        return IntegerProgram([whole.names[k] for k in free], whole.lower[free], whole.upper[free], cost, rows, higher)

    def _restricted(self, monomial: Monomial) -> Monomial:
        factors, is_free = np.array(monomial[0]), np.isin(monomial[0], self.free)
        value = monomial[1] * float(self.fixed[factors[~is_free]].prod())
        return tuple(np.searchsorted(self.free, factors[is_free]).tolist()), value

    def build_formulation(self, name: str, piece: tuple[int, int] | None) -> Formulation:
        return penalise(self.program, name if name in (*INEQUALITY_FORMS, DOMAIN_WALL) else "binary")

    def tight_bound(self, formulation: Formulation) -> Bound | None:
        """The whole problem's, so that a rule gives like weights in both. No verdict rests on it."""
        name = formulation.name if formulation.name in self.whole.formulations else None
        bound = self.whole.tight_bound(self.whole.formulation(name))
        return bound if bound is None or isinstance(bound, int | float) else max(bound.values(), default=None)

    def describe(self, solution: Array) -> dict[str, int]:
        return {name: int(value) for name, value in zip(self.program.names, solution, strict=True)}

    def content(self) -> Iterable[Any]:
        return self.whole.fingerprint, self.free, self.fixed

    def summary(self) -> str:
        return f"{len(self.free)} of {len(self.fixed)} variables"
