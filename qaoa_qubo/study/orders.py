"""Runs as routed circuits for a device, and what they would cost and give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from qaoa_qubo.backends.device import DeviceBackend
from qaoa_qubo.backends.ibm.budget import Cost, Order
from qaoa_qubo.backends.ibm.client import Connection
from qaoa_qubo.backends.ibm.jobs import Parcel
from qaoa_qubo.devices.routing import Routed
from qaoa_qubo.run.angles import Angles
from qaoa_qubo.run.execute import model_of
from qaoa_qubo.run.outlook import outlook_of
from qaoa_qubo.run.parts import new_record
from qaoa_qubo.run.qaoa_run import QaoaRun
from qaoa_qubo.run.record import Record
from qaoa_qubo.run.task import Task
from qaoa_qubo.support.errors import NotApplicableError
from qaoa_qubo.support.plain import as_json

_FORECASTS = 3


@dataclass(frozen=True)
class RunOrder(Order):
    run: QaoaRun
    draft: Record

    @property
    def stored_draft(self) -> Any:
        return as_json(msgspec.structs.replace(self.draft, circuit=self.routed.summary))

    def routed_at(self, angles: Angles) -> Routed:
        return self.backend.routed(self.run.ansatz, *angles, self.device)

    def parcel(self, routed: Sequence[Routed]) -> Parcel:
        """These circuits, with this order's device, shots and options."""
        return Parcel(self.device, [each.circuit for each in routed], self.shots, self.backend.sampler_options)


def orders_for(drafts: Sequence[tuple[Task, Record]], connection: Connection) -> tuple[list[RunOrder], list[Record]]:
    """The orders, and records for the runs that have none. An untrained draft gets stand-in angles."""
    runs, orders, refused = [], [], []
    for task, draft in drafts:
        try:
            runs.append((QaoaRun(task, model_of(task, draft)), draft))
        except NotApplicableError as error:
            refused.append(new_record(task, "skipped", str(error)))
    widest = max((run.ansatz.num_qubits for run, _ in runs), default=0)
    connection.needs_fractional_gates = any(run.settings.fractional_gates for run, _ in runs)
    for run, draft in runs:
        try:
            if run.ansatz.num_qubits:
                orders.append(_order(run, draft, connection, widest))
        except NotApplicableError as error:
            refused.append(new_record(run.task, "skipped", str(error)))
    return orders, refused


def _order(run: QaoaRun, draft: Record, connection: Connection, widest: int) -> RunOrder:
    settings, backend = run.settings, run.backend
    assert isinstance(backend, DeviceBackend)
    device = backend.find_device(connection, widest)
    angles = [0.5 / run.trainer.units.field] * settings.depth, [-0.4] * settings.depth
    if draft.training:
        angles = draft.training.gammas, draft.training.betas
    jobs = settings.iterations if settings.train_on == "backend" else 0
    circuits = jobs * (2 if settings.optimizer == "spsa" else 1)
    return RunOrder(
        backend, device, backend.routed(run.ansatz, *angles, device), settings.num_shots, jobs, circuits, run, draft
    )


def cost_of(orders: Sequence[RunOrder]) -> Cost:
    """With a forecast for the few circuits of lowest fidelity. Untrained ones get a ramp from depth 1."""
    outlooks = []
    for order in sorted(orders, key=lambda each: each.routed.summary.estimated_fidelity or 0)[:_FORECASTS]:
        trainer = order.run.trainer
        training = order.draft.training or (trainer.train() if trainer.has_angles else trainer.ramp())
        outlooks.append(outlook_of(order.run.ansatz, order.routed, (training.gammas, training.betas)))
    worst = min(
        outlooks, key=lambda each: (not each.warning, each.signal_kept is None, each.signal_kept or 0), default=None
    )
    return replace(Cost.of(orders), **worst._asdict()) if worst else Cost.of(orders)
