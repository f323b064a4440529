"""Everything that decides one run's result, and the hashes that identify it."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from qaoa_qubo.backends.aer import DEFAULT_BOND_LIMIT
from qaoa_qubo.backends.names import canonical_backend, is_device, is_ibm
from qaoa_qubo.classical.exact import DEFAULT_TIME_LIMIT, check_time_limit
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.spec import penalty_label
from qaoa_qubo.qaoa.schedules import SCHEDULES
from qaoa_qubo.qaoa.shot_training import OPTIMIZERS
from qaoa_qubo.qaoa.training import PROTOCOL
from qaoa_qubo.qaoa.variants import MIXERS
from qaoa_qubo.support.errors import InputError, unknown_name
from qaoa_qubo.support.limits import MAX_DEPTH, MAX_RUNS, MAX_SEED, MAX_SHOTS, whole_number

SOLVERS = {
    "qaoa": "QAOA on the chosen backend",
    "exact": "enumeration, dynamic programming or HiGHS, on the problem itself",
    "anneal": "simulated annealing on the QUBO",
    "tabu": "tabu search on the QUBO",
    "goemans-williamson": "hyperplane rounding of the QUBO's semidefinite relaxation",
    "hamiltonian-updates": "the same rounding, with the relaxation solved by Hamiltonian updates",
}
SAMPLER_PREFIX = "dimod:"
DEFAULT_SHOTS, DEFAULT_READS = 4096, 100
REFERENCE_TIME_LIMIT = 5.0  # for the optimum and the certificate that stand beside another solver's result

_CHOICES = {"mixer": MIXERS, "schedule": SCHEDULES, "train_on": ("simulator", "backend"), "optimizer": OPTIMIZERS}
_WHOLE = {
    "depth": (1, MAX_DEPTH),
    "shots": (1, MAX_SHOTS),
    "seed": (0, MAX_SEED),
    "repeat": (0, MAX_RUNS),
    "restarts": (0, 10_000),
    "iterations": (1, 100_000),
    "bond_limit": (1, 65_536),
    "coefficient_bits": (2, 52),
}
_MODEL = ("formulation", "penalty", "coefficient_bits")
_TRAINING = (*_MODEL, "mixer", "cvar", "schedule", "restarts", "seed", "repeat", "angles")


@dataclass(frozen=True)
class Settings:
    formulation: str
    penalty: str = "auto"
    coefficient_bits: int | None = None
    solver: str = "qaoa"
    shots: int | None = None
    seed: int = 0
    repeat: int = 0
    time_limit: float | None = None
    epsilon: float = 0.01
    depth: int = 3
    backend: str = "aer"
    mixer: str = "x"
    cvar: float = 1.0
    schedule: str = "interpolate"
    restarts: int | None = None
    angles: tuple[tuple[float, ...], tuple[float, ...]] | None = None  # normalised, from another run
    noise: float = 0.0
    bond_limit: int = DEFAULT_BOND_LIMIT
    dynamical_decoupling: bool = False
    twirling: bool = False
    fractional_gates: bool = False
    train_on: str = "simulator"
    optimizer: str = "spsa"
    iterations: int = 30

    def __post_init__(self) -> None:
        values = vars(self)
        if self.solver not in SOLVERS and not str(self.solver).startswith(SAMPLER_PREFIX):
            raise unknown_name("solver", self.solver, SOLVERS)
        if self.shots is None:
            values["shots"] = DEFAULT_SHOTS if self.solver == "qaoa" else DEFAULT_READS
        default_limit = DEFAULT_TIME_LIMIT if self.solver == "exact" else REFERENCE_TIME_LIMIT
        values["time_limit"] = check_time_limit(default_limit if self.time_limit is None else self.time_limit)
        values["penalty"], values["backend"] = penalty_label(self.penalty), canonical_backend(self.backend)
        for name, choices in _CHOICES.items():
            if values[name] not in choices:
                raise unknown_name(name, values[name], choices)
        for name, (low, high) in _WHOLE.items():
            if name not in ("coefficient_bits", "restarts") or values[name] is not None:
                values[name] = whole_number(values[name], name, low, high)
        for name in ("cvar", "noise", "epsilon"):
            if not isinstance(values[name], int | float) or not (
                0 < values[name] <= 1 or (name, values[name]) == ("noise", 0)
            ):
                raise InputError(f"{name} must be a fraction between 0 and 1, not {values[name]!r}")
            values[name] = float(values[name])
        if self.solver == "qaoa" and self.train_on == "backend" and self.backend == "exact":
            raise InputError("training on the backend needs one that gives shots, such as aer")

    @property
    def num_shots(self) -> int:
        return self.shots or DEFAULT_SHOTS

    @property
    def seconds(self) -> float:
        return self.time_limit or REFERENCE_TIME_LIMIT

    @property
    def is_remote(self) -> bool:
        return self.solver == "qaoa" and is_ibm(self.backend)

    def _unused(self) -> set[str]:
        qaoa, on_backend = self.solver == "qaoa", self.train_on == "backend"
        applies = {
            ("shots", "seed", "repeat", "coefficient_bits"): self.solver != "exact",
            ("epsilon",): self.solver == "hamiltonian-updates",
            ("depth", "backend", "mixer", "cvar", "angles", "train_on"): qaoa,
            ("schedule", "restarts"): qaoa and not self.angles and not on_backend,
            ("noise",): qaoa and self.backend in ("aer", "aer-mps"),
            ("bond_limit",): qaoa and self.backend == "aer-mps",
            ("dynamical_decoupling", "twirling", "fractional_gates"): qaoa and is_device(self.backend),
            ("optimizer", "iterations"): qaoa and on_backend,
        }
        return {name for names, applied in applies.items() if not applied for name in names}

    @cached_property
    def effective(self) -> dict[str, Any]:
        """The settings that have a bearing on this run. Only these are stored and hashed."""
        unused = self._unused()
        return {
            f.name: value for f in fields(self) if f.name not in unused and (value := getattr(self, f.name)) is not None
        }

    def refuse_ignored(self) -> None:
        """A single run must not seem to have had noise, say, that its backend never applied."""
        defaults = {f.name: f.default for f in fields(self)}
        for name in sorted(
            self._unused() & {"noise", "dynamical_decoupling", "twirling", "fractional_gates", "mixer", "cvar"}
        ):
            if getattr(self, name) != defaults[name]:
                where = f"the backend {self.backend}" if self.solver == "qaoa" else f"the solver {self.solver}"
                raise InputError(f"{name} does not apply to {where}")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def seed_of(*parts: Any) -> int:
    """Seeds from hashes lie far apart. Aer's seeds s and s + 1 share nearly all their shots."""
    return int(digest(*parts), 16) >> 76


