"""Fast exact QAOA energies and gradients."""
