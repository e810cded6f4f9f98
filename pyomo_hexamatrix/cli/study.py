"""The command that runs a seeded series."""

import sys
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ..formats.answers import as_json
from ..game.checks import printable
from ..methods import method_named
from ..study import Study
from ..study.plan import Plan
from ..study.workers import Workers, cluster_workers, local_workers
from .common import (
    FILE,
    LAW,
    columns,
    given,
    law_options,
    parse_sizes,
    say,
    size_label,
    solver_options,
    take,
)

# Each column's key in JSON, its heading and its format.
_COLUMNS = (
    ("size", "size", "{}"),
    ("method", "method", "{}"),
    ("games", "games", "{}"),
    ("subproblems", "subproblems", "{}"),
    ("seconds", "seconds", "{:.2f}"),
    ("start_phi", "start phi", "{:.4f}"),
    ("mean_phi", "mean phi", "{:.4f}"),
    ("standard_error", "std. error", "{:.4f}"),
    ("worst_phi", "worst phi", "{:.4f}"),
    ("failures", "failures", "{}"),
    ("equilibria", "equilibria", "{:.1%}"),
)


@click.command()
@click.argument("sizes", nargs=-1, required=True)
@click.option(
    "--count",
    type=click.IntRange(1, 10**8),
    default=100,
    show_default=True,
    help="Games of each size.",
)
@click.option(
    "--methods",
    "--method",
    multiple=True,
    default=["yz"],
    help="Such as yz,slsm,nash.  [default: yz]",
)
@click.option("-o", "--output", type=FILE, help="Append each row to this file, and resume from it.")
@click.option(
    "-j", "--jobs", type=click.IntRange(1, 1024), help="Run on this many local processes."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--json", "to_json", is_flag=True, help="Print the table as JSON.")
@law_options
@solver_options
def study(
    sizes: tuple[str, ...],
    count: int,
    methods: tuple[str, ...],
    output: Path | None,
    jobs: int | None,
    scheduler: str | None,
    to_json: bool,
    seed: int,
    **options: Any,
) -> None:
    """Solve a seeded series of random games, and print the paper's columns.

    Each of the SIZES is 3x50 for three players with 50 strategies each, or a list such as 4,5,6.
    """
    if jobs and scheduler:
        raise click.UsageError("Give --jobs or --scheduler, not both.")
    names = [method_named(name.strip()).name for text in methods for name in text.split(",")]
    law = given(take(options, *LAW))
    if options["time_limit"] == float("inf"):
        del options["time_limit"]
    shapes = tuple(dict.fromkeys(map(parse_sizes, sizes)))
    series = Study(
        Plan(shapes, count, tuple(dict.fromkeys(names)), seed, law, given(options)), output
    )
    stopped = _run(series, _workers(jobs, scheduler))
    summary = _summary(series)
    rows = [tuple(_shown(row[key], form) for key, _, form in _COLUMNS) for row in summary]
    headings = tuple(heading for _, heading, _ in _COLUMNS)
    say(as_json(summary) if to_json else columns([headings, *rows], left=2))
    for (shape, method), tally in series.tallies.items():
        if tally.first_error:
            click.echo(
                f"{size_label(shape)} {method} had errors: {printable(tally.first_error)}", err=True
            )
    if stopped:
        advice = "The same command resumes." if output else "With --output, a study can resume."
        click.echo(f"{stopped} after {series.done} of {series.total}. {advice}", err=True)
        sys.exit(1)


def _shown(cell: Any, form: str) -> str:
    return form.format(cell).replace("-0.0000", "0.0000")


def _workers(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers | None]:
    if scheduler:
        return cluster_workers(scheduler)
    return local_workers(jobs) if jobs and jobs > 1 else nullcontext()


def _run(series: Study, workers: AbstractContextManager[Workers | None]) -> str:
    """Why the study stopped early; empty if it did not."""
    try:
        with (
            workers as pool,
            tqdm(
                total=series.total, initial=series.done, unit="game", disable=None, leave=False
            ) as bar,
        ):
            for _ in series.run(pool):
                bar.update()
    except KeyboardInterrupt:
        return "Interrupted"
    except BrokenExecutor as error:
        return f"The workers failed ({error})"
    return ""


def _summary(series: Study) -> list[dict[str, Any]]:
    return [
        {
            "size": size_label(sizes),
            "method": method,
            "games": tally.games,
            "subproblems": int(tally.subproblems.total),
            "seconds": tally.seconds,
            "start_phi": tally.start_phi.value,
            "mean_phi": tally.phi.value,
            "standard_error": tally.phi.standard_error,
            "worst_phi": tally.worst_phi,
            "failures": tally.failures,
            "equilibria": tally.equilibria / tally.games,
        }
        for (sizes, method), tally in series.tallies.items()
        if tally.games
    ]
