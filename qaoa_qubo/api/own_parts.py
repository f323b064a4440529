"""From the objects that a user may pass as options to the settings that stand for them."""

import re
import warnings
from dataclasses import replace
from typing import Any

from qaoa_qubo.backends.own import device_behind, is_ibm
from qaoa_qubo.run.behaviour import identity_of
from qaoa_qubo.run.settings import OWN_PREFIX
from qaoa_qubo.support.errors import InputError
from qaoa_qubo.support.own import OwnParts

_KEPT_OPTIONS = ("dynamical_decoupling", "twirling", "execution", "experimental")


def with_own_parts(options: dict[str, Any], own: OwnParts | None = None) -> dict[str, Any]:
    """The same options, with a name in the place of each object."""
    options, backend, optimizer = dict(options), options.get("backend", ""), options.get("optimizer")
    if callable(optimizer) or hasattr(optimizer, "minimize"):
        options["optimizer"] = _name(optimizer)
        own = replace(own or OwnParts(), optimizer=getattr(optimizer, "minimize", optimizer))
    if not isinstance(backend, str):
        if not callable(getattr(backend, "run", None)) or "Estimator" in type(backend).__name__:
            raise InputError(
                f"the backend must be a name, a Qiskit backend or a SamplerV2, not {type(backend).__name__}"
            )
        sampler, device = (None, backend) if hasattr(backend, "target") else (backend, device_behind(backend))
        options["shots"] = options.get("shots") or _default_shots(sampler)
        if is_ibm(device):
            options |= _as_ibm(device, sampler)
            sampler = None  # its jobs are sent through the ledger
        else:
            options["backend"] = _name(backend)
        own = replace(own or OwnParts(), device=device, sampler=sampler)
    # A paid run must be found again by its settings. Any other is done afresh, since the objects may have changed.
    is_paid = str(options.get("backend")).lower().startswith("ibm")
    return options | ({"own": own} | ({} if is_paid else {"sampler": identity_of(own)}) if own else {})


def _name(part: Any) -> str:
    name = getattr(part, "name", None) or getattr(part, "__name__", type(part).__name__)
    return OWN_PREFIX + (re.sub(r"[^\w.-]+", "_", str(name)).strip("_") or "object")


def _default_shots(sampler: Any) -> int | None:
    found = getattr(sampler, "default_shots", None) or getattr(getattr(sampler, "options", None), "default_shots", None)
    return found if isinstance(found, int) else None


def _as_ibm(device: Any, sampler: Any) -> dict[str, Any]:
    given = getattr(sampler, "options", None)
    changed = given.model_dump(exclude_defaults=True) if given is not None and hasattr(given, "model_dump") else {}
    ignored = [f"options.{name}" for name in changed.keys() - {*_KEPT_OPTIONS, "default_shots"}]
    ignored += [type(sampler.mode).__name__] if getattr(sampler, "mode", None) is not None else []
    if ignored:
        warnings.warn(
            f"the sampler's {', '.join(sorted(ignored))} will not be used, since jobs go through the ledger",
            stacklevel=5,
        )
    kept = {name: changed[name] for name in _KEPT_OPTIONS if name in changed}
    switches = {"twirling": bool(kept.get("twirling", {}).get("enable_gates"))} if "twirling" in kept else {}
    return {
        "backend": f"ibm:{device.name}",
        "fractional_gates": "rzz" in device.target,
        "own_options": kept or None,
        **switches,
    }
