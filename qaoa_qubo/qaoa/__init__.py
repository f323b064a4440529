"""Circuits, mixers and the training of angles."""