def run_id(fingerprint: str, settings: dict[str, Any]) -> str:
    return digest(fingerprint, settings, PROTOCOL if settings["solver"] == "qaoa" else None)


def shared_keys(fingerprint: str, settings: dict[str, Any]) -> dict[str, str]:
    """For each part of a record that other runs can reuse, a key that is equal wherever the part is."""

    def key(part: str, names: Iterable[str]) -> str:
        return repr((part, fingerprint, [settings.get(name) for name in names]))

    keys = {"optimum": key("optimum", ["time_limit"])}
    keys["uniform"] = key(
        "uniform for qaoa" if settings["solver"] == "qaoa" else "uniform", ["formulation", "time_limit"]
    )
    if settings["solver"] != "exact":
        keys["threshold"] = key("threshold", ["formulation", "time_limit"])
        keys["certificate"] = key("certificate", [*_MODEL, "time_limit"])
    if settings.get("train_on") == "simulator" and not settings.get("angles"):
        keys["training"] = key("training", _TRAINING)
    return keys


@dataclass(frozen=True, eq=False)
class Task:
    """One run that is yet to be done."""

    problem: Problem
    settings: Settings
    sampler: Any = field(default=None, repr=False)  # a user's own dimod sampler

    @cached_property
    def id(self) -> str:
        return run_id(self.problem.fingerprint, self.settings.effective)

    @cached_property
    def keys(self) -> dict[str, str]:
        return shared_keys(self.problem.fingerprint, self.settings.effective)

    @property
    def seeds(self) -> dict[str, int]:
        """Training ignores the depth and the backend, so that runs which differ in them share their angles."""
        chosen = {name: self.settings.effective.get(name) for name in _TRAINING}
        return {"training": seed_of(self.problem.fingerprint, chosen), "sampling": seed_of(self.id)}
