"""Simulate on a Slurm cluster. Run it again after it was stopped, and it goes on."""

from pathlib import Path

from dask_jobqueue import SLURMCluster
from distributed import Client

import sid

WORKER = {"cores": 1, "memory": "2GB", "walltime": "04:10:00"}
"""Add your site's `queue`, `account` and network `interface`."""
NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


def solve_on_slurm(problem, folder, workers, cluster, **settings):
    with cluster, Client(cluster) as client:
        cluster.scale(jobs=workers)
        if Path(folder, "run.json").exists():
            return sid.resume(folder, problem, executor=client, workers=workers)
        return sid.solve(problem, executor=client, workers=workers, out=folder, **settings)


if __name__ == "__main__":
    cluster = SLURMCluster(
        **WORKER, scheduler_options=NO_DASHBOARD, worker_extra_args=["--no-dashboard"]
    )
    problem = sid.models.load("steelworks")
    print(solve_on_slurm(problem, "run", 20, cluster, max_replications=100_000))
