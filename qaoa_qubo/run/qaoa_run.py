"""The QAOA half of a run: train the angles, then get shots from the backend."""

import itertools
import time
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qaoa_qubo.backends import aer, fake
from qaoa_qubo.backends.names import is_device, is_ibm
from qaoa_qubo.devices import routing
from qaoa_qubo.devices.suppression import sampler_options
from qaoa_qubo.penalties.model import Model
from qaoa_qubo.qaoa import training
from qaoa_qubo.qaoa.schedules import stretch
from qaoa_qubo.qaoa.shot_training import tail_mean, train_on_shots
from qaoa_qubo.qaoa.training import Trained
from qaoa_qubo.qaoa.variants import make_ansatz
from qaoa_qubo.run.record import Record, add_shots, counts_of, plain, table_of
from qaoa_qubo.run.scoring import BASELINE_SHOTS, MAX_EXACT_BITS, Scorer, Scores
from qaoa_qubo.run.settings import Settings, Task, seed_of
from qaoa_qubo.simulator.distribution import Distribution
from qaoa_qubo.simulator.simulator import Simulator
from qaoa_qubo.simulator.state_vector.engine import TOO_LARGE_ADVICE
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.errors import TooLargeError
from qaoa_qubo.support.limits import check_memory

Angles = tuple[list[float], list[float]]
Sampler = Callable[[Sequence[Angles], int], list[Array]]  # shots for each set of angles, in the k-th call

_MAX_EXACT_SCORING_BITS = 28


def suppression(settings: Settings) -> dict[str, object]:
    return sampler_options(
        dynamical_decoupling=settings.dynamical_decoupling,
        twirling=settings.twirling,
        fractional_gates=settings.fractional_gates,
    )


