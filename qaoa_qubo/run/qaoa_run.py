"""The QAOA half of a run: train the angles, then get results from the backend."""

import itertools
import time
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace

from qaoa_qubo.backends.backend import Outcome, Request
from qaoa_qubo.devices.routing import CircuitSummary
from qaoa_qubo.penalties.model import Model
from qaoa_qubo.qaoa.schedules import stretch
from qaoa_qubo.qaoa.shot_training import tail_mean, train_on_shots
from qaoa_qubo.qaoa.training import PROTOCOL, Trained, Units, linear_ramp, train
from qaoa_qubo.qaoa.variants import make_ansatz
from qaoa_qubo.run.counts import counts_of, table_of
from qaoa_qubo.run.parts import add_shots
from qaoa_qubo.run.record import Execution, Record, Scores, Training
from qaoa_qubo.run.scoring import BASELINE_SHOTS, MAX_EXACT_BITS, Scorer
from qaoa_qubo.run.task import Task, seed_of
from qaoa_qubo.simulator.distribution import Distribution
from qaoa_qubo.simulator.simulator import Simulator
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.errors import TooLargeError
from qaoa_qubo.support.limits import check_memory

Angles = tuple[list[float], list[float]]
Sampler = Callable[[Sequence[Angles], int], list[Array]]  # shots for each set of angles, in the k-th call

_MAX_EXACT_SCORING_BITS = 28


