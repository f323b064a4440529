"""The engine that passes messages along the couplings, at any size."""
