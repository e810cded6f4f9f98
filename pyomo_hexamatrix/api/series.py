"""Solving many games, in order, on any executor."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from ..backends.catalog import choose_backend
from ..game.checks import whole_number
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..methods import method_named
from ..methods.options import parse_options
from ..solution.result import Solution
from .solving import solve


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
    in_flight
        How many games may be with the executor at once; by default four for each core here.
    **options
        As for `solve`.
    """
    method = method_named(method).name
    choose_backend(parse_options(options).backend, {})
    if not np.iterable(games):
        raise GameError(f"games must be an iterable of games, not {type(games).__name__}.")
    if executor is None:
        return _in_turn(games, method, options)
    most = (
        4 * (os.cpu_count() or 1) if in_flight is None else whole_number(in_flight, "in_flight", 1)
    )
    return _on_executor(games, executor, most, method, {"progress": False, **options})


def solve_or_report(game: PolymatrixGame, method: str, options: dict[str, Any]) -> Solution:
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
        if solution.status == "userInterrupt":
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
