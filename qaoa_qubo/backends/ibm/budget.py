"""What runs cost on a QPU, how they are packed into jobs, and who may spend."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

from qaoa_qubo.backends.device import DeviceBackend
from qaoa_qubo.devices.routing import Routed
from qaoa_qubo.support.errors import InputError
from qaoa_qubo.support.words import counted

MAX_EXECUTIONS = 10_000_000  # IBM's limits for one job
MAX_JOB_SECONDS = 3 * 3600
JOB_OVERHEAD_SECONDS = 2.0

_JOBS_PER_MINUTE, _TURNAROUND_SECONDS = 5, 1.0
_MAX_CIRCUITS = 300
_MAX_OPERATIONS = 2_000_000  # keeps a job's upload well under IBM's 300 MB


@dataclass(frozen=True)
class Order:
    """One run's routed circuit, and the jobs and circuits of any shot-based training before it."""

    backend: DeviceBackend
    device: Any
    routed: Routed
    shots: int
    loop_jobs: int
    loop_circuits: int

    @property
    def seconds(self) -> float:
        return self.routed.seconds_per_shot * self.shots

    @property
    def step_seconds(self) -> float:
        """Of one job of the loop."""
        return self.loop_seconds / max(1, self.loop_jobs)

    @property
    def loop_seconds(self) -> float:
        return self.loop_jobs * JOB_OVERHEAD_SECONDS + self.loop_circuits * self.seconds


AnyOrder = TypeVar("AnyOrder", bound=Order)


def pack(orders: Sequence[AnyOrder]) -> list[list[AnyOrder]]:
    """Few jobs within IBM's limits. A job has one device, one number of shots and one set of options."""
    packs: dict[str, list[list[AnyOrder]]] = defaultdict(lambda: [[]])
    for order in orders:
        backend = order.backend
        own = packs[repr((order.device.name, order.shots, backend.sampler_options, backend.fractional_gates))]
        grown = [*own[-1], order]
        fits = (
            len(grown) <= _MAX_CIRCUITS
            and len(grown) * order.shots * (1.1 if backend.twirling else 1) <= MAX_EXECUTIONS
            and sum(each.seconds for each in grown) <= MAX_JOB_SECONDS / 2
            and sum(len(each.routed.circuit) for each in grown) <= _MAX_OPERATIONS / (32 if backend.twirling else 1)
        )
        if fits or not own[-1]:
            own[-1] = grown
        else:
            own.append([order])
    return [job for own in packs.values() for job in own]


def job_seconds(orders: Sequence[Order]) -> float:
    return JOB_OVERHEAD_SECONDS + sum(order.seconds for order in orders)


def least_budget(estimates: Sequence[float]) -> int:
    """IBM's caps are whole seconds, and a job that is capped below what it needs is paid for and lost."""
    return sum(map(math.ceil, estimates))


def cap_for(estimate: float, later: Sequence[float], left: float) -> int | None:
    """A job's cap: what it needs, and its share of what the later jobs can spare. None if it cannot be afforded.

    All caps together never pass the budget, so it holds even if every job overruns.
    """
    if math.isinf(left):
        return MAX_JOB_SECONDS
    if math.ceil(estimate) > left:
        return None
    spare = max(0, int(left) - least_budget([estimate, *later])) * estimate / (estimate + sum(later))
    # A cap is set aside until the job's bill is known, so it is no larger than any overrun would call for.
    return min(math.ceil(estimate) + int(spare), math.ceil(5 * estimate) + 30, MAX_JOB_SECONDS)


def session_seconds(estimates: Sequence[float], sent_this_minute: int) -> float:
    """Roughly what these jobs take by the clock, one after another and within the rate limit."""
    return (
        sum(estimates)
        + _TURNAROUND_SECONDS * len(estimates)
        + 60 * ((sent_this_minute + len(estimates) - 1) // _JOBS_PER_MINUTE)
    )


@dataclass(frozen=True)
class Cost:
    devices: list[str]
    jobs: int
    circuits: int
    shots: int
    two_qubit_gates: int  # of the largest circuit
    two_qubit_depth: int
    estimated_qpu_seconds: float
    signal_kept: float | None = None  # forecast for the circuit that fares worst
    signal_kept_low: float | None = None
    warning: str | None = None

    @classmethod
    def of(cls, orders: Sequence[Order]) -> "Cost":
        jobs, summaries = len(pack(orders)), [order.routed.summary for order in orders]
        return cls(
            devices=sorted({order.device.name for order in orders}),
            jobs=jobs + sum(order.loop_jobs for order in orders),
            circuits=sum(1 + order.loop_circuits for order in orders),
            shots=sum((1 + order.loop_circuits) * order.shots for order in orders),
            two_qubit_gates=max((summary.two_qubit_gates for summary in summaries), default=0),
            two_qubit_depth=max((summary.two_qubit_depth for summary in summaries), default=0),
            estimated_qpu_seconds=round(
                jobs * JOB_OVERHEAD_SECONDS + sum(order.seconds + order.loop_seconds for order in orders), 1
            ),
        )


@dataclass(frozen=True)
class Spending:
    """Nothing is sent unless `yes`, a budget or `confirm` allows it. The budget covers the whole folder."""

    yes: bool = False
    max_qpu_seconds: float | None = None
    confirm: Callable[[Cost], bool] | None = None
    wait: bool = True
    retry_failed: bool = False
    warn: Callable[[str], None] = warnings.warn

    def __post_init__(self) -> None:
        if self.max_qpu_seconds is not None and not (
            isinstance(self.max_qpu_seconds, Real) and 0 <= float(self.max_qpu_seconds) < math.inf
        ):
            raise InputError(f"max_qpu_seconds must be a number of seconds, not {self.max_qpu_seconds!r}")

    def authorise(self, cost: Cost) -> None:
        if self.yes or self.max_qpu_seconds is not None:
            if cost.warning:
                self.warn(cost.warning)
        elif not (self.confirm and self.confirm(cost)):
            raise InputError(
                f"this would spend about {cost.estimated_qpu_seconds:.0f} QPU seconds in {counted(cost.jobs, 'job')}, "
                "so nothing was sent; allow it with --yes, or set a budget with max_qpu_seconds"
                + f". Note that {cost.warning}"
                * bool(cost.warning)
            )
