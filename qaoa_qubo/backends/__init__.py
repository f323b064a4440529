"""One class for each way to get results, behind one interface."""
