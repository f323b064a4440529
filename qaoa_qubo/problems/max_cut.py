"""Weighted max cut: max Σ w_uv (x_u + x_v − 2 x_u x_v)."""

from typing import Any

import numpy as np

from qaoa_qubo.algebra.quadratic import linear, products
from qaoa_qubo.modelling.formulation import Formulation, direct_formulation
from qaoa_qubo.modelling.graph import GraphProblem
from qaoa_qubo.modelling.integer_program import IntegerProgram, binary_program
from qaoa_qubo.modelling.problem import chosen
from qaoa_qubo.support.arrays import Array


class MaxCut(GraphProblem):
    """Split the vertices in two so that the edges between the sides weigh most. A solution is both sides."""

    kind = "max-cut"
    formulations = ("natural",)
    sense = "max"

    def build_program(self) -> IntegerProgram:
        graph = self.graph
        touched = linear(np.arange(graph.order), -graph.incident_sums(graph.weights))
        return binary_program(graph.names, touched + products(graph.edges[:, 0], graph.edges[:, 1], 2 * graph.weights))

    def build_formulation(self, name: str, piece: tuple[int, int] | None) -> Formulation:
        return direct_formulation(name, self.program.names, self.program.cost, {})

    def describe(self, solution: Array) -> list[list[Any]]:
        return [chosen(self.graph.labels, solution == side) for side in (0, 1)]

    def drawing(self, solution: Array) -> dict[str, Any] | None:
        return self.graph.drawing(solution + 1, solution[self.graph.edges].sum(axis=1) == 1)
