"""Aer allocates no more than was checked for."""

import networkx as nx
import pytest

import qaoa_qubo as qq
from qaoa_qubo.backends import aer
from qaoa_qubo.support import limits


def test_a_density_matrix_is_checked_for(monkeypatch):
    monkeypatch.setattr(limits, "memory_budget", lambda: 100 * 2**20)  # 16 · 4¹² bytes are 256 MiB
    model = qq.MaxCut(nx.path_graph(12))
    assert qq.solve(model, depth=1, shots=5000).p_feasible == 1
    with pytest.raises(qq.InputError, match="noisy state of 12 qubits"):
        qq.solve(model, depth=1, shots=5000, noise=0.01)


def test_many_shots_of_a_wide_noisy_circuit_take_no_density_matrix():
    assert [aer.noisy_method(qubits, 10**6) for qubits in (8, 15)] == ["density_matrix", "statevector"]
