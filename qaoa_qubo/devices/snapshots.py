"""Qiskit's snapshots of IBM devices, by name."""

import re
from functools import cache
from typing import Any

from qaoa_qubo.support.errors import NotApplicableError, unknown_name


def snapshot_name(name: str) -> str:
    """FakeKingston, fake_kingston and ibm_kingston are all kingston."""
    return re.sub(r"^(fake|ibm)|(v2|backend)$", "", name.lower().replace("_", ""))


def snapshot_class(name: str) -> Any:
    from qiskit_ibm_runtime import fake_provider

    classes = {
        snapshot_name(n): cls for n, cls in vars(fake_provider).items() if n.startswith("Fake") and "Provider" not in n
    }
    if name not in classes:
        raise unknown_name("fake device", name, sorted(classes))
    return classes[name]


@cache
def snapshot(name: str, fractional_gates: bool = False) -> Any:
    device = snapshot_class(name)()
    if fractional_gates and "rzz" not in device.target:
        raise NotApplicableError(f"fake:{name} has no fractional gates; of the fake devices, only fake:fractional has")
    return device
