"""Solving many games, in order, on any executor."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from ..backends.catalog import choose_backend
from ..driver.options import parse_options
from ..finite.methods import method_named
from ..game.checks import whole_number
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..solution.result import Solution
from .solving import solve

# Games come back in order, so a few more must wait to keep the workers busy behind a slow one.
_GAMES_PER_CORE = 4


def solve_many(
    games: Iterable[PolymatrixGame],
    executor: Executor | None = None,
    *,
    method: str = "nash",
    in_flight: int | None = None,
    **options: Any,
) -> Iterator[Solution]:
    """Yield a Solution for each game, in the games' order.

    A game that fails yields a Solution whose status is ``"error"``, and the rest go on.

    Parameters
    ----------
    games
        Any iterable, endless ones too: it is read only as far as results are asked for.
    executor
        Any ``concurrent.futures`` executor. Without one, the games are solved here, in turn.
    method
        As for `solve`.
    in_flight
        How many games may be with the executor at once; by default four for each core here.
    **options
        As for `solve`.

    Returns
    -------
    iterator of Solution
        One for each game.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> games = (hx.random_game([3, 3, 3], seed=seed) for seed in range(2))
    >>> [solution.status for solution in hx.solve_many(games)]
    ['optimal', 'optimal']
    """
    # A bad method, option or backend is refused now, and not once for every game.
    method = method_named(method).name
    choose_backend(parse_options(options).backend, {})
    if not np.iterable(games):
        raise GameError(f"games must be an iterable of games, not {type(games).__name__}.")
    if executor is None:
        return _in_turn(games, method, options)
    if in_flight is None:
        in_flight = _GAMES_PER_CORE * (os.cpu_count() or 1)
    most = whole_number(in_flight, "in_flight", 1)
    return _on_executor(games, executor, most, method, {"progress": False, **options})


def solve_or_report(game: PolymatrixGame, method: str, options: dict[str, Any]) -> Solution:
    """Like `solve`, but an exception becomes a Solution whose status is ``"error"``."""
    try:
        return solve(game, method, **options)
    except Exception as error:  # Whatever it was, it must not lose the other games.
        return _failure(method, error)


def _in_turn(
    games: Iterable[PolymatrixGame], method: str, options: dict[str, Any]
) -> Iterator[Solution]:
    for game in games:
        solution = solve_or_report(game, method, options)
        yield solution
        if solution.status == "userInterrupt":  # Ctrl-C is meant for the whole series.
            raise KeyboardInterrupt


def _on_executor(
    games: Iterable[PolymatrixGame],
    executor: Executor,
    most: int,
    method: str,
    options: dict[str, Any],
) -> Iterator[Solution]:
    pending: deque[Future[Solution]] = deque()

    def oldest() -> Solution:
        try:
            return pending.popleft().result()
        except Exception as error:  # A worker died, or the game did not pickle.
            return _failure(method, error)

    try:
        try:
            for game in games:
                pending.append(executor.submit(solve_or_report, game, method, options))
                if len(pending) == most:
                    yield oldest()
        except Exception:
            # The stream or the executor broke: hand over what is under way before saying so.
            while pending:
                yield oldest()
            raise
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()


def _failure(method: str, error: Exception) -> Solution:
    return Solution(status="error", message=f"{type(error).__name__}: {error}", method=method)