class QaoaRun:
    def __init__(self, task: Task, model: Model) -> None:
        self.task, self.settings, self.backend = task, task.settings, task.settings.runs_on
        self.ansatz = make_ansatz(model, self.settings.mixer)
        self.simulator = Simulator(self.ansatz.qubo, cvar=self.settings.cvar, mixer=self.ansatz.mixer)
        self.units, self.seeds = Units.of(self.ansatz.qubo), task.seeds(self.ansatz.qubo)

    @cached_property
    def _is_trainable(self) -> bool:
        return self._closed_form_suffices or self.simulator.state_vector.can_do(self.settings.depth)

    @property
    def _closed_form_suffices(self) -> bool:
        return self.simulator.closed_form.can_do(self.settings.depth)

    def check(self, *, energy_suffices: bool) -> None:
        """Refuse a run that cannot finish, before any time goes into it."""
        settings, qubits = self.settings, self.ansatz.num_qubits
        check_memory(
            8 * settings.num_shots * qubits, f"{settings.num_shots:,} shots of {qubits:,} qubits", "take fewer shots"
        )
        if self.backend.runs_circuits or not (energy_suffices and self._closed_form_suffices):
            self.backend.check_size(self.ansatz, self.simulator)
        self.check_training()

    def check_training(self) -> None:
        settings = self.settings
        untrained = settings.angles or settings.train_on == "backend" or settings.schedule == "linear-ramp"
        if not (untrained or self._closed_form_suffices):
            self.simulator.state_vector.check(gradients=True)

    def train(self, earlier: Training | None) -> Training:
        settings, start = self.settings, time.perf_counter()
        if settings.angles:
            gammas, betas = (stretch(angles, settings.depth).tolist() for angles in settings.angles)
            source, trained = "transferred", Trained(gammas, betas)
        elif settings.train_on == "simulator" and self._is_trainable:
            source = "simulator"
            trained = train(
                self.simulator,
                settings.depth,
                schedule=settings.schedule,
                restarts=settings.restarts,
                seed=self.seeds.training,
                earlier=trained_from(earlier) if earlier else None,
            )
        else:
            source, trained = "untrained ramp", linear_ramp(train(Simulator(self.ansatz.qubo), 1), settings.depth)
        spent = time.perf_counter() - start + (earlier.seconds if earlier and source == "simulator" else 0)
        return self._training_part(trained, source, spent)

    def _training_part(self, trained: Trained, source: str, seconds: float) -> Training:
        return Training(
            source=source,
            protocol=PROTOCOL,
            scale=self.units.field,
            gammas=[gamma / self.units.field for gamma in trained.gammas],
            betas=trained.betas,
            normalised_gammas=trained.gammas,
            energy=trained.energy,
            evaluations=trained.evaluations,
            seconds=seconds,
            shortcuts=self.simulator.engine(trained.depth).shortcuts if source == "simulator" else [],
            trace=trained.trace,
            landscape=trained.landscape,
        )

    def train_on_backend(self, start: Training, sampler: Sampler, seed: int) -> Training:
        qubo, settings, began, calls = self.ansatz.qubo, self.settings, time.perf_counter(), itertools.count(1)

        def estimate(points: list[Array]) -> list[float]:
            angles = [
                ((g / self.units.field).tolist(), b.tolist()) for g, b in (point.reshape(2, -1) for point in points)
            ]
            tails = [tail_mean(qubo.energy(shots), settings.cvar) for shots in sampler(angles, next(calls))]
            return [self.units.relative(tail) for tail in tails]

        trained = train_on_shots(trained_from(start), estimate, settings.optimizer, settings.iterations, seed)
        return self._training_part(trained, "backend", time.perf_counter() - began)

    def baseline(self, scorer: Scorer) -> Scores | None:
        """The scores of the initial state, where that is not uniform."""
        if self.ansatz.mixer is None:
            return None
        factors = [([factor.axis], factor.initial**2) for factor in self.ansatz.mixer.factors()]
        initial = Distribution(self.ansatz.num_qubits, factors)
        if scorer.num_bits <= MAX_EXACT_BITS:
            return scorer.of_probabilities(initial.marginal(scorer.decoder.decision_bits))
        shots = initial.sample(BASELINE_SHOTS, np.random.default_rng(seed_of(self.seeds.training, "initial")))
        return scorer.of_shots(*table_of(counts_of(shots)))

    def sample(self, record: Record, training: Training, scorer: Scorer) -> None:
        """Complete `record`, or leave it pending if its backend is paid for."""
        settings = self.settings
        record.training, record.execution = training, Execution(backend=settings.backend)
        record.circuit = CircuitSummary(*self.ansatz.two_qubit_cost(settings.depth), routing="none")
        if training.source == "untrained ramp" and settings.train_on == "simulator":
            record.notes.append("the state does not fit in memory, so the ramp follows from depth 1 and is not trained")
        if not self.ansatz.num_qubits:
            record.notes.append("presolve fixed every variable, so no circuit was run")
            add_shots(record, scorer, {"": settings.num_shots})
            return
        if self.backend.spends:
            record.status = "pending"
            return
        if settings.train_on == "backend":
            record.training = training = self.train_on_backend(training, self._loop_shots, record.seeds.training)
        try:
            outcome = self._outcome((training.gammas, training.betas), record.seeds.sampling)
        except TooLargeError as error:
            if self.backend.runs_circuits:
                raise
            record.notes.append(f"only the energy is given, from the depth-1 closed form, since {error}")
            record.training = replace(training, energy=self.simulator.energy(training.gammas, training.betas))
        else:
            self._keep(record, outcome, scorer)

    def _outcome(self, angles: Angles, seed: int) -> Outcome:
        return self.backend.run(Request(self.ansatz, self.simulator, *angles, self.settings.num_shots, seed))

    def _loop_shots(self, angle_sets: Sequence[Angles], call: int) -> list[Array]:
        outcomes = (self._outcome(angles, seed_of(self.seeds.sampling, call, k)) for k, angles in enumerate(angle_sets))
        return [outcome.shots for outcome in outcomes if outcome.shots is not None]

    def _keep(self, record: Record, outcome: Outcome, scorer: Scorer) -> None:
        record.notes += outcome.notes
        record.circuit = outcome.circuit or record.circuit
        record.execution = Execution(
            backend=self.settings.backend,
            shortcuts=UNSET if outcome.shortcuts is None else outcome.shortcuts,
            bond_limit=self.settings.effective.get("bond_limit", UNSET),
            device=outcome.device or UNSET,
        )
        if outcome.distribution and scorer.num_bits <= _MAX_EXACT_SCORING_BITS:
            record.metrics = scorer.of_probabilities(outcome.distribution.marginal(scorer.decoder.decision_bits))
        elif outcome.distribution:
            record.notes.append(
                "there are too many solutions to score each, so the metrics come from shots of the exact state"
            )
        if outcome.shots is not None:
            add_shots(record, scorer, counts_of(outcome.shots))


def trained_from(part: Training) -> Trained:
    return Trained(part.normalised_gammas, part.betas, part.energy, part.evaluations, part.trace, part.landscape)
