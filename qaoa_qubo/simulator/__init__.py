"""QAOA energies and gradients, from engines behind one interface."""
