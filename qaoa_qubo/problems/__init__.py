"""One module for each problem: its data, objective, feasibility, repair and formulations."""
