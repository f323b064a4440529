"""The QUBO, quadratics with their squares unexpanded, and their values on a whole box."""
