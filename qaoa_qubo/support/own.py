"""A user's own objects, which travel with the settings and are never stored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class OwnParts:
    device: Any = None  # a Qiskit backend
    sampler: Any = None  # a Qiskit `SamplerV2`
    pass_manager: Any = None
    optimizer: Callable[..., Any] | None = None
    mixer: Any = None  # a circuit or an operator
    initial_state: Any = None
    aggregation: Callable[..., float] | None = None
    counts: Mapping[str, int] | None = None  # measured elsewhere

    @property
    def has_circuits(self) -> bool:
        return self.mixer is not None or self.initial_state is not None
