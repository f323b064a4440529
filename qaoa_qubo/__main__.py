from qaoa_qubo.cli import launch

launch()
