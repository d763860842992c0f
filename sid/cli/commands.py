"""The commands. Each imports what it needs when called, so help is instant."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Any

import click

import sid
from sid.cli.console import Commands, answering, finish, show
from sid.cli.flags import FLAGS, LIMITS, by_key, config_flags, json_flag, verbose_flag


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(sid.__version__, prog_name="sid")
@verbose_flag
def main() -> None:
    """Optimise problems that are part MILP, part simulation."""


@main.command()
@click.argument("source")
@config_flags(*FLAGS)
@json_flag
@verbose_flag
def solve(source: str, assignments: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Solve a problem.

    SOURCE is a bundled instance (morgantown-34), a data file, a run config (run.toml), or a
    function that returns a sid.Problem (my_model.py:build).
    """
    from sid.cli import job
    from sid.cli.config import Config

    config = Config.of(source, assignments, by_key(flags))
    finish(lambda: job.run(config), as_json)


@main.command()
@click.argument("source")
@click.argument("output")
@click.option(
    "--better",
    type=click.Choice(["lower", "higher"]),
    default="lower",
    show_default=True,
    help="Whether a lower or a higher output is better.",
)
@click.option(
    "--points", default=8, metavar="N", show_default=True, help="Find at most this many plans."
)
@config_flags(*(key for key in FLAGS if key != "run.target"))
@json_flag
@verbose_flag
def frontier(
    source: str,
    output: str,
    better: str,
    points: int,
    assignments: tuple[str, ...],
    as_json: bool,
    **flags: Any,
) -> None:
    """Trade the objective against an output.

    SOURCE is as for `sid solve`. OUTPUT is the name of an oracle or of one of its outputs, or both,
    as in ward.wait. The limits apply to the whole frontier, not to each of its plans.
    """
    from sid.cli import job
    from sid.cli.config import Config

    config = Config.of(source, assignments, by_key(flags))
    finish(lambda: job.run_frontier(config, output, better, points), as_json)


