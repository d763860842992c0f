"""The papers' experiments. Each is a module whose `run(lab)` returns its `Findings`."""

STUDIES = {
    "sid-table2": "Liu's MIP, SID and LBBD on Manhattan distances",
    "sid-table3": "Liu's Manhattan plans against plans made on roads",
    "sid-table4": "Liu's three cuts at three learning rates",
    "enhancement": "Bachelet and Yon's three approaches to the bus line",
    "tabu": "six ways to spend replications in tabu search, on the knapsack",
    "steelworks": "Magoulas, Eldabi and Paul's annealing, genetic search and swarms",
    "simheuristics": "deterministic solutions against simheuristics, after Juan et al.",
    "logistics": "one KPI at a time against a joint decision, after Juan et al.",
}

_LIU = "Liu, “A simulation-infused optimization approach for decomposing nonlinear systems”"
_JUAN = "Juan et al. (2015), “A review of simheuristics”"
PAPERS = {
    **dict.fromkeys(("sid-table2", "sid-table3", "sid-table4"), _LIU),
    "enhancement": "Bachelet and Yon (2005), “Enhancing theoretical optimization solutions by "
    "coupling with simulation”",
    "tabu": "a study of tabu search on the stochastic knapsack, which compares six ways to spend "
    "replications",
    "steelworks": "Magoulas, Eldabi and Paul, “Global search strategies for simulation "
    "optimisation”",
    "simheuristics": _JUAN,
    "logistics": f"{_JUAN}, section 6.2",
}
