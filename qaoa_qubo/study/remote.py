"""Runs on IBM Quantum: estimate, ask, submit, collect. The ledger makes each step safe to repeat."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qaoa_qubo.backends.fake import fake_device
from qaoa_qubo.backends.ibm import client as ibm
from qaoa_qubo.backends.ibm.ledger import Job, Ledger
from qaoa_qubo.backends.names import is_ibm
from qaoa_qubo.devices import routing
from qaoa_qubo.run.execute import model_of, scorer_of
from qaoa_qubo.run.qaoa_run import Angles, QaoaRun, angles_of, suppression
from qaoa_qubo.run.record import Record, add_shots, new_record, table_of
from qaoa_qubo.run.settings import Task
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.errors import InputError, NotApplicableError, RunError

_MAX_CIRCUITS = 300
_MAX_OPERATIONS = 2_000_000  # keeps a job's upload well under IBM's 300 MB


@dataclass(frozen=True)
class Spending:
    """Nothing is sent unless `yes`, a budget or `confirm` allows it. The budget covers the whole folder."""

    yes: bool = False
    max_qpu_seconds: float | None = None
    confirm: Callable[[Record], bool] | None = None
    wait: bool = True
    retry_failed: bool = False

    def __post_init__(self) -> None:
        if self.max_qpu_seconds is not None and not 0 <= self.max_qpu_seconds < math.inf:
            raise InputError(f"max_qpu_seconds must be a number of seconds, not {self.max_qpu_seconds!r}")

    def authorise(self, cost: Record) -> None:
        if not (self.yes or self.max_qpu_seconds is not None or (self.confirm and self.confirm(cost))):
            raise InputError(
                f"this would spend about {cost['estimated_qpu_seconds']:.0f} QPU seconds in {cost['jobs']} job(s), "
                "so nothing was sent; allow it with --yes, or set a budget with max_qpu_seconds"
            )


@dataclass(frozen=True)
class _Circuit:
    """A run's circuit, routed for its device."""

    task: Task
    run: QaoaRun
    draft: Record
    device: Any
    routed: routing.Routed

    @property
    def seconds(self) -> float:
        return self.routed.seconds_per_shot * self.task.settings.num_shots

    @property
    def loop(self) -> tuple[int, int]:
        """The jobs and the circuits of shot-based training, which come before the final one."""
        settings = self.task.settings
        jobs = settings.iterations if settings.train_on == "backend" else 0
        return jobs, jobs * (2 if settings.optimizer == "spsa" else 1)

    @property
    def loop_seconds(self) -> float:
        jobs, circuits = self.loop
        return jobs * ibm.JOB_OVERHEAD_SECONDS + circuits * self.seconds


def _pack(circuits: Sequence[_Circuit]) -> list[list[_Circuit]]:
    """Few jobs within IBM's limits. A job has one device, one number of shots and one set of options."""
    packs: dict[str, list[list[_Circuit]]] = defaultdict(lambda: [[]])
    for circuit in circuits:
        settings = circuit.task.settings
        own = packs[repr((circuit.device.name, settings.num_shots, suppression(settings), settings.fractional_gates))]
        grown = [*own[-1], circuit]
        fits = (
            len(grown) <= _MAX_CIRCUITS
            and len(grown) * settings.num_shots * (1.1 if settings.twirling else 1) <= ibm.MAX_EXECUTIONS
            and sum(each.seconds for each in grown) <= ibm.MAX_JOB_SECONDS / 2
            and sum(len(each.routed.circuit) for each in grown) <= _MAX_OPERATIONS / (32 if settings.twirling else 1)
        )
        if fits or not own[-1]:
            own[-1] = grown
        else:
            own.append([circuit])
    return [pack for own in packs.values() for pack in own]


def _cost(circuits: Sequence[_Circuit]) -> Record:
    packs = len(_pack(circuits))
    seconds = packs * ibm.JOB_OVERHEAD_SECONDS + sum(c.seconds + c.loop_seconds for c in circuits)
    return {
        "devices": sorted({c.device.name for c in circuits}),
        "jobs": packs + sum(c.loop[0] for c in circuits),
        "circuits": sum(1 + c.loop[1] for c in circuits),
        "shots": sum((1 + c.loop[1]) * c.task.settings.num_shots for c in circuits),
        "two_qubit_gates": max((c.draft["circuit"]["two_qubit_gates"] for c in circuits), default=0),
        "two_qubit_depth": max((c.draft["circuit"]["two_qubit_depth"] for c in circuits), default=0),
        "estimated_qpu_seconds": round(seconds, 1),
    }


