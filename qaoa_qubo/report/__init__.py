"""Stored runs in; statistics, figures and a page out."""
