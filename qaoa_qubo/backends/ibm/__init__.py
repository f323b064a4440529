"""IBM Quantum: the connection, jobs and Sessions, their ledger and the budget."""
