"""Runs on IBM Quantum: estimate, ask, submit, collect. The ledger makes each step safe to repeat."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from qaoa_qubo.backends.device import DeviceBackend
from qaoa_qubo.backends.ibm.budget import JOB_OVERHEAD_SECONDS, Cost, Order, Spending, pack
from qaoa_qubo.backends.ibm.client import Connection
from qaoa_qubo.backends.ibm.ledger import Job, Ledger
from qaoa_qubo.run.angles import Angles
from qaoa_qubo.run.counts import table_of
from qaoa_qubo.run.execute import model_of, scorer_of
from qaoa_qubo.run.outlook import outlook_of
from qaoa_qubo.run.parts import add_shots, new_record
from qaoa_qubo.run.qaoa_run import QaoaRun
from qaoa_qubo.run.record import Execution, Record, Seeds
from qaoa_qubo.run.task import Task
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.errors import NotApplicableError, RunError
from qaoa_qubo.support.plain import as_json

_FORECASTS = 3


@dataclass(frozen=True)
class _Circuit(Order):
    run: QaoaRun
    draft: Record

    @property
    def stored_draft(self) -> Any:
        return as_json(msgspec.structs.replace(self.draft, circuit=self.routed.summary))


class Hardware:
    def __init__(self, folder: Path, spending: Spending) -> None:
        self.spending, self.ledger = spending, Ledger(folder)
        self.connection = Connection(self.ledger)

    def _standing_jobs(self) -> dict[str, Job]:
        """The job that answers for each key. A failed one does too, until the user asks to pay for another."""
        void = ("failed", "cancelled") if self.spending.retry_failed else ()
        return {key: job for key, job in self.ledger.latest().items() if job.state not in void}

    def unsent(self, tasks: Sequence[Task]) -> list[Task]:
        self.connection.recover()
        sent = self._standing_jobs()
        return [task for task in tasks if task.id not in sent]

    @property
    def _budget_left(self) -> float:
        budget = self.spending.max_qpu_seconds
        return math.inf if budget is None else budget - self.ledger.spent

    def _route(self, drafts: Sequence[tuple[Task, Record]]) -> tuple[list[_Circuit], list[Record]]:
        """The circuits, and records for the runs that have none. An untrained draft gets stand-in angles."""
        runs, circuits, refused = [], [], []
        for task, draft in drafts:
            try:
                runs.append((QaoaRun(task, model_of(task)), draft))
            except NotApplicableError as error:
                refused.append(new_record(task, "skipped", str(error)))
        widest = max((run.ansatz.num_qubits for run, _ in runs), default=0)
        for run, draft in runs:
            try:
                if run.ansatz.num_qubits:
                    circuits.append(self._circuit(run, draft, widest))
            except NotApplicableError as error:
                refused.append(new_record(run.task, "skipped", str(error)))
        return circuits, refused

    def _circuit(self, run: QaoaRun, draft: Record, widest: int) -> _Circuit:
        settings, backend = run.settings, run.backend
        assert isinstance(backend, DeviceBackend)
        device = backend.find_device(self.connection, widest)
        angles = [0.5 / run.trainer.units.field] * settings.depth, [-0.4] * settings.depth
        if draft.training:
            angles = draft.training.gammas, draft.training.betas
        jobs = settings.iterations if settings.train_on == "backend" else 0
        circuits = jobs * (2 if settings.optimizer == "spsa" else 1)
        routed = backend.routed(run.ansatz, *angles, device)
        return _Circuit(backend, device, routed, settings.num_shots, jobs, circuits, run, draft)

    def estimate(self, tasks: Sequence[Task]) -> Cost:
        """What these runs would cost, with nothing trained, written or sent."""
        sent = self._standing_jobs()
        return _cost_of(self._route([(task, new_record(task)) for task in tasks if task.id not in sent])[0])

    def submit(self, drafts: Sequence[tuple[Task, Record]]) -> Iterator[Record]:
        """Send what the budget covers. Yields the records of the runs that will not be sent."""
        affordable, refused = self._route(drafts)
        yield from refused
        while affordable and self._still_to_pay(affordable) > self._budget_left:
            reason = f"it would pass the budget of {self.spending.max_qpu_seconds:g} QPU seconds"
            yield new_record(affordable.pop().run.task, "skipped", reason)
        if not affordable:
            return
        self.spending.authorise(_cost_of(affordable))
        self.connection.check_quota(self._still_to_pay(affordable))
        packs = pack([self._trained(circuit) if circuit.loop_jobs else circuit for circuit in affordable])
        estimates = [JOB_OVERHEAD_SECONDS + sum(circuit.seconds for circuit in circuits) for circuits in packs]
        # Each job is capped at its share of the budget, so together they cannot pass it even if all overrun.
        stretch = self._budget_left / sum(estimates)
        for circuits, seconds in zip(packs, estimates, strict=True):
            first, stored = circuits[0], {circuit.draft.id: circuit.stored_draft for circuit in circuits}
            job = Job(first.device.name, None, list(stored), first.shots, seconds, stored)
            self._send(job, first.device, first, [circuit.routed.circuit for circuit in circuits], stretch * seconds)

    def _still_to_pay(self, circuits: Sequence[_Circuit]) -> float:
        """An earlier command may have sent part of these runs' training loops."""
        ids = {circuit.draft.id for circuit in circuits}
        paid = (job for job in self.ledger.jobs if job.counts and job.keys[0].partition(":")[0] in ids)
        return Cost.of(circuits).estimated_qpu_seconds - sum(job.estimated_seconds for job in paid)

    def _send(self, job: Job, mode: Any, like: _Circuit, circuits: list[Any], max_seconds: float) -> None:
        if job.estimated_seconds > max_seconds + 0.1:
            raise RunError(
                f"stopped at the budget of {self.spending.max_qpu_seconds:g} QPU seconds; raise it to go on from here"
            )
        self.connection.submit(job, mode, like.device, circuits, like.backend.sampler_options, max_seconds)

    def _trained(self, circuit: _Circuit) -> _Circuit:
        """The shot-based loop. It is deterministic, so after a kill it replays the ledger up to where it stopped."""
        run, device, draft = circuit.run, circuit.device, circuit.draft
        # Paid steps are replayed from the start and the seed that they were made with, whatever today's would be.
        if (first := self._standing_jobs().get(f"{draft.id}:1")) and draft.id in first.drafts:
            draft = msgspec.convert(first.drafts[draft.id], Record)
        elif first:
            draft.seeds = Seeds(run.task.first_release_seed, draft.seeds.sampling)
        assert draft.training
        with ExitStack() as stack:
            modes: list[Any] = []

            def sample(angle_sets: Sequence[Angles], call: int) -> list[Array]:
                job = self._standing_jobs().get(key := f"{draft.id}:{call}")
                if job is None:
                    if not modes:
                        modes.append(stack.enter_context(self.connection.session(device, self._budget_left)))
                    seconds = JOB_OVERHEAD_SECONDS + len(angle_sets) * circuit.seconds
                    start = {draft.id: as_json(draft)} if call == 1 else {}
                    job = Job(device.name, None, [key], circuit.shots, seconds, start)
                    routed = [circuit.backend.routed(run.ansatz, *angles, device).circuit for angles in angle_sets]
                    self._send(job, modes[0], circuit, routed, self._budget_left)
                self.connection.collect(job, wait=True)
                if job.counts is None:
                    raise RunError(_failure(job))
                return [np.repeat(*table_of(counts), axis=0) for counts in job.counts]

            training = run.trainer.on_backend(draft.training, sample, draft.seeds.training)
        routed_again = circuit.backend.routed(run.ansatz, training.gammas, training.betas, device)
        return replace(circuit, routed=routed_again, draft=msgspec.structs.replace(draft, training=training))

    def collect(self, tasks: Sequence[Task]) -> Iterator[Record]:
        """Records for the runs whose jobs have ended. Without `wait`, the others stay pending."""
        latest, seen = self.ledger.latest(), set()
        for task in tasks:
            if (job := latest.get(task.id)) is None:
                continue
            if job.tag not in seen:
                seen.add(job.tag)
                self.connection.collect(job, wait=self.spending.wait)
            if job.state == "submitted":
                continue
            record = msgspec.convert(job.drafts[task.id], Record)
            record.execution = Execution(
                backend=task.settings.backend,
                device=job.device,
                job_id=job.job_id,
                job_circuits=len(job.keys),
                job_usage_seconds=job.usage_seconds,
            )
            if job.counts is None:
                record.status, record.reason = "failed", _failure(job)
            else:
                add_shots(record, scorer_of(task, record), job.counts[job.keys.index(task.id)])
                record.status = "done"
            yield record


def _cost_of(circuits: Sequence[_Circuit]) -> Cost:
    """With a forecast for the few circuits of lowest fidelity. Untrained ones get a ramp from depth 1."""
    outlooks = []
    for circuit in sorted(circuits, key=lambda each: each.routed.summary.estimated_fidelity or 0)[:_FORECASTS]:
        trainer = circuit.run.trainer
        training = circuit.draft.training or (trainer.train() if trainer.has_angles else trainer.ramp())
        outlooks.append(outlook_of(circuit.run.ansatz, circuit.routed, (training.gammas, training.betas)))
    worst = min(
        outlooks, key=lambda each: (not each.warning, each.signal_kept is None, each.signal_kept or 0), default=None
    )
    return replace(Cost.of(circuits), **worst._asdict()) if worst else Cost.of(circuits)


def _failure(job: Job) -> str:
    ending = "was cancelled" if job.state == "cancelled" else f"failed ({job.reason or 'IBM gave no reason'})"
    return f"job {job.job_id} {ending}; to pay for another try, add --retry-failed"
