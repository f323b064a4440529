"""The engine that holds amplitudes."""
