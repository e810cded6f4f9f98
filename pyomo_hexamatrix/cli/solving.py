"""The command that solves a game, or lists its equilibria."""

import os
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..api import solving
from ..api.listing import equilibria
from ..finite.methods import METHODS
from ..formats import read_game
from ..formats.answers import ExactProfile, Findings, answer_as_json, save_answer
from ..formats.files import blamed_on, check_writeable
from ..game.checks import printable
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..game.profiles import split
from ..solution.report import report_of_mixes
from ..solution.result import Solution
from .checking import profiles_in
from .figure import check_figure, save_figure
from .options import FILE, READING_NAMES, given, pop_group, reading_options, solver_options
from .output import say

# The statuses of a method that came to its own end, for which the exit status is 0.
_FINISHED = ("optimal", "locallyOptimal", "infeasible")
# Any other value of --start gives a profile.
_NAMED_STARTS = ("barycenter", "random")
# The options that go with --all, each a keyword of `equilibria`.
_LISTING_OPTIONS = {
    "limit",
    "pure",
    "time_limit",
    "threads",
    "backend",
    "backend_options",
    "tolerance",
}


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    help="nash (the default) finds an equilibrium, milp the one of best total payoff; "
    "replicator follows the replicator dynamics; yz and slsm find a critical point; "
    "leader finds the best mix for --leader to commit to.",
)
@click.option("--all", "list_all", is_flag=True, help="List every extreme equilibrium.")
@click.option("--pure", is_flag=True, default=None, help="Find, or list, only pure equilibria.")
@click.option(
    "--proof",
    type=click.Choice(["exact", "backend"]),
    help="With milp or leader, backend accepts the backend's bounds.",
)
@click.option("--limit", type=click.IntRange(1), help="With --all, stop after this many.")
@click.option("--exact", is_flag=True, help="Give probabilities as exact fractions.")
@click.option("--json", "to_json", is_flag=True, help="Print one JSON object and nothing else.")
@click.option(
    "-o", "--output", type=FILE, help="Save a table (.csv, .xlsx), or else that JSON object."
)
@click.option("--plot", type=FILE, help="Save a picture: .png, .svg or .pdf.")
@click.option("--start", help="barycenter, random, or a file with a profile.")
@click.option("--seed", type=int, help="The seed of every random choice.")
@click.option("--tee", is_flag=True, default=None, help="Log each step to standard error.")
@solver_options
@reading_options
def solve(
    file: Path,
    list_all: bool,
    exact: bool,
    to_json: bool,
    output: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Find an equilibrium of the game in FILE."""
    if output and plot and os.path.realpath(output) == os.path.realpath(plot):
        raise click.UsageError("--output and --plot name the same file.")
    game = read_game(file, **pop_group(options, READING_NAMES))
    if output:
        _check_output_file(output, file)
    if plot:
        _check_output_file(plot, file)
        check_figure(plot)
    options = given(options)  # What is left is for `solving.solve` or `equilibria`.
    if "start" in options and options["start"] not in _NAMED_STARTS:
        first_profile = profiles_in(options["start"], game)[0]
        options["start"] = split(game.sizes, first_profile.mixes)

    with redirect_stdout(sys.stderr):  # Some backends print, and would spoil the JSON.
        answer = _list_equilibria(game, options) if list_all else _find_one(game, options)
    if exact:
        answer = replace(answer, exact_profiles=list(map(_exact_profile, answer.solutions)))

    # The answer is printed even if saving fails. Saving comes first, in case printing fails.
    try:
        _save_files(game, answer, output, plot)
    finally:
        say(answer_as_json(answer) if to_json else _answer_as_text(answer))
    lacks_fractions = exact and None in answer.exact_profiles
    sys.exit(0 if answer.has_finished and not lacks_fractions else 1)


def _check_output_file(target: Path, game_file: Path) -> None:
    """Fail before solving if the answer could not be saved there."""
    with blamed_on(target):
        if target.exists() and target.samefile(game_file):
            raise GameError("This would overwrite the game.")
        check_writeable(target)


def _find_one(game: PolymatrixGame, options: dict[str, Any]) -> Findings:
    if "limit" in options:
        raise click.UsageError("--limit goes with --all.")
    solution = solving.solve(game, **options)
    return Findings([solution], exact_profiles=[None], has_finished=solution.status in _FINISHED)


def _list_equilibria(game: PolymatrixGame, options: dict[str, Any]) -> Findings:
    if unfit := options.keys() - _LISTING_OPTIONS:
        raise click.UsageError(f"--{min(unfit).replace('_', '-')} does not go with --all.")
    listing = equilibria(game, **options)
    found: list[Solution] = []
    try:
        found.extend(listing)  # After Ctrl-C, the list keeps those found so far.
        is_complete = listing.complete
        message = listing.message
    except KeyboardInterrupt:
        is_complete = False
        message = "Interrupted."
    return Findings(found, [None] * len(found), is_complete, message)


def _exact_profile(solution: Solution) -> ExactProfile | None:
    try:
        return solution.exact()
    except (GameError, KeyboardInterrupt) as error:
        click.echo(f"No exact profile: {printable(str(error)) or 'Interrupted.'}", err=True)
        return None


def _save_files(
    game: PolymatrixGame, answer: Findings, output: Path | None, plot: Path | None
) -> None:
    try:
        if output:
            save_answer(answer, output)
    finally:
        if plot:
            save_figure(game, answer.solutions, plot)


def _answer_as_text(answer: Findings) -> str:
    reports = [
        report_of_mixes(solution, exact=exact).as_text()
        for solution, exact in answer.with_exact_profiles()
    ]
    if not answer.is_listing:
        return reports[0]
    paragraphs = [f"{number}. {text}" for number, text in enumerate(reports, 1)]
    noun = "equilibrium" if len(reports) == 1 else "equilibria"
    paragraphs.append(f"{len(reports)} {noun}. {answer.listing_message}")
    return "\n\n".join(paragraphs)
