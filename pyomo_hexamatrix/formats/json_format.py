"""The project's own JSON format."""

import json
import re
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from ..game.arguments import check_block, checked_store
from ..game.checks import payoff_array, whole_number
from ..game.errors import GameError
from ..game.names import Names
from ..game.polymatrix import PolymatrixGame, game_from, given_strategy_names
from ..game.stacks import Pair, stacks_of
from ..runtime.arrays import Array
from .limits import DEEPEST_NESTING, check_count, check_sizes
from .settings import Settings
from .text import at_place

# Version 2 adds a player's `own` payoffs. A game without any is written as version 1.
VERSION = 2
# The closing quote is optional, so that an unclosed string is scanned only once.
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)


def parse_json(text: str, **readers: Any) -> Any:
    """Any JSON document within the limit on nesting."""
    letters = np.frombuffer(_STRING.sub("", text).encode("ascii", "ignore"), np.uint8) | 0x20
    brackets = letters[(letters == ord("{")) | (letters == ord("}"))]  # `| 0x20` turns [ into {.
    depth = np.where(brackets == ord("{"), np.int8(1), np.int8(-1)).cumsum(dtype=np.int32)
    check_count(int(depth.max(initial=0)), DEEPEST_NESTING, "levels of nesting")
    try:
        return json.loads(text, object_pairs_hook=_unique_keys, **readers)
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "The file is cut off." if cut_off else f"This is not valid JSON: {error.msg}."
        raise at_place(text, error.pos, cause) from None
    except GameError:
        raise
    except ValueError:
        raise GameError("A number has thousands of digits.") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise GameError(f"The key {key!r:.40} is repeated within one object.")
        members[key] = value
    return members


def read(text: str, settings: Settings) -> PolymatrixGame:
    document = _object(parse_json(text), "The document", "format")
    if str(document["format"]).strip().lower() != "polymatrix":
        raise GameError(f"The format is {document['format']!r:.40}, not 'polymatrix'.")
    version = whole_number(_integer(document.get("version")), "The version", 1)
    if version > VERSION:
        raise GameError(
            f"The file is of version {version}, and this release reads up to version {VERSION}. "
            "Upgrade pyomo-hexamatrix."
        )
    names, sizes, labels = _players(_list(document, "players"))
    positions: dict[str, list[int]] = {}
    for player, name in enumerate(names):
        positions.setdefault(name, []).append(player)
    blocks: dict[Pair, Array] = {}
    for place, entry in enumerate(_list(document, "payoffs")):
        try:
            entry = _object(entry, "It", "player", "opponent", "matrix")
            player, opponent = (
                _player(_integer(entry[key]), positions, len(sizes))
                for key in ("player", "opponent")
            )
            if (player, opponent) in blocks:
                raise GameError(f"Block {(player, opponent)} is repeated.")
            blocks[player, opponent] = _matrix(entry["matrix"], (player, opponent), sizes)
        except GameError as error:
            raise _at_entry(text, place, f"payoffs[{place}]: {error}") from None
    own = np.concatenate([np.zeros(0), *map(_own, document["players"], range(len(sizes)), sizes)])
    store = checked_store(sizes, stacks_of(blocks), own if version > 1 else None)
    if version == 1 and own.any():
        raise GameError('A file with "own" payoffs must say "version": 2.')
    return game_from(store, Names.from_text(sizes, names, labels))


def _own(entry: Any, player: int, size: int) -> Array:
    given, what = _object(entry, "").get("own", [0] * size), f"own of players[{player}]"
    if (
        not isinstance(given, list)
        or len(given) != size
        or not {int, float}.issuperset(map(type, given))
    ):
        raise GameError(f"{what} must be a list of {size} numbers.")
    return payoff_array(given, what)


def _object(value: Any, what: str, *keys: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise GameError(f"{what} must be an object with {', '.join(keys)}.")
    members = _unique_keys([(key.strip().lower(), member) for key, member in value.items()])
    for key in keys:
        if key not in members:
            raise GameError(f"{what} has no {key!r}.")
    return members


def _integer(value: Any) -> Any:
    """Some writers put 2.0 for 2."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _list(document: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(document.get(key), list):
        raise GameError(f"The document needs a list {key!r}.")
    return list(document[key])


def _players(entries: list[Any]) -> tuple[list[str], list[int], list[list[str] | None]]:
    names, sizes, labels = [], [], []
    for place, entry in enumerate(entries):
        what = f"players[{place}]"
        entry = _object(entry, what, "strategies")
        strategies, name = entry["strategies"], entry.get("name", f"Player {place}")
        is_named = isinstance(strategies, list)
        for word in [name, *(strategies if is_named else [])]:
            if type(word) not in (str, int, float):
                raise GameError(f"{what} has the name {word!r:.40}, which is not text.")
        count = len(strategies) if is_named else _integer(strategies)
        names.append(str(name))
        sizes.append(whole_number(count, f"The number of strategies of {what}", 1))
        labels.append(list(map(str, strategies)) if is_named else None)
    check_sizes(sizes)
    return names, sizes, labels


def _player(reference: Any, positions: dict[str, list[int]], count: int) -> int:
    if type(reference) is int and 0 <= reference < count:
        return reference
    matches = positions.get(reference, []) if isinstance(reference, str) else []
    if len(matches) > 1:
        raise GameError(f"Several players are named {reference!r:.40}: use positions.")
    if not matches:
        raise GameError(
            f"{reference!r:.40} is no player's name, nor a position from 0 to {count - 1}."
        )
    return matches[0]


def _matrix(rows: Any, pair: Pair, sizes: list[int]) -> Array:
    title = f"Block {pair}"
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise GameError(f"{title} must be a list of rows.")
    for row in rows:
        if not {int, float}.issuperset(map(type, row)):
            odd = next(entry for entry in row if type(entry) not in (int, float))
            raise GameError(f"{title} holds {json.dumps(odd):.40}, which is not a number.")
    matrix = payoff_array(rows, title)
    check_block(title, pair, matrix, sizes)
    return matrix


def _at_entry(text: str, place: int, cause: str) -> GameError:
    """The parser keeps no positions, so find the entry by its key."""
    key = next(islice(re.finditer(r'"opponent"\s*:', text, re.IGNORECASE), place, None), None)
    return at_place(text, key.start(), cause) if key else GameError(cause)


def write(game: PolymatrixGame, file: BinaryIO) -> None:
    def put(text: str) -> None:
        file.write(text.encode("utf-8", "backslashreplace"))

    entries: list[dict[str, Any]] = [
        {"name": name, "strategies": labels or size} | ({"own": own.tolist()} if own.any() else {})
        for name, labels, size, own in zip(
            game.player_names, given_strategy_names(game), game.sizes, game.own, strict=True
        )
    ]
    players = [json.dumps(entry, ensure_ascii=False) for entry in entries]
    version = VERSION if any("own" in entry for entry in entries) else 1
    put(f'{{\n "format": "polymatrix",\n "version": {version},\n "players": [\n  ')
    put(",\n  ".join(players) + '\n ],\n "payoffs": [')
    for count, ((player, opponent), block) in enumerate(game.blocks.items()):
        put(",\n  " if count else "\n  ")
        put(f'{{"player": {player}, "opponent": {opponent}, "matrix": [\n   ')
        put(",\n   ".join(json.dumps(row.tolist()) for row in block) + "]}")
    put("\n ]\n}\n")
