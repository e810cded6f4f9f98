"""Any game as .npz, in the store's own arrays, with no Python step per player or block.

It holds `polymatrix_version`, `sizes` and `own`; `names`, as JSON, with the players and each
distinct list of strategies; `named`, which says whose list is which; and for each shape of block s
the arrays `pairs_s` and `blocks_s`.
"""

import json
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from ..game.arguments import checked_sizes, checked_store
from ..game.errors import GameError
from ..game.names import Names
from ..game.polymatrix import PolymatrixGame, game_from, names_of, store_of
from ..game.stacks import Stack
from .json_format import parse_json
from .limits import MOST_FLAT_PAYOFFS, check_count, check_flat_sizes

_VERSION = 1
MARK = "polymatrix_version"


def write(game: PolymatrixGame, file: BinaryIO) -> None:
    store, names = store_of(game), names_of(game)
    check_count(len(store.data), MOST_FLAT_PAYOFFS, "payoffs")
    lists = {
        own: place
        for place, own in enumerate(dict.fromkeys(game.strategy_names if names.strategies else ()))
    }
    document = {"players": names.players and game.player_names, "strategies": list(lists)}
    arrays: dict[str, Any] = {MARK: _VERSION, "sizes": store.sizes, "own": store.own}
    arrays["names"] = np.frombuffer(json.dumps(document).encode(), np.uint8)
    arrays["named"] = np.array(
        list(map(lists.__getitem__, game.strategy_names if lists else ())), np.int64
    )
    for number, (players, opponents, blocks) in enumerate(store.stacks):
        arrays |= {
            f"pairs_{number}": np.column_stack([players, opponents]),
            f"blocks_{number}": blocks,
        }
    np.savez(file, **arrays)


def read(load: Callable[[str], Any], members: set[str]) -> PolymatrixGame:
    if (version := int(load(MARK))) != _VERSION:
        raise GameError(
            f"The file is of version {version}, and this release reads version {_VERSION}. "
            "Upgrade pyomo-hexamatrix."
        )
    sizes = checked_sizes(load("sizes"))
    check_flat_sizes(sizes)
    stacks = []
    for number in range(sum(name.startswith("pairs_") for name in members)):
        pairs, blocks = load(f"pairs_{number}"), load(f"blocks_{number}")
        if (
            pairs.dtype.kind != "i"
            or blocks.ndim != 3
            or pairs.shape != (len(blocks), 2)
            or pairs.min() < 0
        ):
            raise GameError(f"pairs_{number} and blocks_{number} do not fit each other.")
        stacks.append(Stack(pairs[:, 0], pairs[:, 1], blocks))
    own, document = load("own").astype(float), parse_json(load("names").tobytes().decode())
    if own.shape != (sum(sizes),) or len({stack.blocks.shape[1:] for stack in stacks}) < len(
        stacks
    ):
        raise GameError("own does not fit the sizes, or two stacks of blocks have one shape.")
    lists = [
        Names.from_text([len(each)], None, [list(map(str, each))]).strategies
        for each in document["strategies"]
    ]
    strategies = (
        tuple(map([(each or (None,))[0] for each in lists].__getitem__, load("named").tolist()))
        or None
    )
    players = document["players"] and tuple(map(str, document["players"]))
    return game_from(checked_store(sizes, stacks, own), Names(sizes, players, strategies))
