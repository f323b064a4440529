"""Tells the user what to run: a scan of formulations and penalties within a time budget, then fresh shots."""
