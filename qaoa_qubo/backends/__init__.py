"""Aer, fake devices and IBM Quantum: circuits in, shots out."""
