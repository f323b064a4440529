"""What a problem is, and the machinery that turns its integer program into formulations."""
