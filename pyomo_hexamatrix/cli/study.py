"""The command that runs a seeded series."""

import sys
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import click
from tqdm import tqdm

from ..finite.methods import method_named
from ..formats.answers import as_json
from ..game.checks import printable
from ..study import Study
from ..study.plan import Design
from ..study.workers import Workers, cluster_workers, local_workers
from .options import FILE, LAW_NAMES, given, pop_group, random_game_options, solver_options
from .output import aligned, say
from .sizes import parse_sizes, size_label


class _Column(NamedTuple):
    key: str  # In a row of `_summary`, and so in the JSON.
    heading: str
    template: str


_COLUMNS = (
    _Column("size", "size", "{}"),
    _Column("method", "method", "{}"),
    _Column("games", "games", "{}"),
    _Column("subproblems", "subproblems", "{}"),
    _Column("seconds", "seconds", "{:.2f}"),
    _Column("start_phi", "start phi", "{:.4f}"),
    _Column("mean_phi", "mean phi", "{:.4f}"),
    _Column("standard_error", "std. error", "{:.4f}"),
    _Column("worst_phi", "worst phi", "{:.4f}"),
    _Column("failures", "failures", "{}"),
    _Column("equilibria", "equilibria", "{:.1%}"),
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
@random_game_options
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
    series = Study(_plan(sizes, count, methods, seed, options), output)
    stop_reason = _run(series, _workers(jobs, scheduler))
    summary = _summary(series)
    say(as_json(summary) if to_json else _as_table(summary))
    for (shape, method), tally in series.tallies.items():
        if tally.first_error:
            error = printable(tally.first_error)
            click.echo(f"{size_label(shape)} {method} had errors: {error}", err=True)
    if stop_reason:
        advice = "The same command resumes." if output else "With --output, a study can resume."
        click.echo(f"{stop_reason} after {series.done} of {series.total}. {advice}", err=True)
        sys.exit(1)


def _plan(
    sizes: tuple[str, ...], count: int, methods: tuple[str, ...], seed: int, options: dict[str, Any]
) -> Design:
    """The plan that the arguments state. A size or a method that is repeated counts once."""
    names = [method_named(name.strip()).name for name in ",".join(methods).split(",")]
    law = pop_group(options, LAW_NAMES)
    if options["time_limit"] == inf:  # The plan is saved as JSON, which has no infinity.
        del options["time_limit"]
    return Design(
        sizes=tuple(dict.fromkeys(map(parse_sizes, sizes))),
        count=count,
        methods=tuple(dict.fromkeys(names)),
        seed=seed,
        law=given(law),
        options=given(options),
    )


def _workers(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers | None]:
    """The workers to run on, or None to run in this process."""
    if scheduler:
        return cluster_workers(scheduler)
    return local_workers(jobs) if jobs and jobs > 1 else nullcontext()


def _run(series: Study, workers: AbstractContextManager[Workers | None]) -> str | None:
    """Run the study. Return why it stopped early, if it did."""
    # With disable=None, the bar shows only on a terminal.
    progress = partial(tqdm, unit="game", disable=None, leave=False)
    try:
        with workers as pool, progress(total=series.total, initial=series.done) as bar:
            for _ in series.run(pool):
                bar.update()
    except KeyboardInterrupt:
        return "Interrupted"
    except BrokenExecutor as error:
        return f"The workers failed ({error})"
    return None


def _summary(series: Study) -> list[dict[str, Any]]:
    """A row for each size and method that has a result."""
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


def _as_table(summary: list[dict[str, Any]]) -> str:
    rows = [tuple(column.heading for column in _COLUMNS)]
    for record in summary:
        cells = [column.template.format(record[column.key]) for column in _COLUMNS]
        # At an equilibrium Φ may be just below 0.
        rows.append(tuple("0.0000" if cell == "-0.0000" else cell for cell in cells))
    return aligned(rows, left_columns=2)
