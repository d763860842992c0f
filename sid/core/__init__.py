"""The vocabulary of the framework: problems, oracles, results and plug-in protocols."""
