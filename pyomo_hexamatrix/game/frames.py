"""Line up pandas frames by their labels. pandas itself is never imported."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..runtime.arrays import Array
from .checks import payoff_array
from .errors import GameError
from .names import Labels, labels_from


def is_frame(data: Any) -> bool:
    return hasattr(data, "iloc") and hasattr(data, "columns")


def is_series(data: Any) -> bool:
    return hasattr(data, "iloc") and not hasattr(data, "columns")


class Aligner:
    """Keeps each player's strategies in the order in which they were first labelled.

    Labels are compared as text, since a frame that was read from a file has numbers down its
    side and the same numbers as text across its top.
    """

    def __init__(self, given: Mapping[Any, Labels]) -> None:
        self._given = dict(given)
        self._first: dict[Any, Labels] = {}
        self._titles: dict[Any, str] = {}
        self._warned: set[Any] = set()

    def labels(self, player: Any) -> Labels | None:
        labels = self._given.get(player, self._first.get(player))
        return None if labels is None or _are_positions(labels) else labels

    def matrix(self, frame: Any, player: Any, opponent: Any, title: str) -> Array:
        numbers = payoff_array(frame, title)
        rows = self._order(frame.index, player, title)
        return numbers[rows][:, self._order(frame.columns, opponent, title)]

    def vector(self, data: Any, player: Any, title: str) -> Array:
        """A Series, a list, or a dict in which a strategy that is left out has 0."""
        if is_series(data):
            return payoff_array(data, title)[self._order(data.index, player, title)]
        if not isinstance(data, Mapping):
            return payoff_array(data, title)
        known = self._given.get(player) or self._first.setdefault(player, tuple(data))
        places = {str(label): place for place, label in enumerate(known)}
        for label in data:
            if str(label) not in places:
                raise GameError(f"{title} names the strategy {label!r:.40}, which is not there.")
        payoffs = payoff_array(list(data.values()), title)
        vector = np.zeros(len(known), payoffs.dtype)
        vector[[places[str(label)] for label in data]] = payoffs
        return vector

    def expect(self, player: Any, size: int) -> None:
        """Let a player whom no frame labels go by positions."""
        self._first.setdefault(player, tuple(range(size)))

    def _order(self, axis: Any, player: Any, title: str) -> Any:
        labels = labels_from(axis, title)
        if (order := _permutation(labels, self._given.get(player, ()))) is not None:
            self._first.setdefault(player, self._given[player])
            return order
        first = self._first.setdefault(player, labels)
        earlier = self._titles.setdefault(player, title)
        if (order := _permutation(labels, first)) is not None:
            return order
        if len(labels) == len(first) and player not in self._warned:
            self._warned.add(player)
            warnings.warn(
                f"{title} labels a player's strategies {_shown(labels)}, but "
                f"{'its rows have' if earlier == title else earlier + ' has'} {_shown(first)}. "
                "They are matched by position.",
                stacklevel=2,
            )
        return slice(None)


def _permutation(labels: Labels, wanted: Labels) -> Any:
    """Where each wanted label stands among the labels, if they are the same set."""
    texts, wanted_texts = list(map(str, labels)), list(map(str, wanted))
    if texts == wanted_texts:
        return slice(None)
    for have, want in ((texts, wanted_texts), (labels, wanted)):
        places = {label: place for place, label in enumerate(have)}
        if len(places) == len(have) == len(want) and places.keys() == set(want):
            return [places[label] for label in want]
    return None


def _are_positions(labels: Labels) -> bool:
    return all(type(label) is int and label == place for place, label in enumerate(labels))


def _shown(labels: Labels) -> str:
    return f"[{', '.join(map(repr, labels[:4]))}{', ...' if len(labels) > 4 else ''}]"
