"""Solve a user's model: read it, and hand it on as the kind of game that it is."""

from time import perf_counter
from typing import Any

from ..driver.loop import ctrl_c_as_stop, why_stopped
from ..driver.options import Options
from ..expressions.building import collector_paused
from ..finite.kind import answer_finite_game
from ..finite.refusals import refuse_unless_method_fits
from ..finite.task import Method, Run, Stop
from ..game.errors import GameError
from ..markets.kind import answer_market
from ..programs.feasible_sets import UnboundedSetError
from ..programs.kind import answer_players
from ..reading import MarketReading, Players, Reader, Reading
from ..reading.answers import Answer
from ..runtime.clock import watched_by
from ..solution.result import Solution


def answer(method: Method, read: Reader, model: Any, options: Options, started: float) -> Answer:
    """The model is left as it is. The time limit counts from `started`, and covers the reading."""
    if options.warmstart and options.start is not None:
        raise GameError("Give either start= or warmstart=True, not both.")
    clock = Run(options, limit=0, started=started)  # Reading takes time, but no iterations.
    try:
        with ctrl_c_as_stop(), watched_by(clock.end_overtime):
            reading = read(model, method.selects)
    except Stop as stop:
        message = f"{why_stopped(stop)} The model was still being read, so no point was found."
        stopped = Solution(
            status=stop.status,
            message=message,
            method=method.name,
            seconds=perf_counter() - started,
        )
        return Answer(stopped)
    if isinstance(reading, Reading):  # A finite game.
        return answer_finite_game(method, model, reading, options, started)
    refuse_unless_method_fits(method, reading, options)
    if isinstance(reading, Players):
        try:
            return answer_players(model, reading, options, started)
        except UnboundedSetError:
            if reading.ownership.statement.integers or reading.aim:
                raise
        # Linear players with unbounded sets have optimality conditions, which make a market.
        reading = MarketReading(reading.ownership)
    with collector_paused():
        return answer_market(model, reading, options, started)
