"""The catalogue: one module for each problem, with the registry and the generators."""
