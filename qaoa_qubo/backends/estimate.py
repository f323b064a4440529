"""Expected scores at any size, with no state and no shots."""

import numpy as np

from qaoa_qubo.backends.backend import Backend, Expectation, Outcome, Request
from qaoa_qubo.qaoa.ansatz import Ansatz
from qaoa_qubo.simulator.messages.accuracy import accuracy_of
from qaoa_qubo.simulator.messages.engine import Messages
from qaoa_qubo.simulator.simulator import Simulator
from qaoa_qubo.support.arrays import Array


class Estimate(Backend):
    spellings = {"estimate": "means from messages at any size, with their error; no state and no shots"}
    runs_circuits = False
    trains_on_state = False

    def check_size(self, ansatz: Ansatz, simulator: Simulator, depth: int) -> None:
        Messages(ansatz.qubo, mixer=ansatz.mixer).check(depth, gradients=False)

    def run(self, request: Request) -> Outcome:
        engine, rng = Messages(request.ansatz.qubo, mixer=request.ansatz.mixer), np.random.default_rng(request.seed)
        accuracy = accuracy_of(engine, request.gammas, request.betas, rng)

        def draw() -> Array:
            from qaoa_qubo.simulator.messages.draws import draw_bits

            return draw_bits(engine.graph, accuracy.moments, rng)

        method = "closed form" if len(request.gammas) == 1 and engine.mixer is None else "messages"
        return Outcome(expectation=Expectation(method, accuracy, draw))
