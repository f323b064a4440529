"""Error suppression, as options of the runtime's Sampler."""

from typing import Any


def sampler_options(*, dynamical_decoupling: bool, twirling: bool, fractional_gates: bool) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if dynamical_decoupling:
        # Without skip_reset_qubits, every idle qubit of the device is pulsed too.
        options["dynamical_decoupling"] = {"enable": True, "sequence_type": "XY4", "skip_reset_qubits": True}
    if twirling:
        group = {"group": "local_pauli"} if fractional_gates else {}
        options["twirling"] = {"enable_gates": True, "enable_measure": True, **group}
    return options
