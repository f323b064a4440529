"""Errors, limits, atomic files, checked arrays, exact decimals and threads."""
