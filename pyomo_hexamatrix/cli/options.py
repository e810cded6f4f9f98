"""The options that several commands share, in three groups.

A command gets their values as keyword arguments, with None for any that the user left out and
that has no default here.
"""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import click

from ..driver.options import DECLARED, read_setting
from ..families.graphs import GRAPHS
from ..families.random_games import FAMILIES
from ..formats import FORMATS
from ..formats.settings import LABELLED_SIDES, MATRIX_READINGS, Settings

_Decorator: TypeAlias = Callable[[Any], Any]

FILE = click.Path(dir_okay=False, path_type=Path)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that have a value, so that the library's defaults apply to the rest."""
    return {name: value for name, value in options.items() if value is not None}


def pop_group(options: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Remove these options from the dict, and return them."""
    return {name: options.pop(name) for name in names}


def _group(*options: _Decorator) -> _Decorator:
    """One decorator for several options, which the help lists in this order."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _solver_option(name: str, **settings: Any) -> _Decorator:
    """An option of `hx.solve`, with the help text that is declared for it there."""
    doc = DECLARED[name].metadata["doc"]
    return click.option("--" + name.replace("_", "-"), help=doc, **settings)


def _parse_literal(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    """A number or a tuple if the text spells one, and else the text."""
    if text is None:
        return None
    _, value = read_setting(f"{option.name}={text}")
    return value


def _parse_player(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    """A number if the text is just how one prints, and else the name."""
    return int(text) if text and text.isdecimal() and str(int(text)) == text else text


def _parse_backend_options(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Any] | None:
    return dict(map(read_setting, texts)) or None


# The options of `hx.solve`.
solver_options = _group(
    click.option("--backend", metavar="NAME", help="The Pyomo solver for the subproblems."),
    click.option(
        "--backend-option",
        "backend_options",
        multiple=True,
        metavar="NAME=VALUE",
        callback=_parse_backend_options,
        help="One of its native options.",
    ),
    _solver_option("time_limit", type=float),
    _solver_option("max_iterations", type=int),
    _solver_option("tolerance", type=float),
    _solver_option("threads", type=int),
    _solver_option("starts", type=int),
    click.option(
        "--leader",
        metavar="PLAYER",
        callback=_parse_player,
        help="With the method leader, who moves first: a name or a number.",
    ),
    _solver_option("tau", type=float),
    _solver_option("mu", callback=_parse_literal),
    _solver_option("free_values", type=click.Choice(["next", "all"])),
    _solver_option("order", metavar="I,J,...", callback=_parse_literal),
)

# The options of `hx.read_game`.
READING_NAMES = tuple(option.name for option in fields(Settings))
reading_options = _group(
    click.option(
        "--format", type=click.Choice(FORMATS), help="If the extension and the content do not tell."
    ),
    click.option("--missing", type=float, help="The payoff of each cell that a table leaves out."),
    click.option(
        "--matrix", type=click.Choice(MATRIX_READINGS), help="How to read a file of one matrix."
    ),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option("--cells", metavar="B3:E6", help="The range that is the table, with its labels."),
    click.option(
        "--labels", type=click.Choice(LABELLED_SIDES), help="Which sides of a grid have labels."
    ),
    click.option("--encoding", help="The file's text encoding, if it is not UTF-8 or UTF-16."),
    click.option("--decimal", type=click.Choice([".", ","]), help="A CSV file's decimal mark."),
    click.option(
        "--strategic",
        is_flag=True,
        help="Drop the terms of a full table that a player cannot influence, if that makes it "
        "polymatrix. This keeps the equilibria but changes the payoffs.",
    ),
)

# The options of `hx.random_game`. The *law* of a random game is all of them but the seed.
LAW_NAMES = (
    "family",
    "graph",
    "correlation",
    "half_width",
    "degree",
    "share",
    "groups",
    "colours",
    "items",
)
random_game_options = _group(
    click.option(
        "--family", type=click.Choice(list(FAMILIES)), default="uniform", show_default=True
    ),
    click.option("--graph", type=click.Choice(GRAPHS), default="complete", show_default=True),
    click.option("--correlation", type=float, help="From -1 to 1, for the family correlated."),
    click.option("--half-width", type=float, help="Payoffs lie within this distance of 0."),
    click.option(
        "--degree", type=int, help="The mean degree of a scale-free, regular or random graph."
    ),
    click.option(
        "--share", type=float, help="The share of zero-sum edges, for coordination-zero-sum."
    ),
    click.option("--groups", type=int, help="The number of groups, for group-zero-sum."),
    click.option("--colours", type=int, help="The number of colours, for weighted-cooperation."),
    click.option("--items", type=int, help="The items of an auction, or the hills of blotto."),
    click.option("--seed", type=click.IntRange(0), default=0, show_default=True),
)
