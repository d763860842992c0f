"""`exact` on public instances beside the monolithic MIP, and the default method on staffing."""

from statistics import median

import sid

from harness import header, main, public, published, row


def proofs(folder, model, suffix, *, limit=300, monolithic_limit=None):
    header("instance", "published", "exact", "status", "seconds", "evaluations", "monolithic MIP")
    seconds = []
    for name, value in published(folder).items():
        problem = sid.models.load(public(f"{folder}/{name}{suffix}"), model)
        result, beside = sid.solve(problem, "exact", time_limit=limit), "none"
        if monolithic_limit:
            full = sid.solve(problem, "monolithic", time_limit=monolithic_limit)
            beside = f"{full.seconds:.1f} s"
            if full.status != "optimal":
                beside += ", no point" if full.gap is None else f", gap {100 * full.gap:.2g} %"
        seconds.append(result.seconds)
        found = f"{result.objective:.4f}"
        row(name, value, found, result.status, f"{result.seconds:.1f}", result.evaluations, beside)
    if seconds:
        print(f"\nmedian {median(seconds):.1f} s, most {max(seconds):.1f} s")


def black_box():
    """The default method sees only the total delay."""
    evaluations = []
    for name, value in published("staffing").items():
        problem = sid.models.load(public(f"staffing/{name}.csv"), "staffing", parts=False)
        result = sid.solve(problem, target=value + 1e-4, max_evaluations=20_000)
        if result.status == "target":
            evaluations.append(result.evaluations)
    if evaluations:
        print(
            f"\nreached {len(evaluations)} optima in {min(evaluations)} to {max(evaluations)} "
            f"evaluations, median {median(evaluations):g}"
        )


main(
    facility=lambda: proofs("facility", "facility", ".txt", monolithic_limit=60),
    servers=lambda: proofs("sslp", "server-location", ".json", monolithic_limit=60),
    staffing=lambda: proofs("staffing", "staffing", ".csv"),
    black_box=black_box,
)
