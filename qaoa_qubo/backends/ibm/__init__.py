"""IBM Quantum: the client, the ledger of jobs and the budget."""
