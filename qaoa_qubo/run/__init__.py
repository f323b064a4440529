"""One run: its settings, its scoring and its record."""
