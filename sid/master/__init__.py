"""The master problem: its solver, its θs and cuts, its theoretical model, and its moves."""
