"""The commands that solve a game, check a profile and list the backends."""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from ..api import solving
from ..api.listing import equilibria
from ..backends.catalog import CATALOG, is_usable
from ..formats import read_game
from ..formats.files import blamed_on, read_bytes, replacing
from ..formats.profiles import as_json, read_profiles
from ..formats.text import decode
from ..game.checks import printable
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..game.profiles import Profile
from ..methods import METHODS
from ..solution.certificate import Certificate, certify
from ..solution.result import Solution, report
from .common import FILE, READING, columns, given, reading_options, say, solver_options, take
from .figure import check_figure, save_figure

_FINISHED = ("optimal", "locallyOptimal", "infeasible")
_FOR_LISTING = ("limit", "time_limit", "backend", "backend_options", "tolerance")


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    help="nash (the default) finds an equilibrium, milp the one of best total payoff; "
    "yz and slsm find a critical point.",
)
@click.option("--all", "list_all", is_flag=True, help="List every equilibrium of a small game.")
@click.option("--limit", type=click.IntRange(1), help="With --all, stop after this many.")
@click.option("--json", "to_json", is_flag=True, help="Print one JSON object and nothing else.")
@click.option("-o", "--output", type=FILE, help="Save that JSON object to a file.")
@click.option("--plot", type=FILE, help="Save a picture: .png, .svg or .pdf.")
@click.option("--start", help="barycenter, random, or a file with a profile.")
@click.option("--seed", type=int, help="The seed of every random choice.")
@click.option("--tee", is_flag=True, default=None, help="Log each step to standard error.")
@solver_options
@reading_options
def solve(
    file: Path,
    list_all: bool,
    to_json: bool,
    output: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Find an equilibrium of the game in FILE."""
    game = read_game(file, **take(options, *READING))
    options = given(options)
    for target in filter(None, (output, plot)):
        _check_target(target, file)
    if plot:
        check_figure(plot)
    if options.get("start", "random") not in ("barycenter", "random"):
        options["start"] = _profiles(options["start"], game)[0]
    with redirect_stdout(sys.stderr):  # Some backends chatter.
        solutions, record, text, finished = (_list if list_all else _solve)(game, options)
    say(as_json(record) if to_json else text)
    if output:
        with blamed_on(output), replacing(output) as stream:
            stream.write(as_json(record).encode() + b"\n")
    if plot:
        save_figure(solutions, plot)
    sys.exit(0 if finished else 1)


def _solve(game: PolymatrixGame, options: dict[str, Any]) -> tuple[list[Solution], Any, str, bool]:
    if "limit" in options:
        raise click.UsageError("--limit goes with --all.")
    solution = solving.solve(game, **options)
    return [solution], solution, report(solution), solution.status in _FINISHED


def _list(game: PolymatrixGame, options: dict[str, Any]) -> tuple[list[Solution], Any, str, bool]:
    for name in sorted(options.keys() - _FOR_LISTING):
        raise click.UsageError(f"--{name.replace('_', '-')} does not go with --all.")
    search, found = equilibria(game, **options), []
    try:
        for solution in search:
            found.append(solution)
            if sys.stderr.isatty() and solution.seconds > 1:
                click.echo(f"{len(found)} found\r", err=True, nl=False)
        ending = search.message
    except KeyboardInterrupt:
        ending = "Interrupted."
    reports = [f"{number}. {report(solution)}" for number, solution in enumerate(found, 1)]
    summary = f"{len(found)} {'equilibrium' if len(found) == 1 else 'equilibria'}. {ending}"
    record = {"equilibria": found, "complete": search.complete, "message": ending}
    return found, record, "\n\n".join([*reports, summary]), search.complete


def _check_target(target: Path, game_file: Path) -> None:
    """Refuse before the work is done, not after."""
    if not target.parent.is_dir():
        raise GameError(f"{target}: There is no folder {target.parent}.")
    if target.exists() and target.samefile(game_file):
        raise GameError(f"{target}: This would overwrite the game.")


@click.command()
@click.argument("file", type=FILE)
@click.argument("profile")
@click.option(
    "--tolerance",
    type=float,
    help="The regret allowed, as a share of each player's payoff range.",
)
@click.option("--json", "to_json", is_flag=True, help="Print a JSON object for each profile.")
@reading_options
def check(file: Path, profile: str, tolerance: float, to_json: bool, **reading: Any) -> None:
    """Certify that PROFILE is an equilibrium of the game in FILE.

    PROFILE is a file, - for standard input, or JSON such as "[[0.5, 0.5], [1, 0]]".
    A file holds JSON, what solve --output wrote, or a line of probabilities per player.
    """
    game = read_game(file, **reading)
    certificates = [certify(game, each, tolerance) for each in _profiles(profile, game)]
    for each in certificates:
        say(as_json(vars(each) | {"regret": each.regret}) if to_json else _verdict(game, each))
    sys.exit(0 if all(each.is_equilibrium for each in certificates) else 1)


def _profiles(source: str, game: PolymatrixGame) -> list[Profile]:
    if source.lstrip().startswith(("[", "{")) and not os.path.exists(source):
        return read_profiles(source, game)
    with blamed_on("standard input" if source == "-" else source):
        data = sys.stdin.buffer.read() if source == "-" else read_bytes(Path(source))
        return read_profiles(decode(data), game)


def _verdict(game: PolymatrixGame, certificate: Certificate) -> str:
    verdict = (
        "Certified equilibrium" if certificate.is_equilibrium else "This is not an equilibrium"
    )
    players = zip(game.player_names, certificate.payoffs, certificate.regrets, strict=True)
    rows = [(printable(name), f"{payoff:.6g}", f"{regret:.3g}") for name, payoff, regret in players]
    table = columns([("player", "payoff", "regret"), *rows])
    return f"{verdict} (regret {certificate.regret:.3g}).\n{table}"


@click.command()
def backends() -> None:
    """List the tested backends: which are installed, and what each can solve."""
    rows: list[tuple[str, ...]] = [("backend", "installed", "solves", "methods", "to install")]
    for name, entry in CATALOG.items():
        with redirect_stdout(sys.stderr):
            installed = is_usable(name)
        methods = [method.name for method in METHODS.values() if method.subproblem in entry.kinds]
        abilities = ", ".join(entry.kinds), ", ".join(methods)
        rows.append(
            (name, "yes" if installed else "no", *abilities, "" if installed else entry.install)
        )
    say(columns(rows, left=5))
