"""From a constructor's arguments to a store and its names, or to an error that says why not."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..runtime.arrays import Array
from .checks import LARGEST_NUMBER, is_plain, listed, payoff_array, real_array, whole_number
from .errors import GameError
from .frames import Aligner, is_frame
from .names import Labels, Names, labels_from
from .stacks import Pair, Stack, stacks_of
from .store import Store


class _Players:
    """Turns keys into positions. Keys that are all integers are positions already."""

    def __init__(self, blocks: Mapping[Any, Any], own: Any, given: Any, are_labels: bool) -> None:
        for key in blocks:
            if not isinstance(key, tuple) or len(key) != 2:
                raise GameError(f"Block {key!r} must be keyed by a pair (player, opponent).")
        self.labels = None if given is None else labels_from(given, "player_names")
        keys = [key for pair in blocks for key in pair]
        keys = keys or (list(own) if isinstance(own, Mapping) else [])
        self.by_name = are_labels or not all(issubclass(t, Integral) for t in set(map(type, keys)))
        if self.by_name and self.labels is None:
            self.labels = tuple(dict.fromkeys([*keys, *(own if isinstance(own, Mapping) else ())]))
        self._places = {label: place for place, label in enumerate(self.labels or ())}
        if self.by_name and len(self._places) < len(self.labels or ()):
            raise GameError("player_names repeats a name, so blocks must be keyed by position.")

    def place(self, key: Any, what: str) -> int:
        if type(key) is int and key >= 0 and not self.by_name:
            return key
        if not self.by_name and isinstance(key, Integral):
            return whole_number(key, f"Each player in {what}")
        if key not in self._places:
            raise GameError(f"{what} names {key!r:.40}, who is not among the players.")
        return self._places[key]

    def entries(self, given: Any, what: str) -> dict[int, Any]:
        """A list with an entry per player, or a dict by player, as a dict by position."""
        if is_frame(given):
            given = dict(given.iterrows())
        if isinstance(given, Mapping):
            return {self.place(key, what): entry for key, entry in given.items()}
        return dict(enumerate([] if given is None else listed(given, what)))


def from_blocks(
    blocks: Any,
    sizes: Any,
    player_names: Any,
    strategy_names: Any,
    own: Any,
    title: Callable[[Any], str] = "Block {}".format,
    keys_are_labels: bool = False,
) -> tuple[Store, Names]:
    if not isinstance(blocks, Mapping):
        raise GameError("blocks must be a dict from (player, opponent) to a matrix.")
    players = _Players(blocks, own, player_names, keys_are_labels)
    named = players.entries(strategy_names, "strategy_names")
    given = {
        player: labels_from(labels, "Each entry of strategy_names")
        for player, labels in named.items()
        if labels is not None
    }
    aligner, matrices, keys = Aligner(given), {}, {}
    for key, data in blocks.items():
        pair = players.place(key[0], f"block {key}"), players.place(key[1], f"block {key}")
        matrices[pair], keys[pair] = _matrix(data, pair, aligner, lambda k=key: title(k)), key
    known = {player: len(labels) for player, labels in given.items() if labels}
    known |= _likeliest_sizes(matrices) | players.entries(sizes, "sizes")
    vectors = {}
    for player, entry in players.entries(own, "own").items():
        if isinstance(entry, Mapping) and player in known:
            aligner.expect(player, whole_number(known[player], "Each size", 1))
        if entry is not None:
            vectors[player] = aligner.vector(entry, player, f"own of player {player}")
            known.setdefault(player, vectors[player].size)
    count = max(max([*known, *named], default=-1) + 1, len(players.labels or ()) * players.by_name)
    counts = _sizes(known, count if sizes is None or isinstance(sizes, Mapping) else None, sizes)
    for pair, matrix in matrices.items():
        if pair[0] == pair[1] or max(pair) >= len(counts) or matrix.shape != _shape(pair, counts):
            check_block(title(keys[pair]), pair, matrix, counts)
    if len(counts) < 2:
        raise GameError("A game needs at least two players.")
    if named and not isinstance(strategy_names, Mapping) and len(named) != len(counts):
        raise GameError(f"strategy_names has {len(named)} entries for {len(counts)} players.")
    labels = tuple(given.get(i) or aligner.labels(i) for i in range(len(counts)))
    names = Names(counts, players.labels, labels if any(labels) else None)
    store = Store(counts, stacks_of(matrices), _own(vectors, counts))
    if not store.largest <= LARGEST_NUMBER:
        for pair, matrix in matrices.items():
            real_array(matrix, title(keys[pair]))
    return store, names


def _matrix(data: Any, pair: Pair, aligner: Aligner, title: Callable[..., str]) -> Array:
    if is_plain(data):
        matrix = data  # The store copies it, and its numbers are checked there all at once.
    else:
        matrix = (
            aligner.matrix(data, *pair, title()) if is_frame(data) else payoff_array(data, title())
        )
    if matrix.ndim != 2 or not matrix.size:
        raise GameError(f"{title()} must be a non-empty matrix, but has shape {matrix.shape}.")
    return matrix


def _likeliest_sizes(matrices: dict[Pair, Array]) -> dict[int, int]:
    """Sizes by majority, so that an error blames the odd block and not the first."""
    votes = Counter(
        vote for pair, matrix in matrices.items() for vote in zip(pair, matrix.shape, strict=True)
    )
    return dict(vote for vote, _ in reversed(votes.most_common()))


def _sizes(known: dict[int, Any], count: int | None, given: Any) -> tuple[int, ...]:
    if count is None:
        return checked_sizes(given)
    if len(known) < count:
        absent = next(player for player in range(count) if player not in known)
        raise GameError(f"Player {absent} is in no block (they count from 0): give sizes.")
    return checked_sizes([known[player] for player in range(count)])


def checked_sizes(given: Any) -> tuple[int, ...]:
    sizes = listed(given.tolist() if isinstance(given, np.ndarray) else given, "sizes")
    if set(map(type, sizes)) == {int} and min(sizes) >= 1:
        return tuple(sizes)
    return tuple(whole_number(size, "Each size", 1) for size in sizes)


def _shape(pair: Pair, sizes: Sequence[int]) -> Pair:
    return sizes[pair[0]], sizes[pair[1]]


def _own(vectors: dict[int, Array], sizes: tuple[int, ...]) -> Array | None:
    for player, vector in vectors.items():
        if player >= len(sizes):
            raise GameError(f"own names a player beyond the {len(sizes)} there are.")
        if vector.shape != (sizes[player],):
            raise GameError(
                f"own of player {player} must list {sizes[player]} payoffs, one per strategy, "
                f"but has shape {vector.shape}."
            )
    if not vectors:
        return None
    return np.concatenate([vectors.get(i, np.zeros(size)) for i, size in enumerate(sizes)])


def check_block(title: str, pair: Pair, matrix: Array, sizes: Sequence[int]) -> None:
    if pair[0] == pair[1]:
        raise GameError(f"{title} sets a player against itself.")
    if max(pair) >= len(sizes):
        raise GameError(f"{title} names a player beyond the {len(sizes)} there are.")
    shape = _shape(pair, sizes)
    if matrix.shape != shape:
        hint = " It looks transposed." if matrix.shape == shape[::-1] else ""
        raise GameError(
            f"{title} has shape {matrix.shape}, but must have {shape}, "
            f"with player {pair[0]}'s strategies as rows.{hint}"
        )


def from_arrays(
    pairs: Any, blocks: Any, sizes: Any, player_names: Any, strategy_names: Any, own: Any
) -> tuple[Store, Names]:
    if not is_plain(blocks):
        blocks = payoff_array(blocks, "blocks")
    if blocks.ndim != 3 or not all(blocks.shape[1:]):
        raise GameError(f"blocks must have the shape (k, n, n), not {blocks.shape}.")
    pairs = _checked_pairs(pairs, len(blocks))
    labels = None if player_names is None else labels_from(player_names, "player_names")
    own = None if own is None else payoff_array(own, "own")
    if sizes is None:
        rows = len(own) if own is not None and own.ndim == 2 else 0
        sizes = np.full(max(pairs.max(initial=-1) + 1, len(labels or ()), rows), blocks.shape[1])
        sizes[pairs[:, 1]] = blocks.shape[2]
    counts = checked_sizes(sizes)
    store = checked_store(counts, [Stack(pairs[:, 0], pairs[:, 1], blocks)], _flat(own, counts))
    return store, Names(counts, labels, strategy_labels(strategy_names, len(counts)))


def _checked_pairs(given: Any, count: int) -> Any:
    is_whole = type(given) is np.ndarray and given.dtype.kind in "iu"
    pairs = given if is_whole else real_array(given, "pairs")
    pairs = pairs.reshape(0, 2) if not pairs.size else pairs
    if pairs.shape != (count, 2):
        raise GameError(
            f"pairs must have the shape ({count}, 2), one per block, not {pairs.shape}."
        )
    if not 0 <= pairs.min(initial=0) <= pairs.max(initial=0) < 2**31 or (pairs % 1).any():
        raise GameError("pairs must hold players' positions: whole numbers from 0.")
    return pairs.astype(np.int64, copy=False)


def _flat(own: Array | None, sizes: tuple[int, ...]) -> Array | None:
    """One row for all players, or a row each, as one vector."""
    if own is None:
        return None
    if len(set(sizes)) > 1 or own.shape not in ((sizes[0],), (len(sizes), sizes[0])):
        raise GameError(
            f"own must have a payoff per strategy, for all {len(sizes)} players alike or in a "
            f"row each, but has shape {own.shape}."
        )
    return np.broadcast_to(own, (len(sizes), sizes[0])).flatten()


def strategy_labels(given: Any, players: int) -> tuple[Labels | None, ...] | None:
    """One list of names for all players, or a list each."""
    if given is None:
        return None
    entries = listed(given, "strategy_names")
    if all(isinstance(entry, str) or np.isscalar(entry) for entry in entries):
        return (labels_from(given, "strategy_names"),) * players
    what = "Each entry of strategy_names"
    return tuple(None if entry is None else labels_from(entry, what) for entry in entries)


def checked_store(sizes: Sequence[int], stacks: list[Stack], own: Array | None) -> Store:
    """A store of stacks from outside, checked without a Python step per block."""
    if len(sizes) < 2:
        raise GameError("A game needs at least two players.")
    counts = np.array(sizes)
    for players, opponents, blocks in (stack for stack in stacks if len(stack.players)):
        wrong = (players == opponents) | (np.maximum(players, opponents) >= len(counts))
        if not wrong.any():
            wrong = (counts[players] != len(blocks[0])) | (counts[opponents] != blocks[0].shape[1])
        for b in np.flatnonzero(wrong)[:1]:
            pair = int(players[b]), int(opponents[b])
            check_block(f"Block {pair}", pair, blocks[b], sizes)
    store = Store(counts, stacks, own)
    repeats = (np.diff(store.players) == 0) & (np.diff(store.opponents) == 0)
    for b in np.flatnonzero(repeats)[:1]:
        raise GameError(f"Block ({store.players[b]}, {store.opponents[b]}) is repeated.")
    if not store.largest <= LARGEST_NUMBER:
        real_array(store.own, "own")
        for players, opponents, blocks in store.chunks():
            for b in np.flatnonzero(~(np.abs(blocks) <= LARGEST_NUMBER).all(axis=(1, 2))):
                real_array(blocks[b], f"Block ({players[b]}, {opponents[b]})")
    return store