class Hardware:
    def __init__(self, folder: Path, spending: Spending) -> None:
        self.spending, self.ledger = spending, Ledger(folder)
        self.connection = ibm.Connection(self.ledger)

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

    def _route(self, drafts: Sequence[tuple[Task, Record | None]]) -> tuple[list[_Circuit], list[Record]]:
        """The circuits, and records for the runs that have none. With no draft, stand-in angles are used."""
        runs, circuits, refused = [], [], []
        for task, draft in drafts:
            try:
                runs.append((task, QaoaRun(task, model_of(task)), draft))
            except NotApplicableError as error:
                refused.append(new_record(task, "skipped", str(error)))
        widest = max((run.ansatz.num_qubits for _, run, _ in runs), default=0)
        for task, run, draft in runs:
            settings = task.settings
            try:
                if not run.ansatz.num_qubits:
                    continue
                if is_ibm(settings.backend):
                    device = self.connection.device(
                        settings.backend, min(widest, 100), fractional_gates=settings.fractional_gates
                    )
                else:
                    device = fake_device(settings.backend, settings.fractional_gates)
                angles = (
                    angles_of(draft) if draft else ([0.5 / run.units.field] * settings.depth, [-0.4] * settings.depth)
                )
                routed = routing.route(run.ansatz, *angles, device)
            except NotApplicableError as error:
                refused.append(new_record(task, "skipped", str(error)))
            else:
                circuits.append(_Circuit(task, run, (draft or {}) | {"circuit": routed.summary()}, device, routed))
        return circuits, refused

    def estimate(self, tasks: Sequence[Task]) -> Record:
        """What these runs would cost, with nothing trained, written or sent."""
        sent = self._standing_jobs()
        return _cost(self._route([(task, None) for task in tasks if task.id not in sent])[0])

    def submit(self, drafts: Sequence[tuple[Task, Record]]) -> Iterator[Record]:
        """Send what the budget covers. Yields the records of the runs that will not be sent."""
        circuits, refused = self._route(drafts)
        yield from refused
        affordable = list(circuits)
        while (
            affordable
            and _cost(affordable)["estimated_qpu_seconds"] - self._already_paid(affordable) > self._budget_left
        ):
            task = affordable.pop().task
            yield new_record(
                task, "skipped", f"it would pass the budget of {self.spending.max_qpu_seconds:g} QPU seconds"
            )
        if not affordable:
            return
        cost = _cost(affordable)
        self.spending.authorise(cost)
        self.connection.check_quota(cost["estimated_qpu_seconds"] - self._already_paid(affordable))
        packs = _pack([self._trained(circuit) if circuit.loop[0] else circuit for circuit in affordable])
        estimates = [ibm.JOB_OVERHEAD_SECONDS + sum(circuit.seconds for circuit in pack) for pack in packs]
        # Each job is capped at its share of the budget, so together they cannot pass it even if all overrun.
        stretch = self._budget_left / sum(estimates)
        for pack, seconds in zip(packs, estimates, strict=True):
            first, keys = pack[0], [circuit.task.id for circuit in pack]
            job = Job(
                first.device.name,
                None,
                keys,
                first.task.settings.num_shots,
                seconds,
                {c.task.id: c.draft for c in pack},
            )
            self._send(job, first.device, first, [circuit.routed.circuit for circuit in pack], stretch * seconds)

    def _already_paid(self, circuits: Sequence[_Circuit]) -> float:
        """The part of these runs' training loops that an earlier command sent."""
        ids = {circuit.task.id for circuit in circuits}
        return sum(
            job.estimated_seconds for job in self.ledger.jobs if job.counts and job.keys[0].partition(":")[0] in ids
        )

    def _send(self, job: Job, mode: Any, like: _Circuit, circuits: list[Any], max_seconds: float) -> None:
        if job.estimated_seconds > max_seconds + 0.1:
            raise RunError(
                f"stopped at the budget of {self.spending.max_qpu_seconds:g} QPU seconds; raise it to go on from here"
            )
        self.connection.submit(job, mode, like.device, circuits, suppression(like.task.settings), max_seconds)

    def _trained(self, circuit: _Circuit) -> _Circuit:
        """The shot-based loop. It is deterministic, so after a kill it replays the ledger up to where it stopped."""
        task, run, device = circuit.task, circuit.run, circuit.device
        with ExitStack() as stack:
            modes: list[Any] = []

            def sample(angle_sets: Sequence[Angles], call: int) -> list[Array]:
                job = self._standing_jobs().get(key := f"{task.id}:{call}")
                if job is None:
                    if not modes:
                        modes.append(stack.enter_context(self.connection.session(device, self._budget_left)))
                    seconds = ibm.JOB_OVERHEAD_SECONDS + len(angle_sets) * circuit.seconds
                    job = Job(device.name, None, [key], task.settings.num_shots, seconds)
                    routed = [routing.route(run.ansatz, *angles, device).circuit for angles in angle_sets]
                    self._send(job, modes[0], circuit, routed, self._budget_left)
                self.connection.collect(job, wait=True)
                if job.counts is None:
                    raise RunError(_failure(job))
                return [np.repeat(*table_of(counts), axis=0) for counts in job.counts]

            draft = circuit.draft | {"training": run.train_on_backend(circuit.draft["training"], sample)}
        routed = routing.route(run.ansatz, *angles_of(draft), device)
        return _Circuit(task, run, draft | {"circuit": routed.summary()}, device, routed)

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
            record = dict(job.drafts[task.id])
            record["execution"] = record["execution"] | {
                "device": job.device,
                "job_id": job.job_id,
                "job_circuits": len(job.keys),
                "job_usage_seconds": job.usage_seconds,
            }
            if job.counts is None:
                yield record | {"status": "failed", "reason": _failure(job)}
            else:
                add_shots(record, scorer_of(task, record), job.counts[job.keys.index(task.id)])
                yield record | {"status": "done"}


def _failure(job: Job) -> str:
    ending = "was cancelled" if job.state == "cancelled" else f"failed ({job.reason or 'IBM gave no reason'})"
    return f"job {job.job_id} {ending}; to pay for another try, add --retry-failed"
