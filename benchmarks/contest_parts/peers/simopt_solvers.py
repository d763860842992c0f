"""SimOpt's own solvers on its own problems. They choose their samples and need no box."""


def solve(label, case, seed):
    """The last point that the solver recommends, and the replications that it used."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.directory import solver_directory

    problem, solver = case.native(), solver_directory[label]()
    count = problem.model.n_rngs
    streams = [MRG32k3a(s_ss_sss_index=[seed + 3, i, 0]) for i in range(count + 3)]
    solver.solution_progenitor_rngs = streams[:count]
    solver.attach_rngs(streams[count:])
    steps = solver.run(problem)
    return steps[steps["budget"] <= case.budget]["solution"].iloc[-1], solver.budget.used
