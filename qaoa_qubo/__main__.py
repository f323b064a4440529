from qaoa_qubo.cli import main

main()
