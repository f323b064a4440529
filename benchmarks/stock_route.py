"""A knapsack file solved the usual way: MinimumEigenOptimizer, its own QAOA, Aer's sampler and 100 COBYLA steps."""

import sys

import numpy as np
from qiskit import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_optimization.algorithms import MinimumEigenOptimizer
from qiskit_optimization.applications import Knapsack
from qiskit_optimization.minimum_eigensolvers import QAOA
from qiskit_optimization.optimizers import COBYLA
from qiskit_optimization.utils import algorithm_globals

if __name__ == "__main__":
    (_, capacity), *items = np.loadtxt(sys.argv[1], dtype=int).tolist()
    algorithm_globals.random_seed = seed = int(sys.argv[2])
    program = Knapsack(
        [profit for profit, _ in items], [weight for _, weight in items], capacity
    ).to_quadratic_program()
    manager = generate_preset_pass_manager(1, AerSimulator())
    qaoa = QAOA(SamplerV2(default_shots=4096, seed=seed), COBYLA(maxiter=100), reps=3, pass_manager=manager)
    print(MinimumEigenOptimizer(qaoa).solve(program).fval)
