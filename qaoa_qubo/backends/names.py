"""What a backend's name means."""

import re

from qaoa_qubo.support.errors import unknown_name

BACKENDS = {
    "aer": "Aer's state vector, through SamplerV2",
    "exact": "the built-in simulator; metrics come from exact probabilities",
    "aer-mps": "Aer's matrix product states, approximate past the bond limit",
    "fake:NAME": "Aer with the noise of a snapshot of an IBM device, such as fake:kingston",
    "ibm": "the least busy IBM Quantum device of your account",
    "ibm:NAME": "one IBM Quantum device, such as ibm:ibm_kingston",
}


def canonical_backend(name: str) -> str:
    """One spelling for each backend: fake:FakeKingston and fake:fake_kingston are both fake:kingston."""
    kind, colon, device = str(name).strip().partition(":")
    kind = kind.lower()
    if (f"{kind}:NAME" if colon else kind) not in BACKENDS or (colon and not re.fullmatch(r"[\w.-]+", device)):
        raise unknown_name("backend", name, BACKENDS)
    if kind == "fake":
        return f"fake:{fake_name(device)}"
    return f"ibm:{device}" if colon else kind


def fake_name(name: str) -> str:
    return re.sub(r"^(fake|ibm)|(v2|backend)$", "", name.lower().replace("_", ""))


def is_ibm(backend: str) -> bool:
    return backend.partition(":")[0] == "ibm"


def is_device(backend: str) -> bool:
    """Whether circuits must be routed for it."""
    return is_ibm(backend) or backend.startswith("fake:")
