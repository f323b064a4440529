"""The study file, its grid of runs, their metrics and the store that keeps them."""
