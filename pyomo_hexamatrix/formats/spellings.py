"""Names that differ only as `2` from `2.0`, or as `Ann` from `ann`."""

import re
import unicodedata
import warnings
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from ..runtime.arrays import Indices

Choice: TypeAlias = tuple[str, str]

_NUMBER = re.compile(r"[-+]?\d{1,30}(?:[.,]\d{0,30})?", re.ASCII)
_MOST_ROUNDS = 4


def spelling_key(cell: str) -> Any:
    """What two spellings of one name share. After an apostrophe, a name is meant as it stands."""
    if cell.startswith("'"):
        return cell
    return Decimal(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else _folded(cell)


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold()


def merged_spellings(choices: list[Choice], pairs: Indices, owners: set[str]) -> list[Choice]:
    """Each choice in one spelling, but for names that the file itself tells apart: players who
    meet, and spellings that would share a cell."""
    apart: set[Any] = set()
    for _ in range(_MOST_ROUNDS):
        merged = _merged(choices, owners, apart)
        if merged == choices:
            break
        clashes = _clashes(choices, merged, pairs)
        players = {spelling_key(one[0]) for one, other in clashes if one[0] != other[0]}
        fresh = players or {
            (merged[choices.index(one)][0], spelling_key(one[1])) for one, _ in clashes
        }
        if fresh <= apart:
            break
        apart |= fresh
    return merged


def _merged(choices: list[Choice], owners: set[str], apart: set[Any]) -> list[Choice]:
    players: dict[Any, str] = {}
    strategies: dict[Any, str] = {}
    merged = {}
    # The spelling that stays is the first in the player's own column.
    for player, strategy in sorted(choices, key=lambda choice: choice[0] not in owners):
        name = (
            player
            if spelling_key(player) in apart
            else players.setdefault(spelling_key(player), player)
        )
        key = name, spelling_key(strategy)
        merged[player, strategy] = (
            name,
            strategy if key in apart else strategies.setdefault(key, strategy),
        )
    return [merged[choice] for choice in choices]


def _clashes(
    choices: list[Choice], merged: list[Choice], pairs: Indices
) -> set[tuple[Choice, Choice]]:
    numbers: dict[Any, int] = {}
    ids = np.array([numbers.setdefault(choice, len(numbers)) for choice in merged])
    players = np.array([numbers.setdefault(choice[0], len(numbers)) for choice in merged])
    keys = ids[pairs] @ [len(ids), 1]
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    alike = np.column_stack([pairs[order[repeats]].ravel(), pairs[order[repeats + 1]].ravel()])
    found = np.vstack([alike, pairs[players[pairs[:, 0]] == players[pairs[:, 1]]]])
    return {
        (choices[one], choices[other])
        for one, other in np.unique(found, axis=0).tolist()
        if one != other
    }


def has_phantom(
    choices: list[Choice], merged: list[Choice], pairs: Indices, owners: set[str]
) -> bool:
    """Whether some spelling would be a player who is only ever an opponent, or who meets nobody."""
    meeting = {choices[at][0] for at in np.unique(pairs[pairs[:, 0] != pairs[:, 1]]).tolist()}
    return any(
        old != new and ((old not in owners and new in owners) or not {old, new} <= meeting)
        for (old, _), (new, _) in zip(choices, merged, strict=True)
    )


def say_merged(choices: list[Choice], merged: list[Choice]) -> None:
    changes = [
        f"{old!r:.40} as {new!r:.40}"
        for part in (0, 1)
        for old, new in dict.fromkeys(
            (a[part], b[part]) for a, b in zip(choices, merged, strict=True)
        )
        if old != new
    ]
    if changes:
        more = f" and {len(changes) - 6} more" if len(changes) > 6 else ""
        warnings.warn(
            "The file makes sense only with some spellings merged. "
            f"It was read with {', '.join(changes[:6])}{more}.",
            stacklevel=2,
        )
