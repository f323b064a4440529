"""IBM Quantum, as a backend."""

from typing import Any

from qaoa_qubo.backends.backend import Outcome, Request
from qaoa_qubo.backends.device import DeviceBackend
from qaoa_qubo.backends.ibm.client import Connection, require_account


class Ibm(DeviceBackend):
    spellings = {
        "ibm": "the least busy IBM Quantum device of your account",
        "ibm:NAME": "one IBM Quantum device, such as ibm:ibm_kingston",
    }
    spends = True

    def check_available(self) -> None:
        if not (self.own and self.own.device):
            require_account()

    def find_device(self, connection: Connection, qubits: int) -> Any:
        if self.own and self.own.device:
            connection.adopt(self.own.device)
        return connection.device(self.name, qubits, fractional_gates=self.fractional_gates)

    def run(self, request: Request) -> Outcome:
        """Nothing comes at once. The study packs its circuits into jobs, and collects them through the ledger."""
        return Outcome()
