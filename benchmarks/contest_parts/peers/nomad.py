"""NOMAD, in a process of its own: its callback cannot stop it, and a crash must not end ours."""

import itertools
import multiprocessing
import os

MOST_INPUTS_MODELLED = 15
"""Beyond this its quadratic models take a tenth of a second or more an evaluation."""


def nomad(objective):
    """Requirements go to its progressive barrier. Restarts alternate between the best point
    and a random one."""
    box, start = objective.box, objective.start
    kinds = " ".join(
        "R" if not whole else "B" if (lower, upper) == (0, 1) else "I"
        for lower, upper, whole in zip(box.lower, box.upper, box.integer, strict=True)
    )
    settings = [
        f"BB_INPUT_TYPE ( {kinds} )",
        "BB_OUTPUT_TYPE OBJ" + " PB" * objective.limit_count,
        "DISPLAY_DEGREE 0",
        f"MAX_EVAL {4 * objective.points}",  # counts its own cache hits, which end in a restart
    ]
    if box.size > MOST_INPUTS_MODELLED:
        settings += ["QUAD_MODEL_SEARCH no", "EVAL_QUEUE_SORT DIR_LAST_SUCCESS"]
        settings += ["DIRECTION_TYPE ORTHO N+1 NEG"]
    for restart in itertools.count():
        _serve(objective, start, [*settings, f"SEED {1 + objective.seed + 100 * restart}"])
        start = box.random(objective.rng) if restart % 2 else objective.best_point


def _serve(objective, start, settings):
    import PyNomad  # noqa: F401  (loaded once, before the forks)

    context, box = multiprocessing.get_context("fork"), objective.box
    ours, theirs = context.Pipe()
    arguments = (theirs, start.tolist(), box.lower.tolist(), box.upper.tolist(), settings)
    child, asked = context.Process(target=_optimise, args=arguments), False
    child.start()
    theirs.close()
    try:
        while True:
            value, asked = objective(ours.recv()), True
            ours.send(" ".join(map(repr, [value.cost, *value.excess.tolist()])))
    except EOFError:
        if not asked:
            raise RuntimeError("NOMAD ended without asking for a point") from None
    finally:
        child.kill()
        child.join()
        ours.close()


def _optimise(pipe, *arguments):
    import PyNomad

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # it prints advice at any DISPLAY_DEGREE

    def black_box(point):
        pipe.send([point.get_coord(i) for i in range(point.size())])
        point.setBBO(pipe.recv().encode())
        return 1

    PyNomad.optimize(black_box, *arguments)
