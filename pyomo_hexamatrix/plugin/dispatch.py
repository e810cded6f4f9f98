"""Solve a user's model: read it, unless it is the last one, and let its kind solve it."""

from contextlib import suppress
from time import perf_counter
from typing import Any

from ..driver.kind import Kind
from ..driver.loop import ctrl_c_as_stop, why_stopped
from ..driver.options import Options
from ..driver.run import Run, Stop
from ..game.errors import GameError
from ..reading.answers import Answer
from ..reading.components import UNREADABLE
from ..reading.fingerprint import Fingerprint
from ..runtime.clock import watched_by
from ..runtime.collector import collector_paused
from ..solution.result import Solution
from .kinds import KINDS, read_model


class Reader:
    """Reads models, but not again the last one if only its Params have changed."""

    def __init__(self) -> None:
        self._last: tuple[Fingerprint, Kind] | None = None

    def __call__(self, model: Any, method: str, players: Any = None) -> Kind:
        last = self._last
        self._last = None  # A reading that fails or is interrupted must leave no stale one.
        with collector_paused():
            if last is None or not _still_holds(*last, model, players):
                kind = read_model(model, method, players)
                last = Fingerprint(model, kind.evidence.statement.expander), kind
        self._last = last
        return last[1]

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled solver does not carry the last model with it."""
        return Reader, ()


def _still_holds(fingerprint: Fingerprint, kind: Kind, model: Any, players: Any) -> bool:
    # If a Param cannot be taken up, a new reading will say which component is at fault.
    with suppress(*UNREADABLE):
        return fingerprint.matches(model) and kind.evidence.has_players(players) and kind.refresh()
    return False


def answer(method: str, read: Reader, model: Any, options: Options, started: float) -> Answer:
    """The model is left as it is. The time limit counts from `started`, and covers the reading."""
    if options.warmstart and options.start is not None:
        raise GameError("Give either start= or warmstart=True, not both.")
    clock = Run(options, limit=0, started=started)  # Reading takes time, but no iterations.
    try:
        with ctrl_c_as_stop(), watched_by(clock.end_overtime):
            kind = read(model, method, options.players)
    except Stop as stop:
        message = f"{why_stopped(stop)} The model was still being read, so no point was found."
        seconds = perf_counter() - started
        return Answer(Solution(status=stop.status, message=message, method=method, seconds=seconds))
    if method not in kind.methods:
        takes = ", or ".join(each.title for each in KINDS if method in each.methods)
        raise GameError(
            f"hexa_{method} takes {takes}. This model is {kind.title}. Use hexa_{kind.methods[0]}."
        )
    return kind.solve(options, started)
