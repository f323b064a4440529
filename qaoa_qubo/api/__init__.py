"""The entry points for Python users that run something."""