class QaoaRun:
    def __init__(self, task: Task, model: Model) -> None:
        self.task, self.settings = task, task.settings
        self.ansatz = make_ansatz(model, self.settings.mixer)
        self.simulator = Simulator(self.ansatz.qubo, cvar=self.settings.cvar, mixer=self.ansatz.mixer)
        self.units = training.Units.of(self.ansatz.qubo)

    @cached_property
    def simulable(self) -> bool:
        return self.simulator.state_vector.can_do(self.settings.depth)

    @property
    def _closed_form_suffices(self) -> bool:
        return self.simulator.closed_form.can_do(self.settings.depth)

    def check(self, *, energy_suffices: bool) -> None:
        """Refuse a run that cannot finish, before any time goes into it."""
        settings, qubits = self.settings, self.ansatz.num_qubits
        check_memory(
            8 * settings.num_shots * qubits, f"{settings.num_shots:,} shots of {qubits:,} qubits", "take fewer shots"
        )
        if settings.backend.startswith("fake:"):
            routing.check_width(qubits, fake.fake_device(settings.backend, settings.fractional_gates))
        if settings.backend == "aer" or settings.backend.startswith("fake:"):
            aer.check_state_fits(
                qubits, "try --backend exact, which uses the model's structure" if self.simulable else TOO_LARGE_ADVICE
            )
        untrained = settings.angles or settings.train_on == "backend" or settings.schedule == "linear-ramp"
        needs_state = not (untrained or self._closed_form_suffices)
        if settings.backend == "exact":
            needs_state = not (energy_suffices and self._closed_form_suffices)
        if needs_state:
            self.simulator.state_vector.check(gradients=True)

    def train(self, earlier: Record | None) -> Record:
        settings, start = self.settings, time.perf_counter()
        options: dict[str, Any] = {
            "schedule": settings.schedule,
            "restarts": settings.restarts,
            "seed": self.task.seeds["training"],
        }
        if settings.angles:
            gammas, betas = (stretch(angles, settings.depth).tolist() for angles in settings.angles)
            source, trained = "transferred", Trained(gammas, betas)
        elif settings.train_on == "simulator" and (self.simulable or self._closed_form_suffices):
            known = trained_from(earlier) if earlier else None
            source, trained = ("simulator", training.train(self.simulator, settings.depth, earlier=known, **options))
        else:
            first_layer = training.train(Simulator(self.ansatz.qubo), 1)
            source, trained = "untrained ramp", training.linear_ramp(first_layer, settings.depth)
        spent = time.perf_counter() - start + (earlier["seconds"] if earlier and source == "simulator" else 0)
        return self._training_part(trained, source, spent)

    def _training_part(self, trained: Trained, source: str, seconds: float) -> Record:
        return {
            "source": source,
            "protocol": training.PROTOCOL,
            "scale": self.units.field,
            "gammas": [gamma / self.units.field for gamma in trained.gammas],
            "betas": trained.betas,
            "normalised_gammas": trained.gammas,
            "energy": trained.energy,
            "evaluations": trained.evaluations,
            "seconds": seconds,
            "shortcuts": self.simulator.engine(trained.depth).shortcuts if source == "simulator" else [],
            "trace": trained.trace,
            "landscape": trained.landscape,
        }

    def train_on_backend(self, part: Record, sampler: Sampler) -> Record:
        qubo, start, calls = self.ansatz.qubo, time.perf_counter(), itertools.count(1)

        def estimate(points: list[Array]) -> list[float]:
            angles = [
                ((g / self.units.field).tolist(), b.tolist()) for g, b in (point.reshape(2, -1) for point in points)
            ]
            tails = [tail_mean(qubo.energy(shots), self.settings.cvar) for shots in sampler(angles, next(calls))]
            return [self.units.relative(tail) for tail in tails]

        settings = self.settings
        trained = train_on_shots(
            trained_from(part), estimate, settings.optimizer, settings.iterations, self.task.seeds["training"]
        )
        return self._training_part(trained, "backend", time.perf_counter() - start)

    def baseline(self, scorer: Scorer) -> Scores | None:
        """The scores of the initial state, where that is not uniform."""
        if self.ansatz.mixer is None:
            return None
        factors = [([factor.axis], factor.initial**2) for factor in self.ansatz.mixer.factors()]
        initial = Distribution(self.ansatz.num_qubits, factors)
        if scorer.num_bits <= MAX_EXACT_BITS:
            return scorer.of_probabilities(initial.marginal(scorer.decoder.decision_bits))
        shots = initial.sample(BASELINE_SHOTS, np.random.default_rng(seed_of(self.task.id, "initial")))
        return scorer.of_shots(*table_of(counts_of(shots)))

    def sample(self, record: Record, scorer: Scorer) -> None:
        """Complete `record`, or leave it pending if it needs IBM hardware."""
        settings = self.settings
        gates, depth = self.ansatz.two_qubit_cost(settings.depth)
        record["circuit"] = {"two_qubit_gates": gates, "two_qubit_depth": depth, "routing": "none"}
        record["execution"] = {"backend": settings.backend}
        if record["training"]["source"] == "untrained ramp" and settings.train_on == "simulator":
            record["notes"].append(
                "the state does not fit in memory, so the ramp follows from depth 1 and is not trained"
            )
        if not self.ansatz.num_qubits:
            record["notes"].append("presolve fixed every variable, so no circuit was run")
            add_shots(record, scorer, {"": settings.num_shots})
        elif is_ibm(settings.backend):
            record["status"] = "pending"
        elif settings.backend == "exact":
            self._score_exactly(record, scorer)
        else:
            if settings.train_on == "backend":
                record["training"] = self.train_on_backend(
                    record["training"], lambda angles, call: self._shots(record, angles, call)
                )
            if settings.backend == "aer-mps":
                record["execution"]["bond_limit"] = settings.bond_limit
                record["notes"].append(
                    f"the shots may be approximate: their matrix product state has bond limit {settings.bond_limit}"
                )
            add_shots(record, scorer, counts_of(self._shots(record, [angles_of(record)], 0)[0]))

    def _score_exactly(self, record: Record, scorer: Scorer) -> None:
        try:
            distribution = self.simulator.state_vector.distribution(*angles_of(record))
        except TooLargeError as error:
            record["notes"].append(f"only the energy is given, from the depth-1 closed form, since {error}")
            record["training"] = record["training"] | {"energy": self.simulator.energy(*angles_of(record))}
            return
        record["execution"]["shortcuts"] = self.simulator.state_vector.shortcuts
        if scorer.num_bits <= _MAX_EXACT_SCORING_BITS:
            record["metrics"] = plain(scorer.of_probabilities(distribution.marginal(scorer.decoder.decision_bits)))
        else:
            record["notes"].append(
                "there are too many solutions to score each, so the metrics come from shots of the exact state"
            )
        rng = np.random.default_rng(self.task.seeds["sampling"])
        add_shots(record, scorer, counts_of(distribution.sample(self.settings.num_shots, rng)))

    def _shots(self, record: Record, angle_sets: Sequence[Angles], call: int) -> list[Array]:
        settings, shots = self.settings, []
        for index, angles in enumerate(angle_sets):
            seed = seed_of(self.task.id, call, index) if call else self.task.seeds["sampling"]
            if is_device(settings.backend):
                device = fake.fake_device(settings.backend, settings.fractional_gates)
                routed = routing.route(self.ansatz, *angles, device)
                record["circuit"], record["execution"]["device"] = routed.summary(), device.name
                shots.append(fake.sample_fake(routed.circuit, device, settings.num_shots, seed, suppression(settings)))
            else:
                bond_limit = settings.bond_limit if settings.backend == "aer-mps" else None
                circuit = self.ansatz.circuit(*angles)
                shots.append(
                    aer.sample_aer(circuit, settings.num_shots, seed, noise=settings.noise, bond_limit=bond_limit)
                )
        return shots


def angles_of(record: Record) -> Angles:
    return record["training"]["gammas"], record["training"]["betas"]


def trained_from(part: Record) -> Trained:
    return Trained(
        part["normalised_gammas"], part["betas"], part["energy"], part["evaluations"], part["trace"], part["landscape"]
    )
