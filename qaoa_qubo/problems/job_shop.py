"""Job shop scheduling, indexed by time: a bit starts one operation at one time within its window.

A window runs from the work before the operation to the horizon less the work that is left. The horizon is the length
of a greedy schedule. For each time past the simplest lower bound, one more bit says that a job is still running.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from qaoa_qubo.algebra.quadratic import Entries, linear
from qaoa_qubo.modelling.domain_wall import DOMAIN_WALL
from qaoa_qubo.modelling.formulation import Formulation
from qaoa_qubo.modelling.integer_program import IntegerProgram, Rows, binary_program, integer_rows, listed_rows, stack
from qaoa_qubo.modelling.penalise import penalise
from qaoa_qubo.modelling.problem import Bound, Problem, Restatement, share_of
from qaoa_qubo.support.arrays import Array, finite_array
from qaoa_qubo.support.checks import list_of
from qaoa_qubo.support.decimals import is_integral
from qaoa_qubo.support.errors import InputError
from qaoa_qubo.support.limits import MAX_COUPLINGS, MAX_VARIABLES, check_size
from qaoa_qubo.support.words import counted


class JobShop(Problem):
    """The schedule that ends soonest. Each job lists its operations in order, as (machine, duration).

    A solution gives each job's starting times.
    """

    kind = "job-shop"
    source = "jobs"
    formulations = ("natural", DOMAIN_WALL)

    def __init__(self, jobs: Iterable[Iterable[tuple[int, int]]]) -> None:
        tables = [
            finite_array(job, "a job's (machine, duration) pairs", ndim=2, nonnegative=True)
            for job in list_of(jobs, "the jobs")
        ]
        if not tables or any(table.shape[1] != 2 or not is_integral(table) or table.max() > 2**31 for table in tables):
            raise InputError("each job needs pairs of a machine and a duration, in whole numbers")
        machines, durations = np.concatenate(tables).astype(np.int64).T
        self.machines = np.unique(machines, return_inverse=True)[1]
        self.unit = int(np.gcd.reduce(durations)) or 1  # of time
        self.durations = durations // self.unit
        self.jobs = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        work_before = np.concatenate([np.cumsum(table[:, 1]) - table[:, 1] for table in tables])
        self.heads = work_before.astype(np.int64) // self.unit
        self.left = np.bincount(self.jobs, self.durations).astype(np.int64)[self.jobs] - self.heads  # its own work too
        self.greedy = self._greedy_starts()
        self.horizon = int((self.greedy + self.durations).max())
        self.least = int(max(self.left.max(), np.bincount(self.machines, self.durations).max()))
        widths = self.horizon - self.left - self.heads + 1
        check_size(int(widths.sum()), MAX_VARIABLES, "variables")
        self.firsts, self.owners = np.cumsum(widths) - widths, np.repeat(np.arange(len(widths)), widths)  # of the bits
        self.times = np.arange(widths.sum()) - (self.firsts - self.heads)[self.owners]

    def _greedy_starts(self) -> Array:
        """Always start what can start first, and among those the job with the most work left."""
        starts = np.zeros(len(self.jobs), dtype=np.int64)
        waiting = set(np.flatnonzero(np.diff(self.jobs, prepend=-1)).tolist())  # each job's next operation
        job_free, machine_free = [0] * len(starts), [0] * len(starts)
        while waiting:
            start, _, op = min(
                (max(job_free[self.jobs[op]], machine_free[self.machines[op]]), -self.left[op], op) for op in waiting
            )
            starts[op], job_free[self.jobs[op]] = start, start + self.durations[op]
            machine_free[self.machines[op]] = start + self.durations[op]
            waiting ^= {op, op + 1} if op + 1 < len(starts) and self.jobs[op + 1] == self.jobs[op] else {op}
        return starts

    def _bits(self, op: int) -> Array:
        return np.arange(self.firsts[op], self.firsts[op] + self.horizon - self.left[op] - self.heads[op] + 1)

    @property
    def _followed(self) -> list[int]:
        return [op for op in range(len(self.jobs) - 1) if self.jobs[op] == self.jobs[op + 1]]

    @property
    def _rivals(self) -> list[tuple[int, int]]:
        """Operations of different jobs that need one machine."""
        queues = (
            np.flatnonzero((self.machines == machine) & (self.durations > 0)).tolist()
            for machine in np.unique(self.machines)
        )
        return [(a, b) for queue in queues for a, b in itertools.combinations(queue, 2) if self.jobs[a] != self.jobs[b]]

    def build_program(self) -> IntegerProgram:
        count, overtime = len(self.times), np.arange(self.least, self.horizon)
        names = [f"x[{op},{time * self.unit}]" for op, time in zip(self.owners, self.times, strict=True)]
        names += [f"running[{time * self.unit}]" for time in overtime]
        makespan = linear(count + np.arange(len(overtime)), self.unit, self.least * self.unit)
        one_start = integer_rows("starts", Entries.of(self.owners, np.arange(count), 1), len(self.jobs), 1, 1)
        program = binary_program(
            names, makespan, one_start, self._order_rows(), self._machine_rows(), self._flag_rows()
        )
        return replace(program, settle=lambda bits: np.hstack([bits[:, :count], self._overtime(self._starts(bits))]))

    def _order_rows(self) -> Rows:
        rows = []
        for op in self._followed:
            own = np.append(self._bits(op), self._bits(op + 1))
            rows.append((own, self.times[own] * np.where(self.owners[own] == op, -1, 1), self.durations[op], math.inf))
        return listed_rows("order", rows)

    def _machine_rows(self) -> Rows:
        """One for each machine and time, over the bits that would keep it busy then."""
        lengths = self.durations[self.owners]
        check_size(int(lengths.sum()), MAX_COUPLINGS, "coefficients")
        busy = np.repeat(np.arange(len(lengths)), lengths)
        elapsed = np.arange(len(busy)) - (np.cumsum(lengths) - lengths)[busy]
        slots = (self.machines[self.owners] * self.horizon + self.times)[busy] + elapsed
        count = (self.machines.max() + 1) * self.horizon
        return integer_rows("machines", Entries.of(slots, busy, 1), count, -math.inf, 1)

    def _flag_rows(self) -> Rows:
        """A job that ends after some time sets that time's flag."""
        rows = []
        for op in np.setdiff1d(np.arange(len(self.jobs)), self._followed):
            for flag, time in enumerate(range(self.least, self.horizon), start=len(self.times)):
                late = self._bits(op)[self.times[self._bits(op)] + self.durations[op] > time]
                rows.append((np.append(late, flag), [*[1] * len(late), -1], -math.inf, 0))
        return listed_rows("makespan", rows)

    def _starts(self, solutions: Array) -> Array:
        """The last time that each operation's bits name, or the first of its window."""
        return np.maximum(
            np.maximum.reduceat((solutions[:, : len(self.times)] > 0) * self.times, self.firsts, axis=1), self.heads
        )

    def _overtime(self, starts: Array) -> Array:
        return np.asarray((starts + self.durations).max(axis=1, keepdims=True) > np.arange(self.least, self.horizon))

    def _solutions(self, starts: Array) -> Array:
        return np.hstack([starts[:, self.owners] == self.times, self._overtime(starts)]).astype(np.float64)

    def build_formulation(self, name: str, piece: tuple[int, int] | None) -> Formulation:
        order = self._clashes([(op, op + 1) for op in self._followed], either_order=False)
        conflicts = {"order": order, "machines": self._clashes(self._rivals, either_order=True)}
        return penalise(self.program, name, conflicts=conflicts)

    def _clashes(self, pairs: list[tuple[int, int]], *, either_order: bool) -> Array:
        """The pairs of bits that make these operations overlap or, unless either order will do, run backwards."""
        reaches = (self.durations[[a, b]].sum() if either_order else math.inf for a, b in pairs)
        sizes = (len(self._bits(a)) * min(len(self._bits(b)), r) for (a, b), r in zip(pairs, reaches, strict=True))
        check_size(sum(sizes), MAX_COUPLINGS, "couplings")
        found = [np.zeros((0, 2), dtype=np.int64)]
        for a, b in pairs:
            gaps = self.times[self._bits(b)] - self.times[self._bits(a), None]
            is_clash = (gaps < self.durations[a]) & ((gaps > -self.durations[b]) | (not either_order))
            found.append(np.argwhere(is_clash) + self.firsts[[a, b]])
        return np.concatenate(found)

    def restatement(self) -> Restatement:
        """A starting time for each operation, the makespan, and a bit for the order of each two rivals."""
        count, rivals, big, lengths = len(self.jobs), self._rivals, self.horizon, self.durations
        rows = [
            ([op + 1 if op in self._followed else count, op], [1, -1], lengths[op], math.inf) for op in range(count)
        ]
        rows += [
            ([b, a, count + 1 + k], [1, -1, 2 * big], lengths[a], 2 * big - lengths[b])
            for k, (a, b) in enumerate(rivals)
        ]
        lower = np.concatenate([self.heads, [self.least], np.zeros(len(rivals))])
        upper = np.concatenate([big - self.left, [big], np.ones(len(rivals))])
        makespan = linear(count, self.unit)
        program = IntegerProgram([""] * len(lower), lower, upper, makespan, stack([listed_rows("", rows)]))
        return Restatement(program, lambda point: self._solutions(point[None, :count])[0])

    def tight_bound(self, formulation: Formulation) -> Bound | None:
        """No bitstring costs less than the lower bound, and the greedy schedule ends at the horizon."""
        overtime = float(self.unit * (self.horizon - self.least))
        return dict.fromkeys(formulation.terms, overtime) | {"makespan": self.unit}

    def repair(self, solutions: Array) -> Array:
        """Start each operation early, in the order that the bits ask for. Too late a result becomes the greedy one."""
        wishes, shots = self._starts(solutions), np.arange(len(solutions))
        for op in self._followed:
            wishes[:, op + 1] = np.maximum(wishes[:, op + 1], wishes[:, op])
        starts, (job_free, machine_free) = np.zeros_like(wishes), np.zeros((2, *wishes.shape), dtype=np.int64)
        for ops in np.argsort(wishes, axis=1, kind="stable").T:
            starts[shots, ops] = np.maximum(job_free[shots, self.jobs[ops]], machine_free[shots, self.machines[ops]])
            job_free[shots, self.jobs[ops]] = machine_free[shots, self.machines[ops]] = (
                starts[shots, ops] + self.durations[ops]
            )
        starts[job_free.max(axis=1) > self.horizon] = self.greedy
        return np.where(self.program.feasible(solutions)[:, None], solutions, self._solutions(starts))

    def cut_down(self, share: float, rng: np.random.Generator) -> Problem:
        """Fewer jobs, fewer machines and shorter durations, since the bits grow with each."""
        root = math.sqrt(share)
        counts = self.jobs.max() + 1, self.machines.max() + 1
        jobs, machines = (rng.permutation(count)[: share_of(count, root, 2)] for count in counts)
        longest = max(2, root * min(10, self.durations.max()))
        table = np.column_stack(
            [self.machines, np.ceil(self.durations * min(1, longest / (self.durations.max() or 1)))]
        )
        kept = (table[(self.jobs == job) & np.isin(self.machines, machines)] for job in jobs)
        return JobShop([job for job in kept if len(job)] or [table[:1]])

    def describe(self, solution: Array) -> list[list[int]]:
        starts = self._starts(solution[None, :])[0] * self.unit
        return [starts[self.jobs == job].tolist() for job in range(self.instance_size())]

    def instance_size(self) -> int:
        return int(self.jobs[-1]) + 1

    def content(self) -> Iterable[Any]:
        return self.jobs, self.machines, self.durations, self.unit

    def summary(self) -> str:
        jobs, machines = counted(self.instance_size(), "job"), counted(self.machines.max() + 1, "machine")
        return f"{jobs}, {machines}, horizon {self.horizon * self.unit}"