@main.command()
@click.argument("folder")
@config_flags(*LIMITS, "run.target", "run.reuse", "run.workers")
@json_flag
@verbose_flag
def resume(folder: str, assignments: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Go on with a stopped, crashed or waiting run.

    FOLDER is the run folder that `--out` made. No finished simulation is repeated. Limits count
    the whole run, and may be raised. To make failed calls again, add `--set run.on_failure=retry`.
    """
    from sid.cli import job
    from sid.cli.config import Config

    changes = Config()
    changes.update(assignments, by_key(flags))
    finish(lambda: job.resume_run(folder, changes), as_json)


@main.command()
@click.argument("source")
@click.argument("plans", nargs=-1, required=True)
@click.option(
    "--replications",
    default=500,
    metavar="N",
    show_default=True,
    help="Simulate each plan this many times.",
)
@config_flags("model.name", "solver.name", "run.seed", "run.workers")
@json_flag
@verbose_flag
def evaluate(
    source: str,
    plans: tuple[str, ...],
    replications: int,
    assignments: tuple[str, ...],
    as_json: bool,
    **flags: Any,
) -> None:
    """Simulate plans, and compare each with the first.

    SOURCE is as for `sid solve`. Each of the PLANS is a run folder, a JSON file or a table of names
    and values. A plan may have a label, as in today=plan.csv.
    """
    from sid.cli import job
    from sid.cli.config import Config

    config = Config.of(source, assignments, by_key(flags))
    with answering(as_json) as answer:
        answer(job.evaluate_plans(config, plans, replications))


@main.command()
@click.argument("folder")
@click.option("--out", metavar="PAGE", help="The page to write.  [default: FOLDER/report.html]")
def report(folder: str, out: str | None) -> None:
    """Write a report of a run as one HTML page.

    FOLDER is the run folder that `--out` made. If the solution has routes, they are written beside
    the page as CSV and, if they have longitudes and latitudes, as GeoJSON.
    """
    from sid.evaluation.stored import DAMAGE

    result, page = sid.load(folder), Path(folder, "report.html") if out is None else Path(out)
    if page.suffix.lower() not in (".html", ".htm"):
        raise sid.InputError(f"--out {out} is not a page. Give a name that ends in .html.")
    try:
        written = [sid.report.write(result, page)]
        if isinstance(result, sid.Result):
            written += sid.report.export_routes(result, page.parent)
    except DAMAGE as error:
        raise sid.InputError(
            f"The run in {folder} cannot be drawn ({error}). If its picture.json or result.json "
            "is damaged, restore it from a copy."
        ) from error
    for path in written:
        show(path)


@main.command()
@click.argument("source")
@click.option(
    "--methods",
    default="sid,tabu,annealing,genetic",
    metavar="NAMES",
    show_default=True,
    help="The methods to compare, separated by commas.",
)
@click.option(
    "--seeds", default=10, metavar="N", show_default=True, help="Run each method this many times."
)
@click.option(
    "--replications",
    type=int,
    metavar="N",
    help="Judge each run's final plan on this many fresh replications. By default, that is ten "
    "times the oracles' own number, and at least 500.",
)
@config_flags("model.name", "solver.name", *LIMITS, "run.workers")
@click.option("--out", metavar="FOLDER", help="Write the tables and a plot to this folder.")
@json_flag
@verbose_flag
def compare(
    source: str,
    methods: str,
    seeds: int,
    replications: int | None,
    assignments: tuple[str, ...],
    out: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Compare methods at equal budgets.

    SOURCE is as for `sid solve`. Each method runs with several seeds, and the table gives intervals
    and paired tests. Set an option of one method as in `--set method.tabu.strategy=3`.
    """
    from sid.cli.config import Config
    from sid.cli.experiments import run_comparison
    from sid.report.files import make_folder

    config = Config.of(source, assignments, by_key(flags))
    if out is not None:
        make_folder(Path(out))  # before the runs, not after them
    with answering(as_json) as answer:
        comparison = run_comparison(config, methods, seeds, replications)
        answer(comparison)
        if out is not None:
            comparison.write(out)


@main.command()
@click.argument("name", required=False)
@click.option("--list", "listing", is_flag=True, help="List the studies, and run none.")
@click.option(
    "--budget",
    type=click.Choice(["quick", "paper", "tiny"]),
    default="quick",
    help="How long to run: quick takes minutes, paper has the published limits as far as they "
    "fit into two hours, and tiny only tries the study out.  [default: quick]",
)
@config_flags("solver.name", "run.workers")
@click.option(
    "--out", "run__out", metavar="FOLDER", help="Write to this folder.  [default: reproduced/NAME]"
)
@verbose_flag
def reproduce(
    name: str | None, listing: bool, budget: Any, assignments: tuple[str, ...], **flags: Any
) -> None:
    """Reproduce a source paper's tables and figures.

    NAME is one of the studies that `--list` shows. The results are written as Markdown, CSV and
    LaTeX. After an interruption, give the same command again, and it goes on where it stopped.
    """
    from sid.cli.config import Config
    from sid.cli.experiments import run_study
    from sid.experiments.studies import STUDIES

    if listing:
        click.echo("\n".join(f"{each:15}{summary}" for each, summary in STUDIES.items()))
        return
    if name is None:
        raise sid.InputError(f"Name a study: {', '.join(STUDIES)}.")
    config = Config()
    config.update(assignments, by_key(flags))
    page = run_study(name, budget, config)
    show(f"{page.read_text(encoding='utf-8')}\nWritten to {page.parent}")


@main.command()
def doctor() -> None:
    """Show versions, and which solvers and extras work."""
    from sid.cli.doctor import report as findings

    for line in findings():
        show(line)


@main.command("list")
def list_() -> None:
    """Show the bundled models and instances, and the methods."""
    from sid.models.catalog import INSTANCES, MODELS
    from sid.registry import METHODS

    click.echo("Models (--model) and their bundled instances")
    for name, entry in MODELS.items():
        instances = ", ".join(each for each, (owner, _) in INSTANCES.items() if owner == name)
        click.echo(f"  {name:19}{entry.summary}\n  {'':19}  {instances}")
    click.echo("\nMethods (--method)")
    for name, method in METHODS.items():
        click.echo(f"  {name:19}{inspect.cleandoc(method.__doc__).splitlines()[0]}")
