"""One run that is yet to be done, and the hashes that identify it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, get_args

from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.qaoa.training import PROTOCOL
from qaoa_qubo.run.declaration import Part
from qaoa_qubo.run.settings import DECLARATIONS, Settings

_DEPENDS_ON: dict[Part, list[str]] = {
    part: [name for name, declared in DECLARATIONS.items() if part in declared.invalidates] for part in get_args(Part)
}
# A paid run's id must outlast every change of protocol, or an upgrade would send its job again. So it always hashes
# what the first release did, and the record says which protocol really made it.
_PAID_SALT = {
    "version": 1,
    "gamma_range": [0.02, 3.141592653589793],
    "scan": [24, 16],
    "restarts": 8,
    "second_basin_share": 0.15,
    "draws_per_restart": 8,
    "promising_share": 0.4,
    "patience": 10,
    "optimizer": "L-BFGS-B",
    "max_iterations": 100,
    "tolerance": 1e-6,
}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def seed_of(*parts: Any) -> int:
    """Seeds from hashes lie far apart. Aer's seeds s and s + 1 share nearly all their shots."""
    return int(digest(*parts), 16) >> 76


def shared_keys(fingerprint: str, settings: Mapping[str, Any]) -> dict[Part, str]:
    """For each part of a record that other runs can reuse, a key that is equal wherever the part is."""
    solver = settings["solver"]
    parts: list[Part] = ["optimum", "uniform"]
    if solver != "exact":
        parts += ["threshold", "certificate"]
    if settings.get("train_on") == "simulator" and not settings.get("angles"):
        parts.append("training")
    keys = {part: repr((part, fingerprint, [settings.get(name) for name in _DEPENDS_ON[part]])) for part in parts}
    keys["uniform"] += " for qaoa" * (solver == "qaoa")  # which is exact for more bits
    return keys


@dataclass(frozen=True, eq=False)
class Task:
    problem: Problem
    settings: Settings
    sampler: Any = field(default=None, repr=False)  # a user's own dimod sampler

    @cached_property
    def id(self) -> str:
        protocol = _PAID_SALT if self.settings.is_paid else PROTOCOL if self.settings.solver == "qaoa" else None
        return digest(self.problem.fingerprint, self.settings.effective, protocol)

    @cached_property
    def keys(self) -> dict[Part, str]:
        return shared_keys(self.problem.fingerprint, self.settings.effective)

    @property
    def training_seed(self) -> int:
        """It ignores the depth and the backend, so that runs which differ in them share their angles."""
        chosen = {name: self.settings.effective.get(name) for name in _DEPENDS_ON["training"]}
        return seed_of(self.problem.fingerprint, chosen)

    @property
    def sampling_seed(self) -> int:
        return seed_of(self.id)

    @property
    def guessing_seed(self) -> int:
        kind = "uniform for qaoa" if self.settings.solver == "qaoa" else "uniform"
        return seed_of(repr((kind, self.problem.fingerprint, [self.settings.formulation, self.settings.time_limit])))
