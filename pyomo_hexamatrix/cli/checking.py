"""The command that checks a profile."""

import os
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from ..finite.verdicts.certificate import (
    certificate_of,
    checked_tolerance,
    exact_certificate,
    regret_note,
)
from ..finite.verdicts.nearby import in_play_at
from ..formats import read_game
from ..formats.answers import ExactProfile, as_json
from ..formats.files import blamed_on, read_bytes
from ..formats.profiles import WrittenProfile, profiles_in_file, read_profiles
from ..game.checks import printable
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, store_of
from ..game.profiles import offsets
from ..solution.certificate import Certificate
from .options import FILE, reading_options
from .output import aligned, say


@click.command()
@click.argument("file", type=FILE)
@click.argument("profile")
@click.option(
    "--tolerance", type=float, help="Allow this share of each player's payoff range as regret."
)
@click.option(
    "--exact", is_flag=True, help="Take each number as it is written, and allow no regret."
)
@click.option("--json", "to_json", is_flag=True, help="Print a JSON object for each profile.")
@reading_options
def check(
    file: Path, profile: str, tolerance: float | None, exact: bool, to_json: bool, **reading: Any
) -> None:
    """Certify that PROFILE is an equilibrium of the game in FILE.

    PROFILE is a file, - for standard input, or JSON such as "[[0.5, 0.5], [1, 0]]".
    A file holds JSON, what solve --output wrote, or probabilities as other tools print them.
    """
    if exact and tolerance is not None:
        raise click.UsageError("Give --exact or --tolerance, not both.")
    game = read_game(file, **reading)
    all_are_equilibria = True
    for written in profiles_in(profile, game):
        if exact:
            certificate = exact_certificate(game, written.fractions())
        else:
            certificate = certificate_of(game, written.mixes, checked_tolerance(tolerance))
        nearby = None
        if not certificate.is_equilibrium:
            all_are_equilibria = False
            nearby = _equilibrium_before_rounding(game, written)

        if to_json:
            say(_verdict_as_json(certificate, nearby))
            continue
        say(_verdict_as_text(game, certificate, tolerance, exact))
        if nearby:
            say(_rounding_note(written, nearby))
    sys.exit(0 if all_are_equilibria else 1)


def profiles_in(source: str, game: PolymatrixGame) -> list[WrittenProfile]:
    """The profiles that an argument gives: JSON itself, a file's name, or - for standard input."""
    if source == "-":
        with blamed_on("standard input"):
            return profiles_in_file(sys.stdin.buffer.read(), game)
    if source.lstrip().startswith(("[", "{")) and not os.path.exists(source):
        return read_profiles(source, game)
    with blamed_on(source):
        return profiles_in_file(read_bytes(Path(source)), game)


def _equilibrium_before_rounding(
    game: PolymatrixGame, written: WrittenProfile
) -> ExactProfile | None:
    """An exact equilibrium within one unit of the profile's last decimal, if one is found."""
    if written.decimals is None:
        return None
    last_decimal = 10.0**-written.decimals
    try:
        point = in_play_at(store_of(game), written.mixes).nearby_equilibrium(last_decimal)
    except GameError:
        return None
    return [point[first:end] for first, end in pairwise(offsets(game.sizes))]


def _verdict_as_json(certificate: Certificate, nearby: ExactProfile | None) -> str:
    record: dict[str, Any] = {
        "payoffs": certificate.payoffs,
        "regrets": certificate.regrets,
        "is_equilibrium": certificate.is_equilibrium,
        "regret": certificate.regret,
    }
    if nearby:
        record["nearby"] = nearby
    return as_json(record)


def _verdict_as_text(
    game: PolymatrixGame, certificate: Certificate, tolerance: float | None, is_exact: bool
) -> str:
    verdict = (
        "Certified equilibrium" if certificate.is_equilibrium else "This is not an equilibrium"
    )
    note = regret_note(game, certificate.regret, tolerance)
    if is_exact:
        note += ", in exact arithmetic"
    rows: list[tuple[str, ...]] = [("player", "payoff", "regret")]
    players = zip(game.player_names, certificate.payoffs, certificate.regrets, strict=True)
    for name, payoff, regret in players:
        rows.append((printable(name), f"{payoff:.6g}", f"{regret:.3g}"))
    return f"{verdict} ({note}).\n{aligned(rows)}"


def _rounding_note(written: WrittenProfile, nearby: ExactProfile) -> str:
    mixes = ", ".join(f"({', '.join(map(str, mix))})" for mix in nearby)
    return (
        f"Rounding to the {written.decimals} digits given explains the regret. "
        f"The exact equilibrium nearby is {mixes}."
    )
