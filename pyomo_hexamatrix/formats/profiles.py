"""Solutions as JSON, and profiles as other tools and people write them."""

import json
import re
from dataclasses import fields
from math import isfinite
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..game.profiles import Profile, as_mixes, split
from .json_format import parse_json
from .text import at_line, number


def as_json(value: Any) -> str:
    """Dataclasses as objects and arrays as lists. JSON has no infinity, so that becomes null."""
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "__dataclass_fields__"):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(member) for member in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def read_profiles(text: str, game: PolymatrixGame) -> list[Profile]:
    """The profiles in a text.

    That is JSON: a list of lists, names mapped to probabilities, or what ``solve`` writes.
    Or it is lines of numbers: one per player, or one per profile as Gambit prints them.
    """
    if not text.lstrip().startswith(("[", "{")):
        return [split(game.sizes, as_mixes(game, rows)) for rows in _from_lines(text, game)]
    document = parse_json(text)
    listed = document.get("equilibria") if isinstance(document, dict) else None
    if listed == []:
        raise GameError("The list of equilibria is empty.")
    entries = listed if isinstance(listed, list) else [document]
    return [split(game.sizes, as_mixes(game, _from_json(entry, game))) for entry in entries]


def _from_json(entry: Any, game: PolymatrixGame) -> Any:
    if isinstance(entry, dict) and "strategies" in entry:
        entry = entry["strategies"]
    if isinstance(entry, dict):
        entry = _by_name(entry, game.player_names, "player", None)
    if not isinstance(entry, list) or len(entry) != len(game.sizes):
        return entry
    return [
        _by_name(mix, names, "strategy", 0.0) if isinstance(mix, dict) else mix
        for mix, names in zip(entry, game.strategy_names, strict=True)
    ]


def _by_name(given: dict[str, Any], names: tuple[str, ...], kind: str, absent: Any) -> list[Any]:
    for name in given:
        if names.count(name) != 1:
            raise GameError(f"The game has {names.count(name) or 'no'} {kind} named {name!r:.40}.")
    if absent is None and (missing := [name for name in names if name not in given]):
        raise GameError(f"The profile has nothing for the {kind} {missing[0]!r:.40}.")
    return [given.get(name, absent) for name in names]


def _from_lines(text: str, game: PolymatrixGame) -> list[Any]:
    if re.search(r"^player +payoff +plays\s*$", text, re.MULTILINE):
        raise GameError("The printed table is rounded. Save a solution with --output or --json.")
    rows = []
    for line, content in enumerate(text.splitlines(), 1):
        content = content.strip().removeprefix("NE,")
        if ";" in content or "\t" in content:
            content = content.replace(",", ".")
        try:
            row = [number(word.strip('"')) for word in re.findall(r"[^\s,;]+", content)]
        except GameError as error:
            raise at_line(line, str(error)) from None
        rows += [row] if row else []
    if rows and all(len(row) == sum(game.sizes) for row in rows):
        return [split(game.sizes, np.array(row)) for row in rows]
    return [rows]
