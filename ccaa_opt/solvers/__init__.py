"""The solver contract, the evaluation counter and the registry."""
